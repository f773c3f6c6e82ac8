// The keys that a transaction names: copied, sorted, and each with what the transaction knows of
// it.
#pragma once

#include <grain/lib/host.h>
#include <grain/lib/optional.h>
#include <grain/trees/cf/commit_board.h>
#include <grain/trees/common/merge_sort.h>
#include <grain/trees/node/sorted_keys.h>

#include <new>
#include <type_traits>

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
      : order_(order), alloc_(alloc), capacity_(length_of(range)) {
    void* room = inside_;
    if (capacity_ > inside_capacity) {
      room = capacity_ <= PTRDIFF_MAX / (2 * per_key) ? alloc.allocate(bytes(), alignof(slot))
                                                      : nullptr;
    }
    slots_ = static_cast<slot*>(room);
    if (room == nullptr) return;
    sorted_ = reinterpret_cast<slot**>(slots_ + capacity_);
    for (const auto& key : range) {
      if (made_ == capacity_) grain_host_panic("transact: a range has more keys than its size()");
      sorted_[made_] = ::new (static_cast<void*>(slots_ + made_)) slot(key);
      ++made_;
    }
    sort();
  }

  ~named_keys() {
    for (size_t i = 0; i < made_; ++i) slots_[i].~slot();
    if (has_room() && capacity_ > inside_capacity)
      alloc_.deallocate(slots_, bytes(), alignof(slot));
  }

  named_keys(const named_keys&) = delete;
  named_keys& operator=(const named_keys&) = delete;

  [[nodiscard]] bool has_room() const noexcept { return slots_ != nullptr; }

  // In order. Of keys that are equivalent, only the first that was named counts.
  [[nodiscard]] slot* const* begin() const noexcept { return sorted_; }
  [[nodiscard]] slot* const* end() const noexcept { return sorted_ + distinct_; }

  // Null if the key was not named.
  [[nodiscard]] slot* slot_of(const K& key) const noexcept {
    const size_t i =
        partition_point(0, distinct_, [&](size_t n) { return order_.less(sorted_[n]->key, key); });
    return i == distinct_ || order_.less(key, sorted_[i]->key) ? nullptr : sorted_[i];
  }

 private:
  static constexpr size_t per_key = sizeof(slot) + sizeof(void*);
  static constexpr size_t inside_bytes = 512;
  static constexpr size_t inside_capacity = inside_bytes / per_key;
  static_assert(inside_capacity <= short_sort, "a few keys have no spare array for the sort");

  template <class Range>
  static size_t length_of(const Range& range) noexcept {
    if constexpr (std::is_bounded_array_v<Range>) {
      return std::extent_v<Range>;
    } else {
      static_assert(
          requires { range.size(); }, "transact takes an array, or a range that has size()");
      return static_cast<size_t>(range.size());
    }
  }

  [[nodiscard]] size_t bytes() const noexcept { return capacity_ * (per_key + sizeof(void*)); }

  void sort() noexcept {
    const auto precedes = [&](const slot* a, const slot* b) { return order_.less(a->key, b->key); };
    slot* const* const all = detail::merge_sort(sorted_, sorted_ + capacity_, made_, precedes);
    for (size_t i = 0; i < made_; ++i) {
      if (i == 0 || precedes(sorted_[distinct_ - 1], all[i])) sorted_[distinct_++] = all[i];
    }
  }

  const Order& order_;
  Alloc& alloc_;
  const size_t capacity_;
  size_t made_ = 0;
  size_t distinct_ = 0;
  slot* slots_ = nullptr;
  slot** sorted_ = nullptr;
  alignas(slot) unsigned char inside_[inside_bytes];  // A few keys need no allocation.
};

}  // namespace grain::detail::cf
