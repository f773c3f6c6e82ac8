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
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/racy.h>
#include <grain/lib/status.h>
#include <grain/sync/retire_list.h>
#include <grain/sync/section_rest.h>
#include <grain/trees/entry.h>
#include <grain/trees/node/value_maker.h>

#include <new>
#include <type_traits>

namespace grain::detail::cf {

enum class kind : uint8_t { node, box, index_item };

// The start of all that the tree and the skip list retire.
struct retirable {
  constexpr explicit retirable(kind of) noexcept : parent(nullptr), what(of) {}

  qsbr::node* as_garbage() noexcept { return ::new (&link) qsbr::node; }
  // What a resting section shows, to keep it.
  [[nodiscard]] GRAIN_INLINE const void* address() const noexcept { return this; }
  static retirable* from(qsbr::node* garbage) noexcept {
    return reinterpret_cast<retirable*>(garbage);
  }

  union {
    retirable* parent;  // Of a linked tree node. Only maintenance reads it.
    qsbr::node link;
  };
  kind what;
};

template <class Lock>
struct node_header : retirable {
  constexpr node_header() noexcept : retirable(kind::node) {}

  bool removed = false;  // Set under both `lock` and the maintenance lock.
  uint8_t height = 1;    // Of a tree node, as maintenance last saw it.
  atomic<bool> live;     // Unless the item is boxed.
  Lock lock;
};

// A callback may hold the lock. `other` is one more node that the caller uses afterwards, or null.
template <class Lock>
GRAIN_INLINE void lock_at_rest(section_rest& rest, node_header<Lock>& node,
                               const retirable* other = nullptr) noexcept {
  rest.keeping(node.address(), other, [&]() GRAIN_INLINE_LAMBDA { node.lock.lock(); });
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

// In both kinds of item, the calls after peek() need the node's lock, or a node not yet linked.
// They leave in `old` a box for the caller to retire.

template <class Links, class K, class V>
class inline_item : public Links {
  static constexpr bool has_word = !std::is_same_v<V, no_value>;

 public:
  using box = retirable;  // It makes none.

  explicit inline_item(const K& own) noexcept : key(own) {}

  [[nodiscard]] GRAIN_INLINE bool is_live() const noexcept {
    return this->live.load(acquire);  // Pairs with the releases in put() and erase().
  }

  void prefetch_value() const noexcept {}

  // Calls fn(key, value) if there is an item, and returns whether there is.
  template <class Fn, class Rest = no_rest>
  GRAIN_INLINE bool peek(Fn&& fn, Rest&& rest = {}) const noexcept {
    if (!is_live()) return false;
    unchecked<V> value = load();
    const bool still_live = is_live();
    if (still_live) {
      rest.keeping(this->address(), nullptr,
                   [&]() GRAIN_INLINE_LAMBDA { fn(key, static_cast<const V&>(value.get())); });
    }
    return still_live;
  }

  template <class Arena, class Source>
  GRAIN_INLINE bool put(Arena&, const K&, const Source& value, box*& /*old*/) noexcept {
    store(produce(value));
    this->live.store(true, release);  // Pairs with the acquire in is_live().
    return true;
  }

  template <class Arena, class Fn>
  GRAIN_INLINE status change(Arena&, Fn& fn, box*& /*old*/) noexcept {
    unchecked<V> value = load();
    const status result = fn(value.get());
    if (result == status::ok) store(value.get());
    return result;
  }

  GRAIN_INLINE void erase(box*& /*old*/) noexcept {
    this->live.store(false, release);  // Pairs with the acquire in is_live().
  }

  void take_over(const inline_item& from) noexcept {
    store(from.load().get());
    this->live.store(from.is_live(), relaxed);
  }

  const K key;

 private:
  [[nodiscard]] GRAIN_INLINE unchecked<V> load() const noexcept {
    unchecked<V> value{};
    if constexpr (has_word) {
      const uintptr_t word = word_.load(acquire);  // Pairs with the release in store().
      __builtin_memcpy(value.bytes, &word, sizeof(V));
    }
    return value;
  }

  GRAIN_INLINE void store(const V& value) noexcept {
    if constexpr (has_word) {
      uintptr_t word = 0;
      __builtin_memcpy(&word, __builtin_addressof(value), sizeof(V));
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

  GRAIN_INLINE void prefetch_value() const noexcept { __builtin_prefetch(current()); }

  template <class Fn, class Rest = no_rest>
  GRAIN_INLINE bool peek(Fn&& fn, Rest&& rest = {}) const noexcept {
    const box* now = current();
    if (now == nullptr) return false;
    rest.keeping(this->address(), now->address(),
                 [&]() GRAIN_INLINE_LAMBDA { fn(key_in(*now), now->value); });
    return true;
  }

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

 private:
  [[nodiscard]] GRAIN_INLINE box* current() const noexcept {
    return box_.load(acquire);  // Pairs with the release in publish().
  }

  box* publish(box* fresh) noexcept {
    box* old = box_.load(relaxed);
    box_.store(fresh, release);  // Pairs with the acquire in current().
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
