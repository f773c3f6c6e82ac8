#include <grain/alloc/slab/heap.h>
#include <grain/alloc/slab/node_heap.h>
#include <grain/alloc/slab/sanitizer.h>
#include <grain/lib/process.h>

#include <new>

namespace grain::detail::slab {

namespace {

constexpr size_t largest_run = chunk_size / 2;

// No rounding of a smaller size overflows.
constexpr size_t absurd = SIZE_MAX / 4;

unsigned shards_per_node() noexcept {
  const unsigned cpus = grain_host_extent().cpu;
  return cpus < most_shards ? cpus : most_shards;
}

// The shards of all homes follow the array.
size_t node_array_size(unsigned count) noexcept {
  return round_up(count * (sizeof(node_heap) + shards_per_node() * sizeof(shard)), GRAIN_HOST_PAGE);
}

}  // namespace

void heap::use_region(void* region, size_t size) noexcept {
  region_unit_ = GRAIN_HOST_PAGE;
  constexpr size_t fixed_part = sizeof(node_heap) + sizeof(shard);
  if (region == nullptr || size < fixed_part + alignof(node_heap)) return;
  auto* begin = static_cast<char*>(region);
  const size_t skip = -reinterpret_cast<uintptr_t>(begin) & (alignof(node_heap) - 1);
  auto* node = ::new (begin + skip) node_heap(begin + skip + sizeof(node_heap), 1);
  node->region = node->units.use_region(begin + skip + fixed_part, begin + size);
  if (node->region == nullptr) return;
  region_unit_ = node->unit_size();
  nodes_.store(node, relaxed);
}

unsigned heap::node_count() const noexcept {
  return region_unit_ != 0 || homes_ == homes::interleaved ? 1 : grain_host_extent().node;
}

unsigned heap::home_count() const noexcept {
  const unsigned count = node_count();
  return count > 1 && homes_ == homes::both ? count + 1 : count;
}

int heap::placement(unsigned home) const noexcept {
  if (homes_ == homes::interleaved || home == node_count()) return GRAIN_HOST_INTERLEAVE;
  return node_count() == 1 ? GRAIN_HOST_ANY_NODE : static_cast<int>(home);
}

node_heap* heap::nodes_if_made() const noexcept {
  node_heap* known = nodes_.load(acquire);  // Pairs with the release in nodes(), for the array.
  return known != sealed<node_heap>() ? known : nullptr;
}

node_heap* heap::nodes() noexcept {
  if (node_heap* known = nodes_if_made(); known != nullptr || region_unit_ != 0) return known;
  const unsigned count = home_count();
  void* pages = grain_host_map(node_array_size(count), GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE);
  if (pages == nullptr) return nullptr;
  auto* made = static_cast<node_heap*>(pages);
  for (unsigned node = 0; node < count; ++node) {
    shard* shards = reinterpret_cast<shard*>(made + count) + size_t{node} * shards_per_node();
    node_heap& one = *::new (made + node) node_heap(shards, shards_per_node());
    one.units.use_host(one, {node, placement(node), &wants_huge_});
  }
  // It goes round only while the process forks.
  for (backoff wait; nodes_if_made() == nullptr; wait.pause()) {
    node_heap* none = nullptr;
    // Release: pairs with the acquire in nodes_if_made().
    if (nodes_.compare_exchange(none, made, release, relaxed)) return made;
  }
  grain_host_unmap(pages, node_array_size(count));
  return nodes_if_made();
}

node_heap& heap::home_of(const void* block) noexcept {
  return nodes()[region_unit_ != 0 ? 0 : host_chunk_of(block).home];
}

heap::plan heap::plan_for(size_t size, size_t align) const noexcept {
  if (has_class(size, align)) return {source::size_class, size_of(class_of(size, align))};
  if (size == 0) size = 1;
  if (region_unit_ != 0) return {source::run, round_up(size, region_unit_)};
  if (size <= largest_run && align <= host_unit) return {source::run, round_up(size, host_unit)};
  return {source::host, round_up(size + sizeof(mapping), GRAIN_HOST_PAGE)};
}

bool heap::charge(plan block) noexcept {
  if (limit_ == no_limit && block.from == source::size_class) return true;
  for (size_t before = charged_.load(relaxed); block.bytes <= limit_ - before;) {
    if (charged_.compare_exchange(before, before + block.bytes, relaxed, relaxed)) return true;
  }
  return false;
}

void heap::refund(plan block) noexcept {
  if (limit_ == no_limit && block.from == source::size_class) return;
  charged_.fetch_sub(block.bytes, relaxed);
}

void* heap::allocate(size_t size, size_t align, unsigned home) noexcept {
  if (!is_power_of_two(align)) grain_host_panic("slab: the alignment is not a power of two");
  if (size > absurd || align > absurd) return nullptr;
  const plan wanted = plan_for(size, align);
  if (!charge(wanted)) return nullptr;
  void* block = obtain(wanted, align, home);
  if (block == nullptr && wanted.from == source::host) {
    trim();  // The free chunks that the heap keeps may be all that the host lacks.
    block = obtain(wanted, align, home);
  }
  if (block == nullptr) {
    refund(wanted);
  } else if (wanted.from != source::host) {
    poison(block, wanted.bytes);
    unpoison(block, size);
  }
  return block;
}

// Another node's memory is better than none. The interleaved home is the last resort.
void* heap::obtain(plan block, size_t align, unsigned home) noexcept {
  node_heap* all = nodes();
  if (all == nullptr) return nullptr;
  const unsigned count = node_count();
  if (home == callers_node) home = count == 1 ? 0 : grain_host_here().node;
  void* found = obtain_from(all, home, block, align);
  for (unsigned step = 1; found == nullptr && step <= home_count(); ++step) {
    const unsigned other = step <= count ? (home + step) % count : count;
    if (other != home) found = obtain_from(all, other, block, align);
  }
  return found;
}

void* heap::obtain_from(node_heap* all, unsigned home, plan block, size_t align) noexcept {
  if (block.from == source::host) return map_block(block.bytes, align, home);
  if (block.from == source::run) return all[home].take_run(block.bytes, align);
  void* found = nullptr;
  all[home].take(class_of(block.bytes, 1), &found, 1);
  return found;
}

// A chunk begins with its header, so only a mapping of its own puts a block there.
unsigned heap::node_of(const void* block) noexcept {
  if (!has_several_nodes()) return 0;
  unsigned home = 0;
  if (&host_chunk_of(block) != block) [[likely]] {
    home = host_chunk_of(block).home;
  } else {
    lock_.lock();
    if (const mapping* known = mapping_of(block)) home = known->home;
    lock_.unlock();
  }
  return home < known_node_count() ? home : 0;
}

void heap::deallocate(void* block, size_t size, size_t align) noexcept {
  if (block == nullptr) return;
  const plan given = plan_for(size, align);
  if (given.from == source::host) {
    unmap_block(block, given.bytes);
  } else if (given.from == source::run) {
    poison(block, given.bytes);
    home_of(block).give_run(block);
  } else {
    node_heap& home = home_of(block);
    home.check_in_use(class_of(size, align), block);
    poison(block, given.bytes);
    home.give(class_of(size, align), &block, 1);
  }
  refund(given);
}

void* heap::map_block(size_t bytes, size_t align, unsigned home) noexcept {
  const bool wants_huge = wants_huge_.load(relaxed);
  const bool huge = wants_huge && bytes >= chunk_size;
  // With several nodes, node_of() tells such a block by its alignment.
  const size_t least = huge || node_count() > 1 ? chunk_size : size_t{GRAIN_HOST_PAGE};
  void* pages = grain_host_map(bytes, align > least ? align : least, placement(home));
  if (pages == nullptr) return nullptr;
  if (huge) grain_host_advise(pages, bytes & ~(chunk_size - 1), GRAIN_HOST_HUGE);
  if (!wants_huge) forbid_huge_pages(pages, bytes);
  auto* record =
      ::new (static_cast<char*>(pages) + bytes - sizeof(mapping)) mapping{{}, pages, bytes, home};
  lock_.lock();
  mappings_.push_front(record);
  mapped_ += bytes;
  lock_.unlock();
  return pages;
}

// The caller holds `lock_`.
const heap::mapping* heap::mapping_of(const void* block) const noexcept {
  const mapping* known = mappings_.front();
  while (known != nullptr && known->pages != block) known = known->all.next;
  return known;
}

void heap::unmap_block(void* block, size_t bytes) noexcept {
  auto* record = reinterpret_cast<mapping*>(static_cast<char*>(block) + bytes) - 1;
  lock_.lock();
  if (debug) {
    // The record is looked for, not read: after a double free its page is gone.
    const mapping* known = mapping_of(block);
    if (known == nullptr) name_double_free();
    if (known != record) name_wrong_size();
  }
  mappings_.remove(record);
  mapped_ -= bytes;
  lock_.unlock();
  grain_host_unmap(block, bytes);
}

void heap::trim() noexcept {
  node_heap* all = nodes_if_made();
  for (unsigned node = 0; all != nullptr && node < home_count(); ++node) all[node].trim();
}

slab_stats heap::stats() noexcept {
  lock_.lock();
  slab_stats sum{.in_use = charged_.load(relaxed), .resident = mapped_, .mapped = mapped_};
  lock_.unlock();
  node_heap* all = nodes_if_made();
  for (unsigned node = 0; all != nullptr && node < home_count(); ++node) {
    const slab_stats one = all[node].stats();
    if (limit_ == no_limit) sum.in_use += one.in_use;
    sum.resident += one.resident;
    sum.mapped += one.mapped;
  }
  return sum;
}

void heap::release_all() noexcept {
  while (mapping* record = mappings_.front()) unmap_block(record->pages, record->size);
  node_heap* all = nodes_.load(relaxed);
  if (all == nullptr) return;
  for (unsigned node = 0; node < home_count(); ++node) all[node].release_all();
  if (region_unit_ == 0) grain_host_unmap(all, node_array_size(home_count()));
}

void heap::lock_all() noexcept {
  const unsigned count = home_count();
  lock_.lock();
  node_heap* none = nullptr;
  nodes_.compare_exchange(none, sealed<node_heap>(), relaxed, relaxed);
  node_heap* all = nodes_if_made();
  for (unsigned node = 0; all != nullptr && node < count; ++node) all[node].lock_all();
}

void heap::unlock_all() noexcept {
  node_heap* all = nodes_if_made();
  for (unsigned node = 0; all != nullptr && node < home_count(); ++node) all[node].unlock_all();
  if (all == nullptr) nodes_.store(nullptr, relaxed);
  lock_.unlock();
}

}  // namespace grain::detail::slab
