// Inserting an array of sorted items in one atomic step.
//
// The bases that cover the keys are locked from left to right, as base_range.h requires, and nobody
// sees them until all the items are in. A bit for each item says whether it was inserted, so that
// if memory runs out those can be erased again, which cannot fail.
#pragma once

#include <grain/lib/status.h>
#include <grain/trees/ca/base_range.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/ca/look_ahead.h>
#include <grain/trees/ca/scratch.h>
#include <grain/trees/node/sorted_items.h>

namespace grain::detail::ca {

template <class Tree>
class sorted_insertion {
  using base_type = typename Tree::base_type;
  using bounded_base = typename Tree::bounded_base;

 public:
  using items_type = sorted_items<typename Tree::key_type, typename Tree::mapped_type>;

  // There is at least one item.
  sorted_insertion(Tree& tree, const items_type& items) noexcept
      : tree_(tree), items_(items), marks_(tree.context.allocator(), mark_words()) {}

  GRAIN_NOINLINE status run() noexcept {
    operation<Tree> op(tree_);
    if (marks_.data() == nullptr || !tree_.initialize()) return status::no_memory;
    __builtin_memset(marks_.data(), 0, mark_words() * sizeof(uint64_t));
    op.collect_afterwards();
    late_adaptation<Tree> adaptation(op);
    lock_all(op, adaptation);
    const bool complete = insert_all();
    for (size_t first = 0, last = 0; first != items_.size(); first = last) {
      const bounded_base at = home_of(first);
      last = end_of_share(at, first);
      if (!complete) undo(*at.base, first, last);
      at.base->lock.unlock();
    }
    return complete ? status::ok : status::no_memory;
  }

  [[nodiscard]] size_t inserted() const noexcept { return inserted_; }

 private:
  [[nodiscard]] size_t mark_words() const noexcept { return items_.size() / 64 + 1; }

  // The base must be held: it cannot then have been replaced.
  [[nodiscard]] GRAIN_NOINLINE bounded_base home_of(size_t i) const noexcept {
    const auto& probe = tree_.context.probe(items_.key(i));
    return tree_.locate(target{__builtin_addressof(probe), aim::at});
  }

  template <direction Way>
  [[nodiscard]] bool is_beyond(const bounded_base& at, size_t i) const noexcept {
    const auto& probe = tree_.context.probe(items_.key(i));
    return goes_on<Way>(tree_, at, __builtin_addressof(probe));
  }

  // Where the items end that belong in the base of item `first`.
  [[nodiscard]] GRAIN_NOINLINE size_t end_of_share(const bounded_base& at,
                                                   size_t first) const noexcept {
    size_t end = items_.size();
    while (end - first > 1) {
      const size_t middle = first + (end - first) / 2;
      (is_beyond<direction::ascending>(at, middle) ? end : first) = middle;
    }
    return end;
  }

  void lock_all(operation<Tree>& op, late_adaptation<Tree>& adaptation) noexcept {
    bounded_base at;
    size_t last_share = 0;
    for (size_t i = 0; i != items_.size(); i = end_of_share(at, i)) {
      const auto& probe = tree_.context.probe(items_.key(i));
      const target goal{__builtin_addressof(probe), aim::at};
      at = i == 0 ? lock_base(op, goal, access::write)
                  : lock_further(op, *at.base, goal, access::write);
      adaptation.consider(at);
      last_share = i;
    }
    for (size_t end = last_share; end != 0;) {
      at = home_of(end - 1);
      take_back(op, *at.base);
      end = partition_point(0, end - 1,
                            [&](size_t i) { return is_beyond<direction::descending>(at, i); });
    }
  }

  [[nodiscard]] typename Tree::position seek(const base_type& base, size_t i) const noexcept {
    return seek_held(tree_, base, tree_.context.probe(items_.key(i)));
  }

  bool insert_all() noexcept {
    look_ahead<Tree> ahead(tree_);
    for (size_t i = 0; i != items_.size();) {
      const bounded_base home = home_of(i);
      for (const size_t last = end_of_share(home, i); i != last;) {
        const auto at = seek(*home.base, i);
        ahead.after(at, i, last, [&](size_t n) -> typename look_ahead<Tree>::wanted {
          return {__builtin_addressof(items_.key(n)), home.base};
        });
        if (at.value != nullptr) {
          ++i;
          continue;
        }
        const size_t count = insert_some_at(tree_, *home.base, at, items_.part(i, last));
        if (count == 0) return false;
        mark(i, i + count);
        if (count != 1) ahead.reset();
        inserted_ += count;
        i += count;
      }
    }
    return true;
  }

  void mark(size_t first, size_t last) noexcept {
    while (first != last) {
      const size_t bits = min_of(last - first, 64 - first % 64);
      marks_.data()[first / 64] |= ~uint64_t{0} >> (64 - bits) << first % 64;
      first += bits;
    }
  }

  void undo(base_type& base, size_t first, size_t last) noexcept {
    while (last-- != first) {
      if ((marks_.data()[last / 64] >> last % 64 & 1) == 0) continue;
      erase_at(tree_, base, seek(base, last));
      --inserted_;
    }
  }

  Tree& tree_;
  const items_type items_;
  scratch<uint64_t, typename Tree::allocator_type, 64> marks_;
  size_t inserted_ = 0;
};

}  // namespace grain::detail::ca
