// The keys that a call on several of them names: each copied into a slot, and then sorted.
#pragma once

#include <grain/lib/host.h>
#include <grain/trees/common/merge_sort.h>
#include <grain/trees/node/sorted_keys.h>

#include <new>
#include <type_traits>

namespace grain::detail {

template <class Range>
size_t length_of(const Range& range) noexcept {
  if constexpr (std::is_bounded_array_v<Range>) {
    return std::extent_v<Range>;
  } else {
    static_assert(
        requires { range.size(); },
        "a bulk operation or a transaction takes an array, or a range that has size()");
    return static_cast<size_t>(range.size());
  }
}

// A `Slot` has a `key`.
template <class Slot, class Alloc>
class key_slots {
 public:
  // Room for `capacity` keys, unless memory has run out.
  key_slots(Alloc& alloc, size_t capacity) noexcept : alloc_(alloc), capacity_(capacity) {
    void* room = inside_;
    if (capacity > inside_capacity) {
      room = capacity <= PTRDIFF_MAX / (2 * per_key) ? alloc.allocate(bytes(), alignof(Slot))
                                                     : nullptr;
    }
    slots_ = static_cast<Slot*>(room);
    if (room != nullptr) sorted_ = reinterpret_cast<Slot**>(slots_ + capacity);
  }

  ~key_slots() {
    for (size_t i = 0; i < added_; ++i) slots_[i].~Slot();
    if (has_room() && capacity_ > inside_capacity) {
      alloc_.deallocate(slots_, bytes(), alignof(Slot));
    }
  }

  key_slots(const key_slots&) = delete;
  key_slots& operator=(const key_slots&) = delete;

  [[nodiscard]] bool has_room() const noexcept { return slots_ != nullptr; }

  // make() returns the slot.
  template <class Make>
  Slot& add(Make make) noexcept {
    if (added_ == capacity_) grain_host_panic("a range has more items than its size()");
    sorted_[size_] = ::new (static_cast<void*>(slots_ + added_++)) Slot(make());
    return *sorted_[size_++];
  }

  // In the order of adding.
  [[nodiscard]] Slot& added(size_t i) const noexcept { return slots_[i]; }

  // Equivalent keys stay in the order of adding.
  template <class Order>
  void sort(const Order& order) noexcept {
    Slot** result = detail::merge_sort(
        sorted_, sorted_ + capacity_, size_,
        [&](const Slot* a, const Slot* b) { return order.less(a->key, b->key); });
    if (result != sorted_) __builtin_memcpy(sorted_, result, size_ * sizeof(void*));
  }

  // The rest is for after sort().

  // Of equivalent keys, it leaves only the first.
  template <class Order>
  void drop_repeats(const Order& order) noexcept {
    size_t kept = 0;
    for (size_t i = 0; i < size_; ++i) {
      if (i == 0 || order.less(sorted_[kept - 1]->key, sorted_[i]->key))
        sorted_[kept++] = sorted_[i];
    }
    size_ = kept;
  }

  [[nodiscard]] size_t size() const noexcept { return size_; }
  [[nodiscard]] Slot* operator[](size_t i) const noexcept { return sorted_[i]; }
  [[nodiscard]] Slot* const* begin() const noexcept { return sorted_; }
  [[nodiscard]] Slot* const* end() const noexcept { return sorted_ + size_; }

  // The first slot with this key, or null.
  template <class Order, class Key>
  [[nodiscard]] Slot* find(const Order& order, const Key& key) const noexcept {
    const size_t i =
        partition_point(0, size_, [&](size_t n) { return order.less(sorted_[n]->key, key); });
    return i == size_ || order.less(key, sorted_[i]->key) ? nullptr : sorted_[i];
  }

 private:
  static constexpr size_t per_key = sizeof(Slot) + sizeof(void*);
  static constexpr size_t inside_bytes = 512;
  static constexpr size_t inside_capacity = inside_bytes / per_key;
  static_assert(inside_capacity <= short_sort, "a few keys have no spare array for the sort");

  [[nodiscard]] size_t bytes() const noexcept { return capacity_ * (per_key + sizeof(void*)); }

  Alloc& alloc_;
  const size_t capacity_;
  size_t added_ = 0;
  size_t size_ = 0;
  Slot* slots_ = nullptr;
  Slot** sorted_ = nullptr;
  alignas(Slot) unsigned char inside_[inside_bytes];  // A few keys need no allocation.
};

}  // namespace grain::detail
