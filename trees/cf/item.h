// A node of the tree or of the skip list: a fixed key, and an item that comes and goes under the
// node's lock while readers take none.
//
// A value of up to a word lies in the node, beside a `live` flag. A reader loads the flag, the word
// and the flag again. The first load keeps it from returning a value erased before it began. The
// second keeps it from returning the word of an insert that has not set the flag yet.
//
// Any other item lies in a box that never changes, and a null box means erased. An insert may
// revive the node of a key that is equivalent to its own without being the same, so unless the
// order rules that out, the box holds the key too.
//
// While a transaction changes the node, the flag or the box's address has a mark, which sends
// readers to the commit board first. transactor.h has the argument.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/optional.h>
#include <grain/lib/racy.h>
#include <grain/lib/status.h>
#include <grain/sync/section_rest.h>
#include <grain/trees/cf/commit_board.h>
#include <grain/trees/cf/retirable.h>
#include <grain/trees/entry.h>
#include <grain/trees/node/value_maker.h>

#include <type_traits>
#include <utility>

namespace grain::detail::cf {

template <class Lock>
struct node_header : retirable {
  constexpr node_header() noexcept : retirable(kind::node) {}

  [[nodiscard]] GRAIN_INLINE bool is_claimed() const noexcept { return claimed.load(relaxed); }

  // What the transaction that has marked the node makes of it, if it has shown that.
  [[nodiscard]] const content* change_on(commit_board& board) const noexcept {
    return board.change_to(this, seat.load(acquire));  // Pairs with the release in note_seat().
  }

  void note_seat(uint16_t number) noexcept {
    seat.store(number, release);  // Pairs with change_on(), for what earlier transactions wrote.
  }

  bool removed = false;   // Set under `lock`, by the thread that maintains the node.
  uint8_t height = 1;     // Of a tree node, as maintenance last saw it.
  atomic<uint8_t> live;   // With its mark, unless the item is boxed.
  atomic<uint16_t> seat;  // Of the last transaction that marked the node.
  atomic<bool> claimed;   // By a transaction. It changes under `lock`.
  Lock lock;
};

// A callback may hold the lock. `other` is one more node that the caller uses afterwards, or null.
template <class Lock>
GRAIN_INLINE void lock_at_rest(section_rest& rest, node_header<Lock>& node,
                               const retirable* other = nullptr) noexcept {
  rest.keeping(node.address(), other, [&]() GRAIN_INLINE_LAMBDA { node.lock.lock(); });
}

// Returns once the node is not claimed, or has been replaced by a copy.
template <class Lock>
GRAIN_COLD void await_unclaimed(section_rest& rest, const node_header<Lock>& node) noexcept {
  rest.keeping(node.address(), nullptr, [&] {
    for (backoff wait; node.is_claimed();) wait.pause();
  });
}

// Takes both locks or neither.
template <class Lock>
bool try_lock_both(Lock& outer, Lock& inner) noexcept {
  if (!outer.try_lock()) return false;
  if (inner.try_lock()) return true;
  outer.unlock();
  return false;
}

struct nothing {
  constexpr nothing() noexcept = default;
  template <class T>
  constexpr explicit nothing(const T&) noexcept {}
};

// In both kinds of item, is_live() ignores the board, so without the node's lock it is only a hint.
// The calls from held() on need that lock, or a node not yet linked. They leave in `old` a box for
// the caller to retire.

template <class Links, class K, class V>
class inline_item : public Links {
  static constexpr bool has_word = !std::is_same_v<V, no_value>;

 public:
  using box = retirable;  // It makes none.

  explicit inline_item(const K& own) noexcept : key(own) {}

  [[nodiscard]] GRAIN_INLINE bool is_live() const noexcept { return (flags() & there) != 0; }

  [[nodiscard]] GRAIN_INLINE bool is_present(commit_board& board) const noexcept {
    const uint8_t now = flags();
    return now < marked ? now != 0 : look_past_mark(board).live;
  }

  // The key's state at some moment of the call.
  [[nodiscard]] GRAIN_INLINE content look(commit_board& board) const noexcept {
    const uint8_t now = flags();
    if (now == there) return word_and_flag();
    return now == 0 ? content{} : look_past_mark(board);
  }

  void prefetch_value() const noexcept {}

