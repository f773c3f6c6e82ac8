// The copies that a cursor steps among. They lie in the cursor itself, so it never allocates.
//
//     slots     . . . a b c d e . . .      in key order, whichever way they were read
//                     |   |   |
//                first_  at_  last_        all null if there are none
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/container.h>

#include <new>
#include <type_traits>
#include <utility>

namespace grain::detail {

template <class Item>
class cursor_batch {
  static constexpr size_t budget = 4096;  // In bytes.

 public:
  // Of four slots, two are on one side of any item: one for a seek and one for the step after it.
  static constexpr size_t capacity = budget / sizeof(Item) < 4 ? 4 : budget / sizeof(Item);

  struct slots {
    Item* begin;
    Item* end;
  };

  // Puts at most `most` items into an empty batch, which is then on the first that was added.
  template <direction Way>
  class filler {
    static constexpr bool up = Way == direction::ascending;

   public:
    filler(cursor_batch& batch, slots room, size_t most) noexcept
        : batch_(batch), start_(up ? room.begin : room.end), edge_(start_) {
      const auto size = static_cast<size_t>(room.end - room.begin);
      const size_t count = most < size ? most : size;
      limit_ = up ? start_ + count : start_ - count;
    }
    filler(const filler&) = delete;
    filler& operator=(const filler&) = delete;

    ~filler() {
      if (edge_ == start_) return;
      batch_.first_ = up ? start_ : edge_;
      batch_.last_ = (up ? edge_ : start_) - 1;
      batch_.at_ = up ? batch_.first_ : batch_.last_;
    }

    // Takes an item, or its key and value. Returns whether there is room for another.
    template <class... Parts>
    GRAIN_INLINE bool add(Parts&&... parts) noexcept {
      Item* const edge = up ? edge_ + 1 : edge_ - 1;
      void* const slot = up ? edge_ : edge;
      if constexpr (sizeof...(Parts) == 1) {
        ::new (slot) Item(std::forward<Parts>(parts)...);
      } else {
        ::new (slot) Item{std::forward<Parts>(parts)...};
      }
      edge_ = edge;
      return edge != limit_;
    }

   private:
    cursor_batch& batch_;
    Item* start_;
    Item* edge_;
    Item* limit_;
  };

  // Empties a batch, but leaves its current item in its slot for as long as this lives.
  class spared {
   public:
    explicit spared(cursor_batch& batch) noexcept : item_(batch.at_), free_(batch.all_slots()) {
      if (item_ == nullptr) return;
      destroy(batch.first_, item_);
      destroy(item_ + 1, batch.last_ + 1);
      batch.forget();
      if (item_ - free_.begin < free_.end - item_) {
        free_.begin = item_ + 1;
      } else {
        free_.end = item_;
      }
    }
    spared(const spared&) = delete;
    spared& operator=(const spared&) = delete;

    ~spared() {
      if (item_ != nullptr) item_->~Item();
    }

    [[nodiscard]] slots free_slots() const noexcept { return free_; }

   private:
    Item* item_;
    slots free_;
  };

  cursor_batch() noexcept {}
  cursor_batch(cursor_batch&& other) noexcept { take(other); }
  cursor_batch& operator=(cursor_batch&& other) noexcept {
    if (this == &other) return *this;
    clear();
    take(other);
    return *this;
  }
  ~cursor_batch() { clear(); }

  [[nodiscard]] bool empty() const noexcept { return at_ == nullptr; }
  [[nodiscard]] Item& current() noexcept { return *at_; }
  [[nodiscard]] const Item& current() const noexcept { return *at_; }
  [[nodiscard]] slots all_slots() noexcept { return {items_, items_ + capacity}; }

  // The item that is so many steps from the current one, or null.
  [[nodiscard]] GRAIN_INLINE const Item* peek(ptrdiff_t steps) const noexcept {
    return !empty() && steps >= first_ - at_ && steps <= last_ - at_ ? at_ + steps : nullptr;
  }

  // False if there is no further item. The batch is then on the same one.
  template <direction Way>
  GRAIN_INLINE bool step() noexcept {
    if (at_ == (Way == direction::ascending ? last_ : first_)) return false;
    at_ += Way == direction::ascending ? 1 : -1;
    return true;
  }

  // Storing place() again changes nothing. After a call that was not inlined, it lets the compiler
  // keep the place in a register through a loop of steps.
  [[nodiscard]] Item* place() noexcept { return at_; }
  GRAIN_INLINE void restate(Item* same) noexcept { at_ = same; }

  void clear() noexcept {
    if (!empty()) destroy(first_, last_ + 1);
    forget();
  }

 private:
  static void destroy(Item* begin, Item* end) noexcept {
    if constexpr (!std::is_trivially_destructible_v<Item>) {
      for (; begin != end; ++begin) begin->~Item();
    }
  }

  void forget() noexcept { first_ = at_ = last_ = nullptr; }

  void take(cursor_batch& other) noexcept {
    if (other.empty()) return;
    first_ = items_;
    at_ = first_ + (other.at_ - other.first_);
    last_ = first_ + (other.last_ - other.first_);
    for (Item *from = other.first_, *to = first_; to <= last_; ++from, ++to) {
      ::new (static_cast<void*>(to)) Item(std::move(*from));
    }
    other.clear();
  }

  Item* first_ = nullptr;
  Item* at_ = nullptr;
  Item* last_ = nullptr;
  union {
    Item items_[capacity];
  };
};

}  // namespace grain::detail
