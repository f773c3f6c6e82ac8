// A place in an ordered map that lasts from call to call, and holds nothing of the map's.
//
// A cursor has copies of a batch of neighbouring items, which one scan gave it, and steps among
// them. At either end of the batch it scans again from the key that it is on, and passes over that
// key. So the batches follow each other with no gap and no overlap: a key that has been present
// since the seek is in the one that covers its place, and every item was read after the seek.
//
// The batches grow, so that a seek copies little and a long walk seldom searches.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/panic.h>
#include <grain/lib/status.h>
#include <grain/trees/common/cursor_batch.h>
#include <grain/trees/entry.h>
#include <grain/trees/keys/bounds.h>

#include <type_traits>
#include <utility>

namespace grain::detail {

template <class Cursor, direction Way, class From, class To>
class item_range;

// `Reads` is the map's ordered_reads. One thread at a time may use a cursor, and only while the map
// lives and has not been moved.
template <class Reads, class Order, class V>
class map_cursor {
  using order = Order;
  using K = typename Order::key_type;
  static constexpr bool has_values =
      !std::is_same_v<V, no_value> && std::is_copy_constructible_v<V>;
  using item = std::conditional_t<has_values, entry<K, V>, K>;
  using batch = cursor_batch<item>;
  static constexpr direction up = direction::ascending;
  static constexpr direction down = direction::descending;

 public:
  // The source is left on no item, and may seek again.
  map_cursor(map_cursor&&) noexcept = default;
  map_cursor& operator=(map_cursor&&) noexcept = default;

  // Each of these returns whether the cursor is now on an item. A seek reads the map afresh.

  // The first item at or after `key`.
  template <class Q = K>
  bool seek(const Q& key) noexcept {
    return start<up>(Order::as_key(key));
  }
  // The last item at or before `key`.
  template <class Q = K>
  bool seek_floor(const Q& key) noexcept {
    return start<down>(Order::as_key(key));
  }
  bool seek_first() noexcept { return start<up>(unbounded{}); }
  bool seek_last() noexcept { return start<down>(unbounded{}); }

  // A cursor that is on no item stays so until it seeks.
  GRAIN_INLINE bool next() noexcept { return step<up>(); }
  GRAIN_INLINE bool prev() noexcept { return step<down>(); }

  [[nodiscard]] bool valid() const noexcept { return !batch_.empty(); }

  // These need valid(). They refer to copies, which are good until the cursor moves or is moved.
  [[nodiscard]] const K& key() const noexcept { return key_of(current()); }
  [[nodiscard]] const V& value() const noexcept requires has_values { return current().value; }

  // The key that is `steps` further on, or further back if that is negative, if the cursor has a
  // copy of it already. Otherwise null. It is for prefetching what a key points to.
  [[nodiscard]] GRAIN_INLINE const K* peek(ptrdiff_t steps) const noexcept {
    const item* held = batch_.peek(steps);
    return held != nullptr ? __builtin_addressof(key_of(*held)) : nullptr;
  }

 private:
  friend Reads;
  template <class, direction, class, class>
  friend class item_range;

  static constexpr size_t first_length = std::is_trivially_copyable_v<item> ? 8 : 4;
  static constexpr size_t growth = std::is_trivially_copyable_v<item> ? 4 : 2;

  explicit map_cursor(const Reads& map) noexcept : map_(&map) {}

  template <class Item>
  static GRAIN_INLINE auto& key_of(Item& held) noexcept {
    if constexpr (has_values) {
      return held.key;
    } else {
      return held;
    }
  }

  [[nodiscard]] GRAIN_INLINE const item& current() const noexcept {
    GRAIN_ASSERT(valid(), "cursor: it is on no item");
    return batch_.current();
  }

  // Whether the cursor's item lies beyond `bound`, a result of as_key().
  template <direction Way, class Bound>
  [[nodiscard]] GRAIN_INLINE bool is_beyond(const Bound& bound) const noexcept {
    return is_past<Way>(map_->ordering(), __builtin_addressof(bound), key());
  }

  template <direction Way>
  GRAIN_INLINE bool step() noexcept {
    if (batch_.template step<Way>()) [[likely]] {
      return true;
    }
    batch_.restate(go_on<Way>());
    return valid();
  }

  // `from` may refer to the current item, which therefore outlasts the scan.
  template <direction Way, class From>
  bool start(const From& from) noexcept {
    const typename batch::spared old(batch_);
    length_ = first_length;
    const status result = read<Way>(from, old.free_slots());
    if (result != status::ok && !valid()) read_one<Way, false>(from, old.free_slots());
    return valid();
  }

  // A step out of the batch. Returns the item that the cursor is then on, or null.
  template <direction Way>
  GRAIN_NOINLINE item* go_on() noexcept {
    if (!valid()) return nullptr;
    const K from(std::move(key_of(batch_.current())));
    batch_.clear();
    if (length_ < batch::capacity) length_ *= growth;
    const status result = read<Way>(from, batch_.all_slots());
    if (!valid() || !(is_beyond<Way>(from) || batch_.template step<Way>())) {
      batch_.clear();
      if (result != status::ok) read_one<Way, true>(from, batch_.all_slots());
    }
    return batch_.place();
  }

  // Fills the empty batch from `from` on. With no_memory, it has the first few items or none.
  template <direction Way, class From>
  GRAIN_NOINLINE status read(const From& from, typename batch::slots room) noexcept {
    typename batch::template filler<Way> out(batch_, room, length_);
    auto take = [&out](const K& key, [[maybe_unused]] const V& value) {
      if constexpr (has_values) {
        return out.add(key, value);
      } else {
        return out.add(key);
      }
    };
    return map_->template over<Way>(from, unbounded{}, take);
  }

  // For when a scan lacks memory, since a neighbour query needs none. Only a map that copies its
  // values has such scans.
  template <direction Way, bool Strict, class From>
  GRAIN_COLD void read_one([[maybe_unused]] const From& from, typename batch::slots room) noexcept {
    if constexpr (std::is_copy_constructible_v<V>) {
      optional<entry<K, V>> found = map_->template near<Way, Strict>(from);
      if (!found) return;
      typename batch::template filler<Way> out(batch_, room, 1);
      if constexpr (has_values) {
        out.add(std::move(found->key), std::move(found->value));
      } else {
        out.add(std::move(found->key));
      }
    }
  }

  const Reads* map_;
  size_t length_ = first_length;  // How many items the latest scan asked for.
  batch batch_;
};

}  // namespace grain::detail
