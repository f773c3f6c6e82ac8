// A bucket of the hash table: one word, which holds the first node of a chain.
//
//     first                     the chain never changes; an update swaps in another
//     first | guarded           updates take turns, and may change the chain in place
//     first | guarded | held    one of them is doing so
//     moved                     the items are in the next table, for good
//
// Erasing from the middle of a chain copies the nodes in front. An erase that has no memory for
// that makes the bucket guarded instead, and so never fails. It stays guarded until it is moved, so
// no update that read the chain without taking its turn can commit. Lookups ignore both flags.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>

namespace grain::detail::cf {

class bucket {
 public:
  static constexpr uintptr_t moved = 4;
  static constexpr size_t node_alignment = 8;

  [[nodiscard]] GRAIN_INLINE uintptr_t load() const noexcept {
    return word_.load(acquire);  // Pairs with the releases in attempt.
  }

  template <class Node>
  static GRAIN_INLINE Node* first_in(uintptr_t word) noexcept {
    return reinterpret_cast<Node*>(word & ~(guarded | held));
  }

  // One try at changing a bucket. It waits only for its turn at a guarded one.
  class attempt {
   public:
    GRAIN_INLINE attempt(bucket& on, uintptr_t seen) noexcept : word_(on.word_), seen_(seen) {
      if ((seen & guarded) != 0) [[unlikely]] {
        seen_ = take_turn(word_);
      }
    }
    GRAIN_INLINE ~attempt() {
      // Release: pairs with the acquires in load() and take_turn().
      if (holds()) word_.store(seen_ & ~held, release);
    }
    attempt(const attempt&) = delete;
    attempt& operator=(const attempt&) = delete;

    [[nodiscard]] bool is_moved() const noexcept { return seen_ == moved; }
    [[nodiscard]] bool holds() const noexcept { return (seen_ & held) != 0; }

    template <class Node>
    [[nodiscard]] Node* first() const noexcept {
      return first_in<Node>(seen_);
    }

    // Each ends the attempt, and returns false if the bucket has changed since it began.
    GRAIN_INLINE bool commit(const void* first) noexcept {
      return swap(reinterpret_cast<uintptr_t>(first) | (seen_ & guarded));
    }
    bool commit_moved() noexcept { return swap(moved); }
    bool commit_guarded() noexcept { return swap(seen_ | guarded); }

   private:
    static GRAIN_COLD uintptr_t take_turn(atomic<uintptr_t>& word) noexcept {
      for (backoff wait;; wait.pause()) {
        // Both acquires pair with the releases in swap() and the destructor.
        uintptr_t seen = word.load(acquire);
        if (seen == moved) return seen;
        if ((seen & held) == 0 && word.compare_exchange(seen, seen | held, acquire, relaxed)) {
          return seen | held;
        }
      }
    }

    GRAIN_INLINE bool swap(uintptr_t desired) noexcept {
      uintptr_t expected = seen_;
      seen_ = 0;
      // Release: pairs with the acquires in load() and take_turn(), for the new nodes.
      return word_.compare_exchange(expected, desired, release, relaxed);
    }

    atomic<uintptr_t>& word_;
    uintptr_t seen_;
  };

 private:
  static constexpr uintptr_t guarded = 1;
  static constexpr uintptr_t held = 2;

  atomic<uintptr_t> word_;
};

}  // namespace grain::detail::cf
