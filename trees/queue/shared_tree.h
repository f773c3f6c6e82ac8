// The CA tree as a priority queue: adding items anywhere, and taking them from the front.
//
// A taker locks bases from the first up to one that has an item, and holds them all, so that item
// is the least. All other waits for a base are made holding none. No scan runs, so nothing is
// pinned. The tree is initialized.
#pragma once

#include <grain/trees/ca/range.h>
#include <grain/trees/ca/write.h>
#include <grain/trees/queue/inserter.h>

namespace grain::detail::queue {

// One call's use of the tree.
template <class Tree>
class tree_visit {
  using bounded_base = typename Tree::bounded_base;
  using K = typename Tree::key_type;
  using V = typename Tree::mapped_type;
  static constexpr direction up = direction::ascending;
  static constexpr const K* no_bound = nullptr;
  static constexpr size_t look_ahead = 4;
  // So many items added at once score as one calm use. Without that, bases would split until each
  // item needed a lock of its own.
  static constexpr size_t items_per_use = 16;

 public:
  explicit tree_visit(Tree& tree) noexcept : op_(tree) {}

  // A slot is still locked, so no destructor of the user's may run.
  ~tree_visit() {
    if constexpr (Tree::calls_back) op_.leave_garbage();
  }

  [[nodiscard]] bool add(const K& key, const V& value) noexcept {
    map_change<if_absent::insert, if_present::refuse, K, V, ignore_value, false> change(
        key, __builtin_addressof(value), {});
    return ca::try_write<ca::start::locked>(op_, change) == status::ok;
  }

  // Moves items from the back of an ascending row while more(), locking each base once. False if
  // memory ran out; the item that was refused is then still in the row.
  template <class Row, class More>
  bool add_from_back(Row& items, More more) noexcept {
    while (more()) {
      const bounded_base at = lock({&items.back().key, ca::aim::at});
      const auto is_here = [&](const K& key) {
        return at.lower == nullptr || !tree().context.less(key, *at.lower);
      };
      const size_t before = items.size();
      descending_inserter<Tree> inserter(tree(), *at.base);
      bool added = true;
      do {
        if (inserter.is_sparse() && items.size() > look_ahead) {
          const K& later = items.from_back(look_ahead).key;
          if (is_here(later)) inserter.anticipate(later);
        }
        added = inserter.insert(items.back().key, items.back().value);
        if (added) items.pop_back();
      } while (added && more() && is_here(items.back().key));
      at.base->lock.add(static_cast<int>((before - items.size()) / items_per_use) *
                        Tree::policy::uncontended);
      ca::unlock_base(op_, at);
      if (!added) return false;
    }
    return true;
  }

  // Offers the least items in order to take(const K&, V&), and removes them, until it has `most` or
  // take() returns false. Of a small tree it takes about one part in `shares`. If there is no item
  // it calls if_empty(), with the whole tree locked.
  template <class Take, class IfEmpty>
  void take_least(size_t most, size_t shares, Take take, IfEmpty if_empty) noexcept {
    const bounded_base first = lock(ca::start_of<up>(no_bound));
    bounded_base last = first;
    auto run = ca::first_run<up>(tree(), *last.base, no_bound);
    while (run.size == 0 && last.upper != nullptr) {
      last = lock({last.upper, ca::aim::at});
      run = ca::first_run<up>(tree(), *last.base, no_bound);
    }
    if (run.size == 0) if_empty();
    if (most > 1 && first.upper == nullptr) {
      const size_t share = static_cast<size_t>(first.base->tally.load(relaxed)) / shares + 1;
      if (share < most) most = share;
    }
    size_t taken = 0;
    if (most == 1) {
      taken = run.size != 0 && take(*run.keys, *run.values) ? 1 : 0;
    } else {  // One walk, which fetches leaves ahead.
      ca::walk_held<up>(tree(), *last.base, no_bound, no_bound, [&](const K& key, V* value) {
        return take(key, *value) && ++taken < most;
      });
    }
    while (taken != 0) {
      const size_t count = taken < run.size ? taken : run.size;
      ca::erase_run(tree(), *last.base, *run.keys, count);
      taken -= count;
      if (taken != 0) run = ca::first_run<up>(tree(), *last.base, no_bound);
    }
    if (last.base != first.base) leave_empty_front(first, last);
    ca::unlock_base(op_, first);
  }

  // Whether it had to, for any base.
  [[nodiscard]] bool waited() const noexcept { return op_.waited; }

 private:
  Tree& tree() noexcept { return op_.tree; }

  bounded_base lock(ca::target<K> goal) noexcept {
    return ca::lock_base(op_, goal, ca::access::write);
  }

  // Unlocks the bases after `first`, and scores that one, which is empty, so that it is joined.
  GRAIN_NOINLINE void leave_empty_front(const bounded_base& first,
                                        const bounded_base& last) noexcept {
    for (bounded_base at = ca::next_held<up>(tree(), first); at.base != last.base;) {
      std::exchange(at, ca::next_held<up>(tree(), at)).base->lock.unlock();
    }
    last.base->lock.unlock();
    first.base->lock.reset();
    first.base->lock.add(Tree::policy::join_below - 1);
  }

  ca::operation<Tree> op_;
};

}  // namespace grain::detail::queue
