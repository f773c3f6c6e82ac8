// The roots of a range of bases, as they were at one moment.
//
// It first reads them twice without writing. A base's root never comes back, so if none has changed
// and neither have the routes, all were current between the two passes.
//
// Otherwise it runs a query, and marks each base only when the caller asks for it. So a scan that
// stops early never touches the rest of its range. It takes effect when it last sees the query
// running, or when a helper completes it; the list then starts with the roots already handed out,
// since their bases could not change.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/trees/lfca/adapt.h>

namespace grain::detail::lfca {

// Before a write, so that no scan sees what its own callback does. A running query is an open call
// on its generation.
template <class Tree>
GRAIN_INLINE void complete_own_scans(operation<Tree>& op) noexcept {
  open_call::any_on(op.current, [&](void* job) {
    complete(op, *static_cast<typename Tree::query*>(job));
    return false;
  });
}

// Whether a walk to `to` needs the base after the one at `at`.
template <direction Way, class Tree, class To>
GRAIN_INLINE bool goes_on(const Tree& tree, const typename Tree::route_path& at,
                          const To* to) noexcept {
  return routing::crosses<Way>(tree.order, Way == direction::ascending ? at.upper() : at.lower(),
                               to);
}

// The owner's side of a query.
template <class Tree, direction Way>
class marking {
  using K = typename Tree::key_type;
  using query = typename Tree::query;
  using route_path = typename Tree::route_path;
  static constexpr bool up = Way == direction::ascending;

 public:
  explicit marking(operation<Tree>& op, call_rest* rest = nullptr) noexcept
      : op_(op), rest_(rest) {}
  GRAIN_INLINE ~marking() {
    if (job_ != nullptr) close();
  }

  // Marks the first base. False if memory has run out.
  template <class From, class To>
  GRAIN_NOINLINE bool open(const From* from, const To* to) noexcept {
    job_ = op_.template create<query>();
    if (job_ == nullptr) return false;
    if (rest_ != nullptr) {
      rest_->enter(op_.current);
      rest_->show(helpers_era, job_);
      job_->shown = rest_->place_of(helpers_era);
    }
    // Nobody knows of the query until its first mark is in.
    while (root_ == 0 && job_->is_running()) {
      const link routes = op_.routes();
      at_.template seek<up ? direction::descending : direction::ascending>(op_.tree.order, routes,
                                                                           to);
      copy_bound(up ? job_->high : job_->low, up ? at_.upper() : at_.lower());
      at_.template seek<Way>(op_.tree.order, routes, from);
      copy_bound(up ? job_->low : job_->high, up ? at_.lower() : at_.upper());
      root_ = try_mark(op_, *job_, *at_.leaf);
    }
    if (!call_.begin(op_.current, job_)) complete(op_, *job_);
    return !has_failed();
  }

  // The next root. Zero at the end, or if the query has failed.
  GRAIN_NOINLINE link next() noexcept {
    if (given_ != 0 && job_->is_running()) {
      if (at_end() || !mark_next()) return 0;
    }
    const uintptr_t outcome = job_->outcome.load(seq_cst);
    if (outcome == query::running) {
      if (rest_ != nullptr) rest_->keep_what_was_read();
      ++given_;
      return root_;
    }
    auto* list = query::list_in(outcome);
    cut_short_ = list == nullptr;
    if (list == nullptr || given_ == list->size) return 0;
    ++given_;
    return list->parts()[up ? given_ - 1 : list->size - given_].root;
  }

  [[nodiscard]] bool was_cut_short() const noexcept { return cut_short_; }

  // All the roots, which become the caller's. Null if the query has failed.
  typename Tree::root_list* take_all() noexcept {
    complete(op_, *job_);
    auto* list = query::list_in(job_->outcome.exchange(query::closed, seq_cst));
    if (list != nullptr) given_ = list->size;
    return list;
  }

 private:
  [[nodiscard]] bool has_failed() const noexcept {
    return job_->outcome.load(seq_cst) == query::failed;
  }

  [[nodiscard]] bool at_end() const noexcept {
    if constexpr (up) {
      return is_last_below(op_.tree, at_, bound_in(job_->high));
    } else {
      return !goes_on<Way>(op_.tree, at_, bound_in(job_->low));
    }
  }

