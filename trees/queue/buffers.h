// The two buffers of one CPU. They are sequential, and need of an item only that it can be moved or
// copied into place.
#pragma once

#include <grain/trees/container.h>
#include <grain/trees/node/slots.h>

#include <new>
#include <utility>

namespace grain::detail::queue {

// Items in a row, which leave at either end. Room at the front is reused once all have left.
template <class Item, size_t Capacity>
class row {
 public:
  row() noexcept {}
  ~row() { items_.destroy(first_, size()); }

  [[nodiscard]] size_t size() const noexcept { return end_ - first_; }
  [[nodiscard]] bool empty() const noexcept { return end_ == first_; }
  Item& front() noexcept { return at(first_); }
  Item& back() noexcept { return at(end_ - 1); }
  Item& from_back(size_t n) noexcept { return at(end_ - 1 - n); }

  template <class... Parts>
  void push_back(Parts&&... parts) noexcept {
    if (empty()) first_ = end_ = 0;
    ::new (static_cast<void*>(items_.at(end_++))) Item{std::forward<Parts>(parts)...};
  }
  void pop_front() noexcept { items_.destroy(first_++, 1); }
  void pop_back() noexcept { items_.destroy(--end_, 1); }

 protected:
  GRAIN_INLINE Item& at(size_t i) noexcept { return *items_.at(i); }

  // Moves `from` to a dead place.
  GRAIN_INLINE void put(size_t to, Item& from) noexcept {
    ::new (static_cast<void*>(items_.at(to))) Item(std::move(from));
  }
  GRAIN_INLINE void relocate(size_t to, size_t from) noexcept {
    put(to, at(from));
    items_.destroy(from, 1);
  }
  GRAIN_INLINE Item extract(size_t from) noexcept {
    Item taken(std::move(at(from)));
    items_.destroy(from, 1);
    return taken;
  }

  size_t first_ = 0;
  size_t end_ = 0;

 private:
  slots<Item, Capacity, false> items_;
};

// A binary heap, with its least item in front.
template <class Item, size_t Capacity>
class heap : row<Item, Capacity> {
  using base = row<Item, Capacity>;
  using base::at;
  using base::end_;
  using base::extract;
  using base::put;
  using base::relocate;

 public:
  using base::back;
  using base::empty;
  using base::from_back;
  using base::front;
  using base::pop_back;
  using base::size;

  GRAIN_INLINE void push(const auto& order, Item item) noexcept { rise(order, end_++, item); }

  // The hole sinks to the bottom, which takes no branch that depends on a key.
  Item pop(const auto& order) noexcept {
    Item least = extract(0);
    const size_t last = --end_;
    if (last == 0) return least;
    size_t hole = 0;
    for (size_t child = 1; child < last; hole = child, child = 2 * hole + 1) {
      if (child + 1 < last) child += size_t{order.less(at(child + 1).key, at(child).key)};
      relocate(hole, child);
    }
    Item moved = extract(last);
    rise(order, hole, moved);
    return least;
  }

  // Ascending order is a heap's order too.
  void sort(const auto& order) noexcept {
    const size_t count = end_;
    while (end_ != 0) {
      Item least = pop(order);
      put(end_, least);
    }
    end_ = count;
    for (size_t i = 0; i < count / 2; ++i) {
      Item greater = extract(i);
      relocate(i, count - 1 - i);
      put(count - 1 - i, greater);
    }
  }

 private:
  GRAIN_INLINE void rise(const auto& order, size_t hole, Item& item) noexcept {
    for (; hole != 0 && order.less(item.key, at((hole - 1) / 2).key); hole = (hole - 1) / 2) {
      relocate(hole, (hole - 1) / 2);
    }
    put(hole, item);
  }
};

template <class Item, size_t MaxBatch, size_t MaxBuffer>
struct buffers : container_node {
  buffers() noexcept {}

  [[nodiscard]] size_t size() const noexcept { return batch.size() + pushed.size(); }

  // For these three there must be an item.

  GRAIN_INLINE bool batch_leads(const auto& order) noexcept {
    return pushed.empty() || (!batch.empty() && order.less(batch.front().key, pushed.front().key));
  }

  Item& least(const auto& order) noexcept {
    return batch_leads(order) ? batch.front() : pushed.front();
  }

  GRAIN_INLINE Item take_least(const auto& order) noexcept {
    if (!batch_leads(order)) return pushed.pop(order);
    Item taken(std::move(batch.front()));
    batch.pop_front();
    return taken;
  }

  uint64_t taken_at = 0;      // The queue's count of arrivals, just before the batch was taken.
  bool found_none = false;    // The tree was empty then.
  size_t unspilled = 0;       // Pushes since `pushed` last went to the tree.
  row<Item, MaxBatch> batch;  // Ascending.
  heap<Item, MaxBuffer> pushed;
};

}  // namespace grain::detail::queue
