// The two phases by which a split or a join replaces bases.
//
// First its owner marks the bases, one by one, and builds their replacements and new routes. Until
// it commits, any thread that finds a mark in its way may abort it. The second phase is one swap of
// the routes, which any thread may make, and which needs no memory.
//
// The swap fails if another adaptation has changed the routes first, and they never change back. So
// once the routes have moved on, the adaptation is done exactly if they no longer lead to its first
// base: nothing else can remove a base that it has marked.
#pragma once

#include <grain/trees/lfca/operation.h>

namespace grain::detail::lfca {

// Takes an adaptation to its end, one way or the other. Returns whether it is done.
template <class Tree>
GRAIN_NOINLINE bool finish(operation<Tree>& op, typename Tree::adaptation& job) noexcept {
  using phase = typename Tree::adaptation::phase;
  for (unsigned turn = 0; turn != Tree::policy::patience; ++turn) {
    if (job.state.load(seq_cst) != phase::preparing) break;
    atomic_backend::relax();
  }
  job.advance(phase::preparing, phase::aborted);

  // The routes are read first. The old ones may have been retired before this thread came online,
  // but while the state is `committed` the owner is online too, and their address is not reused.
  link routes = op.routes();
  if (job.state.load(seq_cst) == phase::committed) {
    if (routes == job.old_routes) {
      op.current->routes.compare_exchange(routes, job.new_routes, seq_cst, seq_cst);
    }
    typename Tree::route_path at;
    at.seek(op.tree.order, op.routes(), bound_in(job.lower));
    job.advance(phase::committed, at.leaf == job.bases[0] ? phase::aborted : phase::done);
  }
  return job.state.load(seq_cst) == phase::done;
}

// For a base whose `word` is an adaptation's mark. Afterwards that is gone, or the base is dead.
template <class Tree>
void clear_adaptation(operation<Tree>& op, base& marked, link word) noexcept {
  const mark& found = *mark::in(word);
  if (!finish(op, *static_cast<typename Tree::adaptation*>(found.owner))) {
    marked.replace(word, found.root);
  }
}

// The owner's side of one adaptation. If it ends without a successful commit(), nothing has
// changed.
template <class Tree>
class adaptation_owner {
  using adaptation = typename Tree::adaptation;

 public:
  // `lower` is the bound, in `routes`, of the first base that will be added.
  adaptation_owner(operation<Tree>& op, link routes, const typename Tree::key_type* lower) noexcept
      : draft(op), op_(op), job_(op.template create<adaptation>()) {
    if (job_ == nullptr) return;
    job_->old_routes = routes;
    copy_bound(job_->lower, lower);
  }

  ~adaptation_owner() {
    if (job_ == nullptr) return;
    if (marked_ == 0) {
      op_.destroy(job_);
      return;
    }
    job_->advance(adaptation::preparing, adaptation::aborted);
    for (size_t i = 0; i < marked_; ++i) {
      job_->bases[i]->replace(job_->marks[i].word(), job_->marks[i].root);
    }
    op_.retire(job_);
  }

  [[nodiscard]] bool has_memory() const noexcept { return job_ != nullptr; }

  // Marks a base, if its word is `root`.
  [[nodiscard]] bool add(base& old, link root) noexcept {
    mark& own = job_->marks[marked_];
    own.root = root;
    own.owner = job_;
    job_->bases[marked_] = &old;
    if (!old.replace(root, own.word())) return false;
    ++marked_;
    return true;
  }

  // Returns whether `new_routes` have taken the place of the old.
  bool commit(link new_routes) noexcept {
    job_->new_routes = new_routes;
    if (!job_->advance(adaptation::preparing, adaptation::committed)) return false;
    return conclude();
  }

  // Marks one base and commits in the same step, so that nobody can abort it.
  bool commit_at_once(base& old, link root, link new_routes) noexcept {
    job_->new_routes = new_routes;
    job_->state.store(adaptation::committed, relaxed);
    return add(old, root) && conclude();
  }

  persistent::draft<operation<Tree>,
                    Tree::container::most_replaced + Tree::routes::most_replaced + 3>
      draft;

 private:
  bool conclude() noexcept {
    if (!finish(op_, *job_)) return false;
    op_.tree.suit_batch_to(Tree::routes::size(job_->new_routes));
    for (size_t i = 0; i < marked_; ++i) draft.drop(job_->bases[i]);
    draft.drop(std::exchange(job_, nullptr));
    draft.commit();
    return true;
  }

  operation<Tree>& op_;
  adaptation* job_;
  size_t marked_ = 0;
};

}  // namespace grain::detail::lfca
