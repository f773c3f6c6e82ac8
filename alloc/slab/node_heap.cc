#include <grain/alloc/slab/node_heap.h>
#include <grain/alloc/slab/sanitizer.h>

#include <bit>
#include <new>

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
    for (; bits != 0 && out != end; bits &= bits - 1) {
      *out++ = first + static_cast<size_t>(std::countr_zero(bits)) * size;
    }
    from.free_bits[word].store(bits, relaxed);
    if (out != end) continue;
    from.first_free_word = static_cast<uint8_t>(word);
    return out;
  }
}

// Returns how many of the span's blocks were free before.
GRAIN_INLINE size_t mark_free(span& home, unsigned size_class, const void* block) noexcept {
  if (home.size_class != size_class) name_bad_free(home, size_class);
  const size_t index = home.index_of(block);
  const uint64_t bit = uint64_t{1} << (index % word_bits);
  atomic<uint64_t>& free_bits = home.free_bits[index / word_bits];
  const uint64_t bits = free_bits.load(relaxed);
  if ((bits & bit) != 0) name_double_free();
  free_bits.store(bits | bit, relaxed);
  home.first_free_word = 0;
  return home.free_count++;
}

void unlock(class_state& state) noexcept {
  state.has_spans.store(state.spans.front() != nullptr, relaxed);
  state.lock.unlock();
}

// Lists `fresh` first, unless it is null.
size_t take_listed(class_state& state, unsigned size_class, span* fresh, void** blocks,
                   size_t wanted) noexcept {
  void** out = blocks;
  state.lock.lock();
  if (fresh != nullptr) state.spans.push_front(fresh);
  for (span* from = nullptr; out != blocks + wanted && (from = state.spans.front()) != nullptr;) {
    out = take_blocks(*from, size_of(size_class), out, blocks + wanted);
    if (from->free_count == 0) state.spans.remove(from);
  }
  const auto count = static_cast<size_t>(out - blocks);
  state.blocks_out += count;
  unlock(state);
  return count;
}

}  // namespace

node_heap::node_heap(void* memory, unsigned shard_count) noexcept
    : shards_(static_cast<shard*>(memory)), shard_count_(shard_count) {
  for (unsigned s = 0; s < shard_count; ++s) ::new (shards_ + s) shard;
}

span* node_heap::make_span(unsigned size_class, unsigned owner) noexcept {
  const size_t size = size_of(size_class);
  const size_t unit = unit_size();
  const size_t fewest = (size + unit - 1) / unit;
  size_t count = fewest;
  while (count * unit % size > count * unit / 16) ++count;
  span* made =
      units.take({.units = count, .shard = owner, .may_be_short = size <= GRAIN_HOST_PAGE});
  if (made == nullptr && count != fewest) made = units.take({.units = fewest, .shard = owner});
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

size_t node_heap::take(unsigned size_class, void** blocks, size_t wanted) noexcept {
  const unsigned own = own_shard();
  class_state& state = shards_[own].classes[size_class];
  state.idle_looks.store(0, relaxed);
  if (const size_t count = take_listed(state, size_class, nullptr, blocks, wanted)) return count;
  if (const size_t count = borrow(size_class, own, true, blocks, wanted)) return count;
  span* fresh = make_span(size_class, own);
  if (const size_t count = take_listed(state, size_class, fresh, blocks, wanted)) return count;
  return borrow(size_class, own, false, blocks, wanted);
}

size_t node_heap::borrow(unsigned size_class, unsigned own, bool only_idle, void** blocks,
                         size_t wanted) noexcept {
  for (unsigned other = 0; other < shard_count_; ++other) {
    class_state& state = shards_[other].classes[size_class];
    if (other == own || !state.has_spans.load(relaxed)) continue;
    const uint8_t looks = state.idle_looks.load(relaxed);
    if (only_idle && looks < looks_until_idle) {
      state.idle_looks.store(looks + 1, relaxed);
    } else if (const size_t count = take_listed(state, size_class, nullptr, blocks, wanted)) {
      return count;
    }
  }
  return 0;
}

// Each pass serves the shard of the first block, and keeps the blocks of others for the next.
void node_heap::give(unsigned size_class, void** blocks, size_t count) noexcept {
  shards_[own_shard()].classes[size_class].idle_looks.store(0, relaxed);
  // Fetched before the lock, and together: the loop below would wait for each in turn.
  for (size_t i = 0; region == nullptr && i < count; ++i) {
    __builtin_prefetch(&host_unit_of(blocks[i]), 1);
  }
  span_list emptied;
  while (count != 0) {
    const unsigned owner = span_of(blocks[0]).shard;
    class_state& state = shards_[owner].classes[size_class];
    size_t kept = 0;
    state.lock.lock();
    for (size_t i = 0; i < count; ++i) {
      span& home = span_of(blocks[i]);
      if (home.shard != owner) {
        blocks[kept++] = blocks[i];
        continue;
      }
      const size_t were_free = mark_free(home, size_class, blocks[i]);
      if (were_free == 0) state.spans.push_back(&home);
      if (were_free + 1 == home.capacity) [[unlikely]] {
        state.spans.remove(&home);
        emptied.push_back(&home);
      }
    }
    state.blocks_out -= count - kept;
    unlock(state);
    count = kept;
  }
  while (span* empty = emptied.front()) {
    emptied.remove(empty);
    units.give(*empty);
  }
}

void* node_heap::take_run(size_t size, size_t align) noexcept {
  span* run = units.take({.units = size / unit_size(), .align = align});
  if (run == nullptr) return nullptr;
  run->size_class = span::one_block;
  return run->blocks;
}

void node_heap::give_run(void* block) noexcept {
  span& run = span_of(block);
  if (run.size_class != span::one_block) name_bad_free(run, span::one_block);
  units.give(run);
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

size_t node_heap::bytes_in_classes() noexcept {
  size_t bytes = 0;
  for (unsigned s = 0; s < shard_count_; ++s) {
    for (unsigned size_class = 0; size_class < class_count; ++size_class) {
      class_state& state = shards_[s].classes[size_class];
      state.lock.lock();
      bytes += state.blocks_out * size_of(size_class);
      state.lock.unlock();
    }
  }
  return bytes;
}

void node_heap::lock_all() noexcept {
  for (unsigned s = 0; s < shard_count_; ++s) {
    for (class_state& state : shards_[s].classes) state.lock.lock();
  }
  units.lock.lock();
}

void node_heap::unlock_all() noexcept {
  units.lock.unlock();
  for (unsigned s = 0; s < shard_count_; ++s) {
    for (class_state& state : shards_[s].classes) state.lock.unlock();
  }
}

}  // namespace grain::detail::slab
