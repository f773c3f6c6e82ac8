#include <grain/alloc/slab/idle_blocks.h>
#include <grain/alloc/slab/node_heap.h>
#include <grain/alloc/slab/sanitizer.h>

#include <bit>
#include <new>
#include <utility>

namespace grain::detail::slab {
namespace {

constexpr size_t word_bits = 64;

// With fewer, a shard that is only slower than its neighbour is taken for idle.
constexpr uint8_t looks_until_idle = 16;

constexpr size_t words_for(size_t blocks) noexcept { return (blocks + word_bits - 1) / word_bits; }

[[noreturn]] GRAIN_COLD void name_bad_free(const span& home, unsigned size_class) noexcept {
  if (home.size_class == size_class || home.size_class == span::unused) name_double_free();
  name_wrong_size();
}

// Moves the span's lowest free blocks to `out`, and returns how far it got.
void** take_blocks(span& from, size_t size, void** out, void** end) noexcept {
  const auto room = static_cast<size_t>(end - out);
  const size_t count = room < from.free_count ? room : from.free_count;
  from.free_count = static_cast<uint16_t>(from.free_count - count);
  end = out + count;
  for (size_t word = from.first_free_word;; ++word) {
    uint64_t bits = from.free_bits[word].load(relaxed);
    if (bits == 0) continue;
    char* first = from.blocks + word * word_bits * size;
    if (bits == ~uint64_t{0} && static_cast<size_t>(end - out) >= word_bits) {
      // As in a new span. The compiler makes vector stores of this.
      for (size_t i = 0; i < word_bits; ++i) out[i] = first + i * size;
      out += word_bits;
      bits = 0;
    }
    for (; bits != 0 && out != end; bits &= bits - 1) {
      *out++ = first + static_cast<size_t>(std::countr_zero(bits)) * size;
    }
    from.free_bits[word].store(bits, relaxed);
    if (out != end) continue;
    from.first_free_word = static_cast<uint8_t>(word);
    return out;
  }
}

// Where a block is marked free. None of it changes while the block is in use.
struct bit_place {
  span* home;
  atomic<uint64_t>* word;
  uint64_t bit;
};

GRAIN_INLINE bit_place place_of(span& home, unsigned size_class, const void* block) noexcept {
  if (home.size_class != size_class) name_bad_free(home, size_class);
  const size_t index = home.index_of(block);
  return {&home, home.free_bits + index / word_bits, uint64_t{1} << (index % word_bits)};
}

// A block that is left for a lock's next holder begins with the link to the others.

void set_link(void* block, void* next) noexcept {
  unpoison(block, sizeof(next));
  __builtin_memcpy(block, &next, sizeof(next));
  poison(block, sizeof(next));
}

void* link_in(void* block) noexcept {
  void* next = nullptr;
  unpoison(block, sizeof(next));
  __builtin_memcpy(&next, block, sizeof(next));
  poison(block, sizeof(next));
  return next;
}

constexpr size_t spare_size = round_up(sizeof(node_heap) + sizeof(shard), GRAIN_HOST_PAGE);

}  // namespace

// Spans the use of one class's lock, if it could be had. The spans that become empty meanwhile go
// back to the pool afterwards.
class node_heap::class_hold {
 public:
  GRAIN_INLINE class_hold(node_heap& heap, class_state& state, unsigned size_class,
                          bool waits) noexcept
      : heap_(heap), state_(state), size_class_(size_class) {
    if (waits) state.lock.lock();
    is_held_ = waits || state.lock.lock_unless_stalled();
    for (void* next = is_held_ ? state.left.take_all() : nullptr; next != nullptr;) {
      void* block = std::exchange(next, link_in(next));
      --state.blocks_out;
      mark_free(place_of(heap.span_of(block), size_class, block));
    }
  }

  GRAIN_INLINE ~class_hold() {
    if (!is_held_) return;
    state_.has_spans.store(state_.spans.front() != nullptr, relaxed);
    state_.lock.unlock();
    while (span* empty = emptied_.front()) {
      emptied_.remove(empty);
      heap_.units.give(*empty);
    }
  }

  class_hold(const class_hold&) = delete;
  class_hold& operator=(const class_hold&) = delete;

  explicit operator bool() const noexcept { return is_held_; }