  // False if there is none after all: the base marked last has taken over the end of the map from
  // empty ones.
  bool mark_next() noexcept {
    const base* previous = at_.leaf;
    const K* edge = up ? at_.upper() : at_.lower();
    for (root_ = 0; root_ == 0;) {
      at_.template seek<Way, up>(op_.tree.order, op_.routes(), edge);
      if (!job_->is_running()) break;
      if (at_.leaf == previous) return false;
      root_ = try_mark(op_, *job_, *at_.leaf);
    }
    return true;
  }

  // Takes the marks out again, so that lookups need not go through them, and scores the bases.
  GRAIN_NOINLINE void close() noexcept {
    using policy = typename Tree::policy;
    call_.end();
    auto* list = query::list_in(job_->outcome.exchange(query::closed, seq_cst));
    const size_t marked = list != nullptr ? list->size : given_;
    op_.tree.destroy(list);

    const link routes = op_.routes();
    at_.template seek<Way, up>(op_.tree.order, routes, bound_in(up ? job_->low : job_->high));
    op_.retire(job_);
    optional<route_path> calm;
    for (size_t n = 0; n < marked; ++n) {
      free_root(op_, *at_.leaf);
      if (policy::adapts && marked > 1) {
        const int32_t score = at_.leaf->score.load(relaxed) + policy::multi_base;
        at_.leaf->score.store(score < policy::join_below ? policy::join_below : score, relaxed);
        if (score < policy::join_below && !calm) calm.emplace(at_);
      }
      if (!at_.template step<Way>()) break;
    }
    if (calm) adapter<Tree>::join(op_, routes, *calm);
  }

  operation<Tree>& op_;
  call_rest* rest_;
  query* job_ = nullptr;
  open_call call_;
  link root_ = 0;  // Of the base at `at_`.
  size_t given_ = 0;
  bool cut_short_ = false;
  route_path at_;
};

template <class Tree, direction Way>
class range {
  static constexpr size_t room = Tree::policy::optimistic_bases;

 public:
  // The caller may rest while it walks a root.
  range(operation<Tree>& op, call_rest& rest) noexcept
      : op_(op), rest_(rest), marking_(op, &rest) {}

  // False if memory has run out.
  template <class From, class To>
  GRAIN_INLINE bool open(const From* from, const To* to) noexcept {
    count_ = read_twice(from, to);
    if (count_ == 0) return marking_.open(from, to);
    rest_.enter(nullptr);
    return true;
  }

  // The next root. Zero at the end, or if memory has run out.
  GRAIN_INLINE link next() noexcept {
    if (count_ == 0) return marking_.next();
    if (given_ + 1 < count_) Tree::branch::prefetch(reinterpret_cast<void*>(roots_[given_ + 1]));
    return given_ == count_ ? 0 : roots_[given_++];
  }

  [[nodiscard]] bool was_cut_short() const noexcept { return marking_.was_cut_short(); }

 private:
  // Returns the number of roots, or zero if they are too many or have changed.
  template <class From, class To>
  GRAIN_NOINLINE size_t read_twice(const From* from, const To* to) noexcept {
    const Tree& tree = op_.tree;
    const link routes = op_.routes();
    if (to == nullptr && Tree::routes::size(routes) > room) return 0;
    typename Tree::route_path at;
    with_isa<Tree::order_type::vectored>([&](auto isa) GRAIN_INLINE_LAMBDA {
      at.template seek<Way>(tree.order, routes, from, isa);
    });
    base* bases[room];
    size_t count = 0;
    do {
      if (count == room) return 0;
      bases[count++] = at.leaf;
    } while (goes_on<Way>(tree, at, to) && at.template step<Way>());

    for (size_t i = 0; i < count; ++i) roots_[i] = bases[i]->root();
    if (count == 1) return count;
    for (size_t i = 0; i < count; ++i) {
      if (bases[i]->root() != roots_[i]) return 0;
    }
    return op_.routes() == routes ? count : 0;
  }

  operation<Tree>& op_;
  call_rest& rest_;
  size_t count_ = 0;
  size_t given_ = 0;
  marking<Tree, Way> marking_;
  link roots_[room];
};

}  // namespace grain::detail::lfca
