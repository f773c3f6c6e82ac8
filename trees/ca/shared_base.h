// A lookup's hold on one base, which keeps writers out and lets other lookups in. It is for a tree
// that `shares_lookups`.
#pragma once

#include <grain/trees/ca/locking.h>

namespace grain::detail::ca {

template <class Tree>
class shared_base {
  using base_type = typename Tree::base_type;

 public:
  // The tree is initialized.
  template <class Probe>
  GRAIN_INLINE shared_base(operation<Tree>& op, const Probe& probe) noexcept
      : base_(route(op.tree, probe)), slot_(op.tree.readers.try_enter(*base_)) {
    if (slot_ == nullptr) [[unlikely]] {
      bool is_guest = false;
      base_ = pin(op, probe, is_guest);
      is_guest_ = is_guest;
    }
  }

  GRAIN_INLINE ~shared_base() {
    if (slot_ != nullptr) [[likely]] {
      reader_slots::leave(*slot_);
    } else if (is_guest_) {
      base_->pins.remove_guest();
    } else {
      base_->pins.remove();
    }
  }

  shared_base(const shared_base&) = delete;
  shared_base& operator=(const shared_base&) = delete;

  [[nodiscard]] GRAIN_INLINE const base_type& get() const noexcept { return *base_; }

 private:
  template <class Probe>
  static GRAIN_INLINE base_type* route(const Tree& tree, const Probe& probe) noexcept {
    const link root = tree.root();
    if (persistent::is_leaf(root)) return persistent::as<base_type>(root);
    return with_isa<Tree::order::vectored>([&, root](auto isa) GRAIN_INLINE_LAMBDA {
      return Tree::routes::base_for(tree.context, root, probe, isa);
    });
  }

  template <class Probe>
  GRAIN_NOINLINE static base_type* pin(operation<Tree>& op, const Probe& probe,
                                       bool& is_guest) noexcept {
    const target goal{__builtin_addressof(probe), aim::at};
    auto at = lock_or_be_guest(op, goal, false, is_guest);
    if (!is_guest && at.base->needs_adapting()) [[unlikely]] {
      unlock_base(op, at);  // A pinned base cannot adapt.
      at = lock_or_be_guest(op, goal, false, is_guest);
    }
    if (is_guest) return at.base;
    op.tree.readers.note_read(*at.base, Tree::policy::bias_after, op.tree.context.allocator());
    at.base->pins.add();
    at.base->lock.unlock();
    return at.base;
  }

  base_type* base_;
  reader_slots::slot* slot_;
  bool is_guest_ = false;
};

}  // namespace grain::detail::ca
