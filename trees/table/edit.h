// One change to one key, for the write protocol of either tree. Unlike a map's, it decides by the
// value that it is shown, so that a take can depend on the value's size.
//
// The copy of the value is made when a decision first needs it. So a call that is
// refused allocates nothing, and says why even in a full table.
#pragma once

#include <grain/trees/common/change.h>
#include <grain/trees/table/state.h>

namespace grain::detail::table {

class edit {
 public:
  enum class kind { put, put_if_absent, swap, add, remove };

  GRAIN_INLINE edit(grain_table& table, kind what, bytes_view which) noexcept
      : key_(which), table_(table), kind_(what) {}
  GRAIN_INLINE ~edit() { table_.blobs.destroy(unpublished_); }
  edit(const edit&) = delete;
  edit& operator=(const edit&) = delete;

  static constexpr bool reads_value = true;
  static constexpr bool takes_value = false;
  static constexpr bool may(action step) noexcept { return step != action::modify; }

  [[nodiscard]] GRAIN_INLINE const bytes_view& key() const noexcept { return key_; }
  [[nodiscard]] GRAIN_INLINE const bytes_view& new_key() const noexcept { return key_; }
  [[nodiscard]] GRAIN_INLINE const cell& new_value() const noexcept { return after_; }

  // `held` is null if the key is absent. The caller is in a section in which that was true.
  GRAIN_INLINE action decide(const cell* held) noexcept {
    before = held != nullptr ? *held : cell();
    switch (kind_) {
      case kind::put:
        break;
      case kind::put_if_absent:
        if (held != nullptr) return refuse(GRAIN_EXISTS);
        break;
      case kind::swap:
        if (held == nullptr) return refuse(GRAIN_NOT_FOUND);
        if (before.view() != expected) return refuse(GRAIN_MISMATCH);
        break;
      case kind::add:
        return decide_sum(held != nullptr);
      case kind::remove:
        if (held == nullptr) return refuse(GRAIN_NOT_FOUND);
        found_size = before.view().size();
        return found_size > capacity ? refuse(GRAIN_SHORT_BUFFER) : action::erase;
    }
    return copy_value() ? store(held != nullptr) : refuse(GRAIN_NO_MEMORY);
  }

  // Makes the new cell from `value`. False if memory has run out.
  GRAIN_INLINE bool copy_value() noexcept {
    if (value.size() <= cell::inline_limit) [[likely]] {
      after_ = cell(value);
      return true;
    }
    if (unpublished_ == nullptr) unpublished_ = table_.blobs.make(value);
    after_ = cell(unpublished_, static_cast<uint32_t>(value.size()));
    return unpublished_ != nullptr;
  }

  [[nodiscard]] bool removes() const noexcept { return kind_ == kind::remove; }

  // The last decision was carried out. After this, `before` can no longer be read.
  GRAIN_INLINE void commit() noexcept {
    unpublished_ = nullptr;
    if (blob* replaced = before.outside()) table_.blobs.retire(replaced);
  }

  // The request.
  bytes_view value;
  bytes_view expected;
  int64_t amount = 0;
  size_t capacity = SIZE_MAX;  // The longest value that may be removed.

  // The last decision.
  cell before;
  int64_t sum = 0;
  size_t found_size = 0;
  grain_status refusal = GRAIN_OK;

 private:
  GRAIN_INLINE action refuse(grain_status why) noexcept {
    refusal = why;
    return action::none;
  }

  static GRAIN_INLINE action store(bool present) noexcept {
    return present ? action::assign : action::insert;
  }

  GRAIN_INLINE action decide_sum(bool present) noexcept {
    int64_t count = 0;
    if (present) {
      const bytes_view held = before.view();
      if (held.size() != sizeof(count)) return refuse(GRAIN_NOT_A_COUNTER);
      __builtin_memcpy(&count, held.data(), sizeof(count));
    }
    if (__builtin_add_overflow(count, amount, &sum)) return refuse(GRAIN_OVERFLOW);
    after_ = cell(bytes_view(&sum, sizeof(sum)));
    return store(present);
  }

  bytes_view key_;
  cell after_;
  grain_table& table_;
  kind kind_;
  blob* unpublished_ = nullptr;
};

}  // namespace grain::detail::table
