// A cursor's walk in one direction, as an input range for range-for and std::ranges.
#pragma once

#include <grain/trees/common/cursor.h>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace grain::detail {

// It goes from `From` to `To`, both included, and either may be `unbounded`. The range owns the
// cursor and the bounds, and its iterators refer to it.
template <class Cursor, direction Way, class From, class To>
class item_range {
 public:
  struct sentinel {};

  class iterator {
   public:
    using value_type = typename Cursor::item;
    using difference_type = std::ptrdiff_t;

    // The item is a copy, which is good until the next step.
    const value_type& operator*() const noexcept { return range_->current(); }
    const value_type* operator->() const noexcept { return __builtin_addressof(**this); }

    GRAIN_INLINE iterator& operator++() noexcept {
      on_item_ = range_->step();
      return *this;
    }
    void operator++(int) noexcept { ++*this; }

    friend bool operator==(const iterator& at, sentinel) noexcept { return !at.on_item_; }

   private:
    friend item_range;
    iterator(item_range& range, bool on_item) noexcept : range_(&range), on_item_(on_item) {}

    item_range* range_;
    bool on_item_;
  };

  item_range(Cursor cursor, From from, To to) noexcept
      : cursor_(std::move(cursor)), from_(std::move(from)), to_(std::move(to)) {}

  // Each call seeks afresh, and the earlier iterators are then no good.
  [[nodiscard]] iterator begin() noexcept { return {*this, seek() && is_inside()}; }
  [[nodiscard]] sentinel end() const noexcept { return {}; }

 private:
  bool seek() noexcept {
    if constexpr (std::is_same_v<From, unbounded>) {
      return cursor_.template start<Way>(from_);
    } else {
      return cursor_.template start<Way>(Cursor::order::as_key(from_));
    }
  }

  GRAIN_INLINE bool step() noexcept { return cursor_.template step<Way>() && is_inside(); }

  [[nodiscard]] GRAIN_INLINE bool is_inside() const noexcept {
    if constexpr (std::is_same_v<To, unbounded>) {
      return true;
    } else {
      return !cursor_.template is_beyond<Way>(Cursor::order::as_key(to_));
    }
  }

  [[nodiscard]] const typename Cursor::item& current() const noexcept { return cursor_.current(); }

  Cursor cursor_;
  From from_;
  To to_;
};

}  // namespace grain::detail
