// How a leaf holds a value.
//
// Plain bytes lie in the leaf. Any other value has a box, which all versions of the leaf share, so
// copying a leaf copies no value. A box has one slot in a version of the tree, and the edit that
// empties or overwrites that slot drops it. Once published, its value does not change while any
// reader can reach it.
#pragma once

#include <grain/trees/keys/plain_destructor.h>
#include <grain/trees/persistent/node.h>

namespace grain::detail::lfca {

// It is published only with a value, which lfca/new_value.h makes.
template <class V>
struct value_box : persistent::node_header {
  static constexpr uint8_t own_kind = persistent::value_kind;

  value_box() noexcept {}
  ~value_box() { value.~V(); }

  union {
    V value;
  };
};

template <class V>
struct boxed {
  explicit boxed(value_box<V>* own) noexcept : box(own) {}
  boxed(const boxed&) = default;

  // Not trivial, so that the leaf is not packed and a snapshot's references to its keys last.
  // NOLINTNEXTLINE(modernize-use-equals-default,bugprone-unhandled-self-assignment)
  boxed& operator=(const boxed& other) noexcept {
    box = other.box;
    return *this;
  }

  value_box<V>* box;
};

template <class V>
struct value_storage {
  static constexpr bool in_boxes = !is_plain_bytes<V>;
  using slot = std::conditional_t<in_boxes, boxed<V>, V>;

  static GRAIN_INLINE const V& value_in(const slot& held) noexcept {
    if constexpr (in_boxes) {
      return held.box->value;
    } else {
      return held;
    }
  }

  // Turns fn(key, value) into a function of a key and a slot.
  template <class Fn>
  static GRAIN_INLINE decltype(auto) on_slots(Fn& fn) noexcept {
    if constexpr (in_boxes) {
      return [&fn](const auto& key, const slot& held) { return fn(key, value_in(held)); };
    } else {
      return (fn);
    }
  }

  // For an edit whose new version has no place for the value.
  template <class Draft>
  static GRAIN_INLINE void drop([[maybe_unused]] Draft& draft,
                                [[maybe_unused]] const slot& held) noexcept {
    if constexpr (in_boxes) draft.drop(held.box);
  }
};

}  // namespace grain::detail::lfca
