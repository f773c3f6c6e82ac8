#include <grain/alloc/slab/node_heap.h>
#include <grain/alloc/slab/sanitizer.h>
#include <grain/alloc/slab/thread_cache.h>
#include <grain/alloc/slab_allocator.h>

#include <new>

namespace grain::detail::slab {

namespace {

constexpr size_t most_remote_bytes = size_t{32} << 10;
constexpr size_t first_room = 4;
constexpr size_t deepest_stack = 256;
constexpr size_t remote_capacity = 64;
constexpr uint16_t frees_until_trusted = 32;

// Small blocks are the busiest, so their stacks may hold more bytes.
constexpr size_t capacity_of(unsigned size_class) noexcept {
  const size_t size = size_of(size_class);
  const size_t blocks = (size_t{size <= 512 ? 128U : 32U} << 10) / size;
  return blocks < 2 ? 2 : blocks > deepest_stack ? deepest_stack : blocks;
}

constexpr size_t all_stacks_slots = [] {
  size_t slots = 0;
  for (unsigned c = 0; c < cached_classes; ++c) slots += capacity_of(c);
  return slots;
}();

size_t depth(const thread_cache& cache, unsigned size_class) noexcept {
  return static_cast<size_t>(cache.top[size_class] - cache.bottom[size_class]);
}

void set_room(thread_cache& cache, unsigned size_class, size_t room) noexcept {
  const size_t capacity = capacity_of(size_class);
  cache.room[size_class] = static_cast<uint16_t>(room < capacity ? room : capacity);
  const bool looks_full =
      cache.has_many_nodes() || (size_class < small_classes && cache.wary[size_class] != 0);
  cache.limit[size_class] = cache.bottom[size_class] + (looks_full ? 0 : cache.room[size_class]);
}

// For a stack that is empty.
void start_afresh(thread_cache& cache, unsigned size_class) noexcept {
  if (size_class < small_classes) cache.wary[size_class] = frees_until_trusted;
  set_room(cache, size_class, first_room);
}

// Gives back the `count` blocks that have been in the stack longest.
void flush_oldest(thread_cache& cache, unsigned size_class, size_t count) noexcept {
  void** bottom = cache.bottom[size_class];
  cache.nodes[cache.home].give(size_class, bottom, count);
  cache.top[size_class] -= count;
  __builtin_memmove(bottom, bottom + count, depth(cache, size_class) * sizeof(void*));
}

// Whether the thread may reuse a block that it frees. What it sees makes the stack more or less
// wary.
bool may_reuse(thread_cache& cache, unsigned size_class, const void* block) noexcept {
  if (size_class >= small_classes) return true;
  const bool is_foreign = cache.nodes[cache.home].is_of_another_cpu(size_class, block);
  const uint16_t before = cache.wary[size_class];
  const uint16_t after = is_foreign ? frees_until_trusted : before == 0 ? 0 : before - 1;
  cache.wary[size_class] = after;
  if ((before == 0) != (after == 0)) set_room(cache, size_class, cache.room[size_class]);
  // What came in unseen may be foreign too.
  if (is_foreign && before == 0 && !cache.has_many_nodes()) {
    flush_oldest(cache, size_class, depth(cache, size_class));
  }
  return !is_foreign;
}

// Each pass gathers at the end the blocks that share a home and a class with the last one.
void flush_remote(thread_cache& cache) noexcept {
  const auto class_in = [](void* block) { return host_span_of(block).size_class; };
  void** blocks = cache.remote;
  while (cache.remote_count != 0) {
    size_t first = cache.remote_count - 1;
    const unsigned home = host_chunk_of(blocks[first]).home;
    const unsigned size_class = class_in(blocks[first]);
    if (size_class >= cached_classes) name_double_free();
    for (size_t i = first; i-- != 0;) {
      void* block = blocks[i];
      if (host_chunk_of(block).home != home || class_in(block) != size_class) continue;
      blocks[i] = blocks[--first];
      blocks[first] = block;
    }
    cache.nodes[home].give(size_class, blocks + first, cache.remote_count - first);
    cache.remote_count = first;
  }
  cache.remote_bytes = 0;
}

void flush_stacks(thread_cache& cache) noexcept {
  for (unsigned c = 0; c < cached_classes; ++c) {
    if (depth(cache, c) != 0) flush_oldest(cache, c, depth(cache, c));
    start_afresh(cache, c);
  }
}

void flush_all(thread_record& thread) noexcept {
  thread_cache& cache = cache_of(thread);
  if (cache.nodes == nullptr) return;
  flush_stacks(cache);
  flush_remote(cache);
  for (unsigned home = 0; home <= cache.node_count; ++home) {
    if (cache.others[home] != nullptr) flush_stacks(*cache.others[home]);
  }
}

constinit process_state own_state{.blocks = {}, .flush = flush_all};

// Gives the cache its stacks, and returns `extra` bytes that follow them, or null. They stay with
// the thread's record, for each thread that gets it later.
void* map_stacks(thread_cache& cache, node_heap* nodes, size_t extra) noexcept {
  const size_t size = round_up(all_stacks_slots * sizeof(void*) + extra, GRAIN_HOST_PAGE);
  auto** slots = static_cast<void**>(grain_host_map(size, GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE));
  if (slots == nullptr) return nullptr;
  cache.nodes = nodes;
  cache.node_count = process_heap().node_count();
  for (unsigned c = 0; c < cached_classes; ++c) {
    cache.top[c] = cache.bottom[c] = slots;
    slots += capacity_of(c);
    start_afresh(cache, c);
  }
  return slots;
}

GRAIN_COLD bool make_own_cache(thread_record& thread) noexcept {
  node_heap* nodes = process_heap().nodes();
  if (nodes == nullptr) return false;
  thread_cache& cache = cache_of(thread);
  const size_t homes = size_t{process_heap().node_count()} + 1;
  void* rest = map_stacks(cache, nodes, (remote_capacity + homes) * sizeof(void*));
  if (rest == nullptr) return false;
  cache.remote = static_cast<void**>(rest);
  cache.others = reinterpret_cast<thread_cache**>(cache.remote + remote_capacity);
  for (size_t home = 0; home < homes; ++home) cache.others[home] = nullptr;
  thread.at_exit = slab_part.get<process_state>().flush;
  return true;
}

GRAIN_COLD void make_further_cache(thread_cache& own, unsigned home) noexcept {
  thread_cache made{};
  made.home = home;
  if (void* room = map_stacks(made, own.nodes, sizeof(thread_cache))) {
    own.others[home] = ::new (room) thread_cache(made);
  }
}

// The caller's cache, emptied first if the thread has moved to another node. Null if it has none.
GRAIN_INLINE thread_cache* local_cache() noexcept {
  thread_record* self = this_thread();
  if (self == nullptr || the_sanitizer().mark.load(relaxed) != nullptr) return nullptr;
  thread_cache& cache = cache_of(*self);
  if (cache.nodes == nullptr && !make_own_cache(*self)) return nullptr;
  if (!cache.has_many_nodes()) return &cache;
  if (const unsigned node = grain_host_here().node; node != cache.home) {
    flush_all(*self);
    cache.home = node;
  }
  return &cache;
}

// Null if the thread has none for that home.
GRAIN_INLINE thread_cache* cache_for(thread_cache& own, unsigned home) noexcept {
  return home == own.home ? &own : own.others[home];
}

bool holds(void* const* blocks, size_t count, const void* block) noexcept {
  for (size_t i = 0; i < count; ++i) {
    if (blocks[i] == block) return true;
  }
  return false;
}

// The caller's cached blocks may be all that keeps some spans in use.
GRAIN_COLD void* flush_and_allocate(size_t size, size_t align, unsigned home) noexcept {
  flush_own_cache();
  return process_heap().allocate(size, align, home);
}

void* allocate_from_heap(size_t size, size_t align, unsigned home) noexcept {
  void* block = process_heap().allocate(size, align, home);
  return block != nullptr ? block : flush_and_allocate(size, align, home);
}

void* allocate_from(thread_cache& cache, size_t size, size_t align) noexcept {
  const unsigned size_class = class_of(size, align);
  // The stack is not empty if the caller had no record a moment ago, and has an old one now.
  if (depth(cache, size_class) != 0) return *--cache.top[size_class];

  set_room(cache, size_class, size_t{cache.room[size_class]} * 2);
  void* batch[deepest_stack / 2];
  const size_t count = cache.nodes[cache.home].take(size_class, batch, cache.room[size_class] / 2);
  if (count == 0) return flush_and_allocate(size, align, cache.home);
  // Reversed, so that they leave the stack in address order.
  void** bottom = cache.bottom[size_class];
  for (size_t i = 1; i < count; ++i) bottom[count - 1 - i] = batch[i];
  cache.top[size_class] = bottom + count - 1;
  return batch[0];
}

GRAIN_NOINLINE void* allocate_slowly_at(unsigned home, size_t size, size_t align,
                                        bool makes_cache) noexcept {
  thread_cache* own = is_cached(size, align) ? local_cache() : nullptr;
  if (own == nullptr) return allocate_from_heap(size, align, home);
  if (makes_cache && cache_for(*own, home) == nullptr) make_further_cache(*own, home);
  thread_cache* cache = cache_for(*own, home);
  return cache != nullptr ? allocate_from(*cache, size, align)
                          : allocate_from_heap(size, align, home);
}

// A cached block is of the right home wherever the thread is now, so this need not ask.
GRAIN_INLINE void* allocate_at(unsigned home, size_t size, size_t align,
                               bool makes_cache) noexcept {
  GRAIN_ASSERT(is_power_of_two(align), "slab: the alignment is not a power of two");
  thread_record* self = this_thread();
  if (self != nullptr && is_cached(size, align) && cache_of(*self).nodes != nullptr) [[likely]] {
    const unsigned size_class = class_of(size, align);
    thread_cache* cache = cache_for(cache_of(*self), home);
    if (cache != nullptr && depth(*cache, size_class) != 0) return *--cache->top[size_class];
  }
  return allocate_slowly_at(home, size, align, makes_cache);
}

GRAIN_INLINE unsigned wrapped(unsigned node) noexcept {
  const unsigned count = process_heap().known_node_count();
  return node < count ? node : node % count;
}

}  // namespace

void* allocate_uncached(size_t size, size_t align) noexcept {
  return allocate_from_heap(size, align, heap::callers_node);
}

void* allocate_slowly(size_t size, size_t align) noexcept {
  thread_cache* cache = local_cache();
  if (cache == nullptr) return process_heap().allocate(size, align);
  return allocate_from(*cache, size, align);
}

void* allocate_interleaved(size_t size, size_t align) noexcept {
  return allocate_at(process_heap().known_node_count(), size, align, true);
}

void* allocate_bound(unsigned node, size_t size, size_t align) noexcept {
  return allocate_at(wrapped(node), size, align, true);
}

void* allocate_once_on(unsigned node, size_t size, size_t align) noexcept {
  return allocate_at(wrapped(node), size, align, false);
}

void deallocate_slowly(void* block, unsigned size_class) noexcept {
  thread_cache* own = local_cache();
  if (own == nullptr) return process_heap().deallocate(block, size_of(size_class), 1);
  thread_cache* cache = own->has_many_nodes() ? cache_for(*own, host_chunk_of(block).home) : own;
  if (cache == nullptr || !may_reuse(*cache, size_class, block)) {
    // The batch keeps no class, so a mismatch must be named now.
    if (host_span_of(block).size_class != size_class) check_in_use(block, size_class);
    own->remote[own->remote_count++] = block;
    own->remote_bytes += size_of(size_class);
    if (own->remote_count == remote_capacity || own->remote_bytes >= most_remote_bytes) {
      flush_remote(*own);
    }
    return;
  }
  if (const size_t room = cache->room[size_class]; depth(*cache, size_class) == room) {
    flush_oldest(*cache, size_class, room / 2);
    set_room(*cache, size_class, room * 2);
  }
  *cache->top[size_class]++ = block;
}

void check_in_use(void* block, unsigned size_class) noexcept {
  process_heap().nodes()->check_in_use(size_class, block);
  thread_record* self = this_thread();
  if (self == nullptr || cache_of(*self).nodes == nullptr) return;
  thread_cache& own = cache_of(*self);
  const thread_cache* cache = cache_for(own, host_chunk_of(block).home);
  if ((cache != nullptr && holds(cache->bottom[size_class], depth(*cache, size_class), block)) ||
      holds(own.remote, own.remote_count, block)) {
    name_double_free();
  }
}

void flush_own_cache() noexcept {
  if (thread_record* self = this_thread()) flush_all(*self);
}

}  // namespace grain::detail::slab

// No other thread may be holding a lock of the heap when the process forks.
constinit grain::detail::process_part grain::detail::slab_part{
    .which = process_part::slab,
    .own = &slab::own_state,
    .before_fork = grain_slab_before_fork,
    .in_parent = grain_slab_after_fork,
    .in_child = grain_slab_after_fork};

void grain_slab_before_fork() noexcept { grain::detail::slab::process_heap().lock_all(); }

void grain_slab_after_fork() noexcept { grain::detail::slab::process_heap().unlock_all(); }