  // Calls fn(key, value) if there is an item, and returns whether there is.
  template <class Fn, class Rest = no_rest>
  GRAIN_INLINE bool show(content seen, Fn&& fn, Rest&& rest = {}) const noexcept {
    if (!seen.live) return false;
    unchecked<V> value = value_of(seen.word);
    rest.keeping(this->address(), nullptr,
                 [&]() GRAIN_INLINE_LAMBDA { fn(key, static_cast<const V&>(value.get())); });
    return true;
  }

  // These three are for the transaction that has claimed the key.

  static void copy_value(content from, optional<V>& to) noexcept {
    to.emplace(std::as_const(value_of(from.word).get()));
  }

  template <class Arena>
  static bool make(Arena&, content /*old*/, const K&, const V& value, content& fresh) noexcept {
    fresh = {word_of(value), true};
    return true;
  }

  static box* box_in(content) noexcept { return nullptr; }

  [[nodiscard]] GRAIN_INLINE content held() const noexcept { return word_and_flag(); }

  void mark(uint16_t number) noexcept {
    this->note_seat(number);
    set_flags(flags() | marked);
  }

  // It clears the mark.
  void settle(content fresh) noexcept {
    if (fresh.live) store(fresh.word);
    set_flags(fresh.live ? there : 0);
  }

  template <class Arena, class Source>
  GRAIN_INLINE bool put(Arena&, const K&, const Source& value, box*& /*old*/) noexcept {
    store(word_of(produce(value)));
    set_flags(there);
    return true;
  }

  template <class Arena, class Fn>
  GRAIN_INLINE status change(Arena&, Fn& fn, box*& /*old*/) noexcept {
    unchecked<V> value = value_of(load());
    const status result = fn(value.get());
    if (result == status::ok) store(word_of(value.get()));
    return result;
  }

  GRAIN_INLINE void erase(box*& /*old*/) noexcept { set_flags(0); }

  void take_over(const inline_item& from) noexcept {
    store(from.load());
    this->live.store(from.flags(), relaxed);
  }

  const K key;

 private:
  static constexpr uint8_t there = 1;
  static constexpr uint8_t marked = 2;

  [[nodiscard]] GRAIN_INLINE uint8_t flags() const noexcept {
    return this->live.load(acquire);  // Pairs with the release in set_flags().
  }

  GRAIN_INLINE void set_flags(unsigned to) noexcept {
    this->live.store(static_cast<uint8_t>(to), release);  // Pairs with the acquire in flags().
  }

  [[nodiscard]] GRAIN_INLINE content word_and_flag() const noexcept {
    const uintptr_t word = load();
    return {word, is_live()};
  }

  [[nodiscard]] GRAIN_COLD content look_past_mark(commit_board& board) const noexcept {
    if (const content* const shown = this->change_on(board)) return *shown;
    return is_live() ? word_and_flag() : content{};
  }

  static GRAIN_INLINE unchecked<V> value_of([[maybe_unused]] uintptr_t word) noexcept {
    unchecked<V> value{};
    if constexpr (has_word) __builtin_memcpy(value.bytes, &word, sizeof(V));
    return value;
  }

  static GRAIN_INLINE uintptr_t word_of([[maybe_unused]] const V& value) noexcept {
    uintptr_t word = 0;
    if constexpr (has_word) __builtin_memcpy(&word, __builtin_addressof(value), sizeof(V));
    return word;
  }

  [[nodiscard]] GRAIN_INLINE uintptr_t load() const noexcept {
    if constexpr (has_word) {
      return word_.load(acquire);  // Pairs with the release in store().
    } else {
      return 0;
    }
  }

  GRAIN_INLINE void store([[maybe_unused]] uintptr_t word) noexcept {
    if constexpr (has_word) {
      word_.store(word, release);  // Pairs with the acquire in load(), for an erase before it.
    }
  }

  [[no_unique_address]] std::conditional_t<has_word, atomic<uintptr_t>, nothing> word_;
};

template <class Links, class K, class V, bool BoxesKey>
class boxed_item : public Links {
 public:
  struct box : retirable {
    template <class Source>
    box(const K& k, const Source& v) noexcept : retirable(kind::box), key(k), value(produce(v)) {}

    [[no_unique_address]] const std::conditional_t<BoxesKey, K, nothing> key;
    V value;
  };

  explicit boxed_item(const K& own) noexcept : key(own) {}

  [[nodiscard]] GRAIN_INLINE bool is_live() const noexcept { return current() != nullptr; }