  // Frees the blocks that belong under this lock, for which span_if_here(block) is not null. Moves
  // the others to the front, and returns their number.
  //
  // It finds the places of a group of blocks before it writes to any. A CPU may not let a read pass
  // a write whose address is still unknown, and would then wait for each block's span in turn.
  template <class Find>
  GRAIN_INLINE size_t give(void** blocks, size_t count, Find span_if_here) noexcept {
    if (!is_held_) [[unlikely]] {
      return leave(blocks, count, span_if_here);
    }
    constexpr ptrdiff_t group = 32;
    bit_place places[group];
    void** kept = blocks;
    for (void **next = blocks, **end = blocks + count; next != end;) {
      bit_place* found = places;
      for (void** stop = end - next > group ? next + group : end; next != stop; ++next) {
        if (span* home = span_if_here(*next)) [[likely]] {
          *found++ = place_of(*home, size_class_, *next);
        } else {
          *kept++ = *next;
        }
      }
      for (const bit_place* place = places; place != found; ++place) mark_free(*place);
    }
    const auto others = static_cast<size_t>(kept - blocks);
    state_.blocks_out -= count - others;
    return others;
  }

  // For a span that had `were_free` blocks, and has got `count` more.
  GRAIN_INLINE void relist(span& home, size_t were_free, size_t count) noexcept {
    if (were_free == 0) [[unlikely]] {
      state_.spans.push_back(&home);
    }
    if (were_free + count == home.capacity) [[unlikely]] {
      state_.spans.remove(&home);
      emptied_.push_back(&home);
    }
  }

 private:
  GRAIN_INLINE void mark_free(bit_place place) noexcept {
    const uint64_t bits = place.word->load(relaxed);
    if ((bits & place.bit) != 0) name_double_free();
    place.word->store(bits | place.bit, relaxed);
    place.home->first_free_word = 0;
    relist(*place.home, place.home->free_count++, 1);
  }

  // As give(), but it leaves the blocks for the lock's next holder.
  template <class Find>
  GRAIN_INLINE size_t leave(void** blocks, size_t count, Find span_if_here) noexcept {
    size_t kept = 0;
    for (size_t i = 0; i < count; ++i) {
      void* block = blocks[i];
      if (span_if_here(block) != nullptr) {
        state_.left.leave(block, [block](void* next) { set_link(block, next); });
      } else {
        blocks[kept++] = block;
      }
    }
    return kept;
  }

