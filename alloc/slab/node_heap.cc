#include <grain/alloc/slab/node_heap.h>
#include <grain/alloc/slab/sanitizer.h>

#include <bit>
#include <new>

namespace grain::detail::slab {
namespace {

constexpr size_t word_bits = 64;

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

}  // namespace

span* node_heap::make_span(unsigned size_class) noexcept {
  const size_t size = size_of(size_class);
  const size_t unit = unit_size();
  const size_t fewest = (size + unit - 1) / unit;
  size_t count = fewest;
  while (count * unit % size > count * unit / 16) ++count;
  span* made = units.take({.units = count, .may_be_short = size <= GRAIN_HOST_PAGE});
  if (made == nullptr && count != fewest) made = units.take({.units = fewest});
  if (made == nullptr) return nullptr;

  const size_t bytes = chunk_of(made).bytes_in(*made);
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
  class_state& state = classes_[size_class];
  const size_t size = size_of(size_class);
  state.lock.lock();
  if (state.spans.front() == nullptr) {
    state.lock.unlock();
    span* fresh = make_span(size_class);
    state.lock.lock();
    if (fresh != nullptr) state.spans.push_front(fresh);
  }
  void** out = blocks;
  for (span* from = nullptr; out != blocks + wanted && (from = state.spans.front()) != nullptr;) {
    out = take_blocks(*from, size, out, blocks + wanted);
    if (from->free_count == 0) state.spans.remove(from);
  }
  const auto count = static_cast<size_t>(out - blocks);
  state.blocks_out += count;
  state.lock.unlock();
  return count;
}

void node_heap::give(unsigned size_class, void* const* blocks, size_t count) noexcept {
  class_state& state = classes_[size_class];
  span_list emptied;
  state.lock.lock();
  for (size_t i = 0; i < count; ++i) {
    span& home = chunk_of(blocks[i]).span_of(blocks[i]);
    if (home.size_class != size_class) name_bad_free(home, size_class);
    const size_t index = home.index_of(blocks[i]);
    const auto word = static_cast<uint8_t>(index / word_bits);
    const uint64_t bit = uint64_t{1} << (index % word_bits);
    const uint64_t bits = home.free_bits[word].load(relaxed);
    if ((bits & bit) != 0) name_bad_free(home, size_class);
    home.free_bits[word].store(bits | bit, relaxed);
    home.first_free_word = word < home.first_free_word ? word : home.first_free_word;
    if (home.free_count++ == 0) state.spans.push_back(&home);
    if (home.free_count == home.capacity) {
      state.spans.remove(&home);
      emptied.push_back(&home);
    }
  }
  state.blocks_out -= count;
  state.lock.unlock();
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
  span& run = chunk_of(block).span_of(block);
  if (run.size_class != span::one_block) name_bad_free(run, span::one_block);
  units.give(run);
}

void node_heap::check_in_use(unsigned size_class, const void* block) const noexcept {
  const span& home = chunk_of(block).span_of(block);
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
  for (unsigned size_class = 0; size_class < class_count; ++size_class) {
    class_state& state = classes_[size_class];
    state.lock.lock();
    bytes += state.blocks_out * size_of(size_class);
    state.lock.unlock();
  }
  return bytes;
}

void node_heap::lock_all() noexcept {
  for (class_state& state : classes_) state.lock.lock();
  units.lock.lock();
}

void node_heap::unlock_all() noexcept {
  units.lock.unlock();
  for (class_state& state : classes_) state.lock.unlock();
}

}  // namespace grain::detail::slab
