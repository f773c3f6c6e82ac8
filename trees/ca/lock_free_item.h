// The lock-free state of a base node that has one item, and so cannot be split.
//
// The item stays in the container, and one word overrides it: the key's value, or "absent".
// Operations on that key load or compare-and-swap the word, and any other key is absent. All else
// takes the base's lock and first closes the word for good, bringing the container up to date. The
// closing is a compare-and-swap on the same word, so every operation falls clearly before it or
// fails and takes the lock. The state is a new object each time, so a word is never reopened.
//
// Three bit patterns mark states. A value that equals one of them goes by the lock.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/racy.h>
#include <grain/trees/container.h>

namespace grain::detail::ca {

template <class K, class V>
class lock_free_item : public container_node {
 public:
  using word = uint64_t;
  static constexpr word absent = 0xa3c5'9ac2'f1d7'6e40;

  lock_free_item(const K& only_key, word value, std::ptrdiff_t tally) noexcept
      : key(only_key), tally_if_absent_(tally - 1), word_(value) {}

  static bool is_mark(word w) noexcept { return w - absent <= closed_present - absent; }
  static bool is_closed(word w) noexcept { return w != absent && is_mark(w); }

  static word encode(const V& value) noexcept {
    word w = 0;
    if constexpr (!std::is_same_v<V, no_value>) {
      __builtin_memcpy(&w, __builtin_addressof(value), sizeof(V));
    }
    return w;
  }

  static V decode(word w) noexcept {
    unchecked<V> value;
    __builtin_memcpy(value.bytes, &w, sizeof(V));
    return value.get();
  }

  // These pair with each other. They are seq_cst, as the lock's version is, for which they stand
  // in.
  [[nodiscard]] word load() const noexcept { return word_.load(seq_cst); }
  bool replace(word& seen, word desired) noexcept {
    return word_.compare_exchange(seen, desired, seq_cst, seq_cst);
  }

  // Returns the last open word.
  word close() noexcept {
    word seen = load();
    while (!replace(seen, seen == absent ? closed_absent : closed_present)) {
    }
    return seen;
  }

  // The base's tally, open or closed.
  [[nodiscard]] std::ptrdiff_t tally() const noexcept {
    const word w = load();
    return tally_if_absent_ + (w == absent || w == closed_absent ? 0 : 1);
  }

  const K key;

 private:
  static constexpr word closed_absent = absent + 1;
  static constexpr word closed_present = absent + 2;

  const std::ptrdiff_t tally_if_absent_;
  alignas(cache_line) atomic<word> word_;
};

}  // namespace grain::detail::ca
