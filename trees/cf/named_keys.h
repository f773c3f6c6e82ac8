// The keys that a transaction names: copied, sorted, and each with what the transaction knows of
// it.
#pragma once

#include <grain/lib/optional.h>
#include <grain/trees/cf/commit_board.h>
#include <grain/trees/common/key_slots.h>

namespace grain::detail::cf {

template <class Order, class V, class Alloc>
class named_keys {
  using K = typename Order::key_type;

 public:
  enum class intent : uint8_t { none, insert_or_assign, erase };

  struct slot {
    template <class Key>
    explicit slot(const Key& named) noexcept : key(named) {
      static_assert(!std::is_scalar_v<K> || std::is_convertible_v<const Key&, K>,
                    "the keys of a transaction must convert to the key type");
    }

    const K key;
    optional<V> value;  // As the function sees it.
    content before;
    content after;
    void* node = nullptr;  // While it is locked.
    intent wanted = intent::none;
    bool is_added = false;  // Its node is new.
    bool changes = false;
  };

  template <class Range>
  named_keys(const Order& order, Alloc& alloc, const Range& range) noexcept
      : order_(order), slots_(alloc, length_of(range)) {
    if (!has_room()) return;
    for (const auto& key : range) slots_.add([&] { return slot(key); });
    slots_.sort(order);
    slots_.drop_repeats(order);
  }

  [[nodiscard]] bool has_room() const noexcept { return slots_.has_room(); }

  // In order. Of keys that are equivalent, only the first that was named counts.
  [[nodiscard]] slot* const* begin() const noexcept { return slots_.begin(); }
  [[nodiscard]] slot* const* end() const noexcept { return slots_.end(); }

  // Null if the key was not named.
  [[nodiscard]] slot* slot_of(const K& key) const noexcept { return slots_.find(order_, key); }

 private:
  const Order& order_;
  key_slots<slot, Alloc> slots_;
};

}  // namespace grain::detail::cf
