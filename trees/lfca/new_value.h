// The value that a write will store. It is made at most once, however often the write is tried.
//
// `Source` is the value type, for a copy, or a value maker. With `Exposed`, the user's code may run
// between two tries. Both forms have:
//
//     slot(op)         what goes in the leaf. Null if memory has run out
//     keep()           call it before the user's code runs
//     needs_source()   whether a later try would use a maker's arguments
#pragma once

#include <grain/trees/common/arguments.h>
#include <grain/trees/lfca/operation.h>
#include <grain/trees/node/value_maker.h>

namespace grain::detail::lfca {

template <class Tree, class Source, bool Exposed>
class new_plain_value {
  using V = typename Tree::mapped_type;
  static constexpr bool is_moved = std::is_same_v<Source, moved_value<V>>;
  static constexpr bool is_made = is_value_maker<Source> && !is_moved;

 public:
  GRAIN_INLINE new_plain_value(Tree& /*tree*/, const Source* source) noexcept : source_(source) {}

  GRAIN_INLINE const V* slot(operation<Tree>& /*op*/) noexcept {
    if constexpr (is_made) {
      if (!made_) made_.emplace(produce(*source_.get()));
      return __builtin_addressof(*made_);
    } else if constexpr (is_moved) {
      return source_.get()->from;  // Plain bytes are copied, so a call that fails takes nothing.
    } else {
      return source_.get();
    }
  }
  void keep() noexcept { source_.keep(); }

  [[nodiscard]] bool needs_source() const noexcept {
    if constexpr (is_made) return !made_;
    return false;
  }

 private:
  argument<Source, Exposed && !is_value_maker<Source>> source_;
  [[no_unique_address]] std::conditional_t<is_made, optional<V>, no_value> made_;
};

// The box is allocated first and filled last, so only a write that has lost a race can end with a
// value that it did not store. An rvalue then goes back to the caller. Call fill() when nothing is
// left but the swap, and hand_over() once that has succeeded.
template <class Tree, class Source, bool Exposed>
class new_boxed_value {
  using V = typename Tree::mapped_type;
  using box = value_box<V>;
  static constexpr bool is_moved = std::is_same_v<Source, moved_value<V>>;

 public:
  new_boxed_value(Tree& tree, const Source* source) noexcept : tree_(tree), source_(source) {}

  GRAIN_INLINE ~new_boxed_value() {
    if (slot_.box != nullptr) [[unlikely]] {
      discard();
    }
  }

  const boxed<V>* slot(operation<Tree>& op) noexcept {
    if (slot_.box == nullptr) slot_.box = op.template create<box>();
    return slot_.box != nullptr ? &slot_ : nullptr;
  }

  void fill() noexcept {
    if (std::exchange(filled_, true)) return;
    ::new (static_cast<void*>(__builtin_addressof(slot_.box->value))) V(produce(*source_.get()));
  }

  void hand_over() noexcept { slot_.box = nullptr; }

  void keep() noexcept {
    if (!filled_) source_.keep();
  }

  // Nobody else may touch an rvalue.
  [[nodiscard]] bool needs_source() const noexcept {
    return is_value_maker<Source> && !is_moved && !filled_;
  }

 private:
  GRAIN_COLD void discard() noexcept {
    if (!filled_) return tree_.nodes.allocator().deallocate(slot_.box, sizeof(box), alignof(box));
    if constexpr (is_moved) {
      V* given = source_.get()->from;
      if constexpr (std::is_move_assignable_v<V>) {
        *given = std::move(slot_.box->value);
      } else {
        overwrite<false>(given, moved_value<V>{__builtin_addressof(slot_.box->value)});
      }
    }
    tree_.nodes.destroy(slot_.box);
  }

  Tree& tree_;
  argument<Source, Exposed && !is_value_maker<Source>> source_;
  boxed<V> slot_{nullptr};
  bool filled_ = false;
};

template <class Tree, class Source, bool Exposed>
using new_value = std::conditional_t<Tree::values::in_boxes, new_boxed_value<Tree, Source, Exposed>,
                                     new_plain_value<Tree, Source, Exposed>>;

}  // namespace grain::detail::lfca