  node_heap& heap_;
  class_state& state_;
  unsigned size_class_;
  bool is_held_;
  span_list emptied_;
};

node_heap::node_heap(void* memory, unsigned shard_count) noexcept
    : shards_(static_cast<shard*>(memory)), shard_count_(shard_count) {
  for (unsigned s = 0; s < shard_count; ++s) ::new (shards_ + s) shard;
}

span* node_heap::make_span(unsigned size_class, unsigned owner, bool& stalled) noexcept {
  const size_t size = size_of(size_class);
  const size_t unit = unit_size();
  const size_t fewest = (size + unit - 1) / unit;
  size_t count = fewest;
  while (count * unit % size > count * unit / 16) ++count;
  span* made = units.take({.units = count, .shard = owner, .may_be_short = size <= GRAIN_HOST_PAGE},
                          stalled);
  if (made == nullptr && !stalled && count != fewest) {
    made = units.take({.units = fewest, .shard = owner}, stalled);
  }
  if (made == nullptr) return nullptr;

  const size_t bytes = (region != nullptr ? *region : host_chunk_of(made)).bytes_in(*made);
  poison(made->blocks, bytes);
  size_t capacity = bytes / size;
  made->free_bits = made->few_bits;
  if (words_for(capacity) * sizeof(uint64_t) > sizeof(made->few_bits)) {
    const size_t bitmap_bytes = round_up(words_for(capacity) * sizeof(uint64_t), cache_line);
    capacity = (bytes - bitmap_bytes) / size;
    made->free_bits = reinterpret_cast<atomic<uint64_t>*>(made->blocks + bytes - bitmap_bytes);
    unpoison(made->free_bits, bitmap_bytes);
  }
  for (size_t first = 0; first < capacity; first += word_bits) {
    const size_t spare = first + word_bits > capacity ? first + word_bits - capacity : 0;
    ::new (made->free_bits + first / word_bits) atomic<uint64_t>(~uint64_t{0} >> spare);
  }
  made->reciprocal = static_cast<uint32_t>(UINT32_MAX / size + 1);
  made->capacity = made->free_count = static_cast<uint16_t>(capacity);
  made->first_free_word = 0;
  made->size_class = static_cast<uint8_t>(size_class);
  return made;
}

node_heap* node_heap::spare() const noexcept {
  node_heap* next = spare_.load(acquire);  // Pairs with the release in spare_or_new().
  return next != sealed<node_heap>() ? next : nullptr;
}

// Null if there can be none now.
node_heap* node_heap::spare_or_new() noexcept {
  if (region != nullptr || spare_.load(relaxed) != nullptr) return spare();
  auto* room =
      static_cast<node_heap*>(grain_host_map(spare_size, GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE));
  if (room == nullptr) return spare();
  auto* made = ::new (room) node_heap(room + 1, 1);
  made->units.use_host(*made, units.host());
  node_heap* none = nullptr;
  // Release: pairs with the acquire in spare(), for the new heap.
  if (!spare_.compare_exchange(none, made, release, relaxed)) grain_host_unmap(room, spare_size);
  return spare();
}

// The first result of attempt(node_heap&, bool& stalled) that is not zero, from this or a spare.
template <class Attempt>
auto node_heap::from_any(Attempt attempt) noexcept {
  for (backoff wait;; wait.pause()) {
    bool any_stalled = false;
    for (node_heap* one = this;;) {
      bool stalled = false;
      const auto result = attempt(*one, stalled);
      if (result) return result;
      any_stalled = any_stalled || stalled;
      one = stalled ? one->spare_or_new() : one->spare();
      if (one == nullptr && !any_stalled && !take_in_left_blocks()) return result;
      if (one == nullptr) break;
    }
  }
}

// They may be all that keeps a span from the pool. Returns whether there were any.
bool node_heap::take_in_left_blocks() noexcept {
  bool any = false;
  for (node_heap* one = this; one != nullptr; one = one->spare()) {
    for (unsigned s = 0; s < one->shard_count_; ++s) {
      for (unsigned size_class = 0; size_class < class_count; ++size_class) {
        class_state& state = one->shards_[s].classes[size_class];
        if (!state.left.any()) continue;
        const class_hold held(*one, state, size_class, false);
        any = true;
      }
    }
  }
  return any;
}

size_t node_heap::take(unsigned size_class, void** blocks, size_t wanted) noexcept {
  return from_any([&](node_heap& one, bool& stalled) {
    return one.take_here(size_class, blocks, wanted, stalled);
  });
}

size_t node_heap::take_here(unsigned size_class, void** blocks, size_t wanted,
                            bool& stalled) noexcept {
  const unsigned own = own_shard();
  class_state& state = shards_[own].classes[size_class];
  state.idle_looks.store(0, relaxed);
  size_t count = take_listed(state, size_class, nullptr, blocks, wanted, stalled);
  if (count != 0 || stalled) return count;
  bool neighbour_stalled = false;  // No reason not to make a span.
  count = borrow(size_class, own, true, blocks, wanted, neighbour_stalled);
  if (count != 0) return count;
  span* fresh = make_span(size_class, own, stalled);
  count = take_listed(state, size_class, fresh, blocks, wanted, stalled);
  return count != 0 ? count : borrow(size_class, own, false, blocks, wanted, stalled);
}

// Lists `fresh` first, unless it is null.
size_t node_heap::take_listed(class_state& state, unsigned size_class, span* fresh, void** blocks,
                              size_t wanted, bool& stalled) noexcept {
  const class_hold held(*this, state, size_class, false);
  if (!held) [[unlikely]] {
    if (fresh != nullptr) units.give(*fresh);
    stalled = true;
    return 0;
  }
  void** out = blocks;
  if (fresh != nullptr) state.spans.push_front(fresh);
  for (span* from = nullptr; out != blocks + wanted && (from = state.spans.front()) != nullptr;) {
    out = take_blocks(*from, size_of(size_class), out, blocks + wanted);
    if (from->free_count == 0) state.spans.remove(from);
  }
  const auto count = static_cast<size_t>(out - blocks);
  state.blocks_out += count;
  return count;
}

size_t node_heap::borrow(unsigned size_class, unsigned own, bool only_idle, void** blocks,
                         size_t wanted, bool& stalled) noexcept {
  for (unsigned other = 0; other < shard_count_; ++other) {
    class_state& state = shards_[other].classes[size_class];
    if (other == own || !state.has_spans.load(relaxed)) continue;
    const uint8_t looks = state.idle_looks.load(relaxed);
    if (only_idle && looks < looks_until_idle) {
      state.idle_looks.store(looks + 1, relaxed);
    } else if (const size_t count =
                   take_listed(state, size_class, nullptr, blocks, wanted, stalled)) {
      return count;
    }
  }
  return 0;
}

// Each pass serves the shard of the first block, and keeps the blocks of others for the next.
void node_heap::give(unsigned size_class, void** blocks, size_t count) noexcept {
  shards_[own_shard()].classes[size_class].idle_looks.store(0, relaxed);
  const bool is_usual = region == nullptr && spare() == nullptr;
  while (count != 0) {
    node_heap& heap = heap_of(blocks[0]);
    const unsigned owner = span_of(blocks[0]).shard;
    class_hold held(heap, heap.shards_[owner].classes[size_class], size_class, false);
    const auto if_owned = [owner](span& home) { return home.shard == owner ? &home : nullptr; };
    if (is_usual) [[likely]] {
      count = held.give(blocks, count, [&](void* block) { return if_owned(host_span_of(block)); });
    } else {
      count = held.give(blocks, count, [&](void* block) {
        return &heap_of(block) == &heap ? if_owned(span_of(block)) : nullptr;
      });
    }
  }
}

// An idle shard lends its blocks, so they are as good as the caller's own.
bool node_heap::is_of_another_cpu(unsigned size_class, const void* block) noexcept {
  const unsigned owner = span_of(block).shard;
  return owner != own_shard() && &heap_of(block) == this &&
         shards_[owner].classes[size_class].idle_looks.load(relaxed) < looks_until_idle;
}

void node_heap::trim() noexcept {
  for (node_heap* one = this; one != nullptr && region == nullptr; one = one->spare()) {
    for (unsigned s = 0; s < one->shard_count_; ++s) {
      for (unsigned size_class = 0; size_class < class_count; ++size_class) {
        one->discard_free_pages(one->shards_[s].classes[size_class], size_class);
      }
    }
    one->units.trim();
  }
}

// Each span goes to the back in turn, so the list ends in the order that it had.
void node_heap::discard_free_pages(class_state& state, unsigned size_class) noexcept {
  if (!state.has_spans.load(relaxed) && !state.left.any()) return;
  size_t left = 0;
  {
    const class_hold held(*this, state, size_class, true);
    for (const span* one = state.spans.front(); one != nullptr; one = one->listed.next) ++left;
  }
  for (idle_blocks idle; left != 0; --left) {
    span* home = nullptr;
    {
      const class_hold held(*this, state, size_class, true);
      home = state.spans.front();
      if (home == nullptr) return;
      state.spans.remove(home);
      idle.take_from(*home);
    }
    idle.discard_pages(*home, size_of(size_class));
    class_hold held(*this, state, size_class, true);
    const size_t were_free = home->free_count;
    idle.give_to(*home);
    held.relist(*home, were_free, idle.count());
  }
}

void* node_heap::take_run(size_t size, size_t align) noexcept {
  span* run = from_any([&](node_heap& one, bool& stalled) {
    return one.units.take({.units = size / unit_size(), .align = align}, stalled);
  });
  if (run == nullptr) return nullptr;
  run->size_class = span::one_block;
  return run->blocks;
}

void node_heap::give_run(void* block) noexcept {
  span& run = span_of(block);
  if (run.size_class != span::one_block) name_bad_free(run, span::one_block);
  heap_of(block).units.give(run);
}

void node_heap::check_in_use(unsigned size_class, const void* block) const noexcept {
  const span& home = span_of(block);
  if (home.size_class != size_class) name_bad_free(home, size_class);
  const size_t index = home.index_of(block);
  if (index >= home.capacity || home.blocks + index * size_of(size_class) != block) {
    grain_host_panic("slab: the freed pointer is not the start of a block");
  }
  const uint64_t bits = home.free_bits[index / word_bits].load(relaxed);
  if ((bits >> (index % word_bits) & 1) != 0) name_bad_free(home, size_class);
}

slab_stats node_heap::stats() noexcept {
  slab_stats sum;
  for (node_heap* one = this; one != nullptr; one = one->spare()) {
    for (unsigned s = 0; s < one->shard_count_; ++s) {
      for (unsigned size_class = 0; size_class < class_count; ++size_class) {
        class_state& state = one->shards_[s].classes[size_class];
        const class_hold held(*one, state, size_class, true);
        sum.in_use += state.blocks_out * size_of(size_class);
      }
    }
    const unit_pool::usage pool = one->units.measure();
    sum.resident += pool.resident;
    sum.mapped += pool.mapped;
  }
  return sum;
}

void node_heap::release_all() noexcept {
  for (node_heap* next = this; next != nullptr;) {
    node_heap* one = std::exchange(next, next->spare());
    one->units.release_all();
    if (one != this) grain_host_unmap(one, spare_size);
  }
}

void node_heap::lock_all() noexcept {
  for (node_heap* one = this; one != nullptr; one = one->spare()) {
    node_heap* none = nullptr;
    one->spare_.compare_exchange(none, sealed<node_heap>(), relaxed, relaxed);
    for (unsigned s = 0; s < one->shard_count_; ++s) {
      for (class_state& state : one->shards_[s].classes) state.lock.lock();
    }
    one->units.lock.lock();
  }
}

void node_heap::unlock_all() noexcept {
  for (node_heap* next = this; next != nullptr;) {
    node_heap* one = std::exchange(next, next->spare());
    one->units.lock.unlock();
    for (unsigned s = 0; s < one->shard_count_; ++s) {
      for (class_state& state : one->shards_[s].classes) state.lock.unlock();
    }
    if (next == nullptr) one->spare_.store(nullptr, relaxed);
  }
}

}  // namespace grain::detail::slab