  [[nodiscard]] GRAIN_INLINE bool is_present(commit_board& board) const noexcept {
    return look(board).live;
  }

  [[nodiscard]] GRAIN_INLINE content look(commit_board& board) const noexcept {
    const box* const now = load();
    return has_mark(now) ? look_past_mark(board) : content_of(now);
  }

  GRAIN_INLINE void prefetch_value() const noexcept { __builtin_prefetch(load()); }

  template <class Fn, class Rest = no_rest>
  GRAIN_INLINE bool show(content seen, Fn&& fn, Rest&& rest = {}) const noexcept {
    const box* now = box_in(seen);
    if (now == nullptr) return false;
    rest.keeping(this->address(), now->address(),
                 [&]() GRAIN_INLINE_LAMBDA { fn(key_in(*now), now->value); });
    return true;
  }

  static void copy_value(content from, optional<V>& to) noexcept {
    to.emplace(std::as_const(box_in(from)->value));
  }

  // False if memory has run out.
  template <class Arena>
  static bool make(Arena& memory, content old, const K& named, const V& value,
                   content& fresh) noexcept {
    const K* kept = __builtin_addressof(named);
    if constexpr (BoxesKey) {
      if (old.live) kept = __builtin_addressof(box_in(old)->key);
    }
    fresh = content_of(memory.template create<box>(*kept, value));
    return fresh.live;
  }

  static GRAIN_INLINE box* box_in(content seen) noexcept {
    return reinterpret_cast<box*>(seen.word);
  }

  [[nodiscard]] GRAIN_INLINE content held() const noexcept { return content_of(current()); }

  void mark(uint16_t number) noexcept {
    this->note_seat(number);
    publish(with_mark(current()));
  }

  void settle(content fresh) noexcept { publish(box_in(fresh)); }

  // False if memory has run out. An item that is there keeps its key.
  template <class Arena, class Source>
  bool put(Arena& memory, const K& new_key, const Source& value, box*& old) noexcept {
    const box* now = current();
    box* fresh = memory.template create<box>(now != nullptr ? key_in(*now) : new_key, value);
    if (fresh != nullptr) old = publish(fresh);
    return fresh != nullptr;
  }

  template <class Arena, class Fn>
  status change(Arena& memory, Fn& fn, box*& old) noexcept {
    const box* now = current();
    box* fresh = memory.template create<box>(key_in(*now), now->value);
    if (fresh == nullptr) return status::no_memory;
    const status result = fn(fresh->value);
    old = result == status::ok ? publish(fresh) : fresh;
    return result;
  }

  void erase(box*& old) noexcept { old = publish(nullptr); }

  // `from` keeps pointing at the box for its last readers, but no longer owns it.
  void take_over(const boxed_item& from) noexcept { box_.store(from.current(), relaxed); }

  const K key;

 protected:
  static GRAIN_INLINE content content_of(const box* item) noexcept {
    return {reinterpret_cast<uintptr_t>(item), item != nullptr};
  }

  [[nodiscard]] GRAIN_INLINE box* load() const noexcept {
    return box_.load(acquire);  // Pairs with each release of a box.
  }

  [[nodiscard]] GRAIN_INLINE box* current() const noexcept { return without_mark(load()); }

  [[nodiscard]] GRAIN_COLD content look_past_mark(commit_board& board) const noexcept {
    const content* const shown = this->change_on(board);
    return shown != nullptr ? *shown : content_of(current());
  }

  box* publish(box* fresh) noexcept {
    box* old = box_.load(relaxed);
    box_.store(fresh, release);  // Pairs with the acquire in load().
    return old;
  }

  [[nodiscard]] const K& key_in(const box& item) const noexcept {
    if constexpr (BoxesKey) {
      return item.key;
    } else {
      return key;
    }
  }

  atomic<box*> box_;
};

// Whether keys that are equivalent in this order cannot be told apart.
template <class Order, class K = typename Order::key_type>
inline constexpr bool exact_order = Order::is_text ||
                                    (Order::sense != 0 &&
                                     (std::is_integral_v<K> || std::is_pointer_v<K>));

template <class Links, class Order, class V, class K = typename Order::key_type>
using item =
    std::conditional_t<exact_order<Order> && moves_by_copy<V> && sizeof(V) <= sizeof(uintptr_t),
                       inline_item<Links, K, V>, boxed_item<Links, K, V, !exact_order<Order>>>;

}  // namespace grain::detail::cf
