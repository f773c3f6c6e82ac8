// Range queries that mark their bases, and that any thread can complete.
//
// A base that bears the mark of a running query cannot be updated or adapted. A writer that finds
// one completes the query: it marks the rest of the range and stores the list of all the roots,
// which are then those of one moment. A helper that cannot allocate fails the query instead, which
// frees the bases just as well.
//
// Queries do not exclude each other: a base holds a stack of marks, one for each running query. So
// no query ever helps another, and they may mark in either direction without forming a cycle.
#pragma once

#include <grain/trees/lfca/adaptation.h>

namespace grain::detail::lfca {

template <class Tree>
typename Tree::query& query_of(const mark& one) noexcept {
  return *static_cast<typename Tree::query*>(one.owner);
}

// Swaps a base's `word`, a root or a stack of queries' marks, and retires the marks.
template <class Tree>
bool replace_marks(operation<Tree>& op, base& marked, link word, link with) noexcept {
  if (!marked.replace(word, with)) return false;
  if (!mark::is_in(word)) return true;
  for (mark* one = mark::in(word); one != nullptr; one = one->below) one->next = one->below;
  op.retire(mark::in(word));
  return true;
}

// Returns a base's root if no mark on it stands, and otherwise zero. It helps nobody.
template <class Tree>
link free_root(operation<Tree>& op, base& wanted) noexcept {
  const link word = wanted.word.load(seq_cst);
  if (!mark::is_in(word)) return word;
  for (const mark* one = mark::in(word); one != nullptr; one = one->below) {
    if (!one->owner->is_query || query_of<Tree>(*one).is_running()) return 0;
  }
  const link root = mark::in(word)->root;
  return replace_marks(op, wanted, word, root) ? root : 0;
}

// One attempt to give a base the mark of `job`. Returns its root, or zero if the caller must look
// for the base again. If memory runs out, the query fails.
template <class Tree>
GRAIN_NOINLINE link try_mark(operation<Tree>& op, typename Tree::query& job,
                             base& wanted) noexcept {
  const link word = wanted.word.load(seq_cst);
  const link root = base::root_in(word);
  const mark* old = mark::is_in(word) ? mark::in(word) : nullptr;
  if (old != nullptr && !old->owner->is_query) {
    clear_adaptation(op, wanted, word);
    return 0;
  }
  for (const mark* one = old; one != nullptr; one = one->below) {
    if (one->owner == &job) return root;
  }

  persistent::draft<operation<Tree>, 1> draft(op);
  mark* top = nullptr;
  const auto push = [&](typename Tree::query& owner) {
    auto* fresh = draft.template make<mark>();
    if (fresh == nullptr) {
      job.set_outcome(Tree::query::failed);
      return false;
    }
    owner.holders.fetch_add(1, relaxed);
    fresh->root = root;
    fresh->owner = &owner;
    fresh->below = std::exchange(top, fresh);
    return true;
  };
  for (const mark* one = old; one != nullptr; one = one->below) {
    if (query_of<Tree>(*one).is_running() && !push(query_of<Tree>(*one))) return 0;
  }
  if (!push(job) || !replace_marks(op, wanted, word, top->word())) return 0;
  draft.commit();
  return root;
}

// Whether the base at `at` is the last of those that cover the keys below `high`.
template <class Tree>
bool is_last_below(const Tree& tree, const typename Tree::route_path& at,
                   const typename Tree::key_type* high) noexcept {
  const auto* upper = at.upper();
  return upper == nullptr || (high != nullptr && !tree.order.less(*upper, *high));
}

// Reads the roots of the bases in `routes` that cover the keys from `low` up to `high`, one after
// the other. Null if memory has run out.
template <class Tree, class K = typename Tree::key_type>
GRAIN_NOINLINE typename Tree::root_list* gather(Tree& tree, link routes, const K* low,
                                                const K* high) noexcept {
  using list = typename Tree::root_list;
  typename Tree::route_path at;
  size_t count = 1;
  for (at.seek(tree.order, routes, low); !is_last_below(tree, at, high); ++count) {
    at.template step<direction::ascending>();
  }
  void* block = tree.nodes.allocator().allocate(list::bytes_for(count), alignof(list));
  if (block == nullptr) return nullptr;
  auto* roots = ::new (block) list{count};
  at.seek(tree.order, routes, low);
  for (size_t i = 0; i < count; ++i, at.template step<direction::ascending>()) {
    ::new (roots->parts() + i) typename list::part{at.leaf->root(), at.lower()};
  }
  return roots;
}

// Afterwards the query is not running. If the swap of its outcome succeeds, it ran all along, and
// so every mark placed here was still there while the roots were gathered.
template <class Tree>
GRAIN_NOINLINE void complete(operation<Tree>& op, typename Tree::query& job) noexcept {
  const auto* low = bound_in(job.low);
  const auto* high = bound_in(job.high);
  typename Tree::route_path at;
  for (const auto* next = low;;) {
    if (!job.is_running()) return;
    at.seek(op.tree.order, op.routes(), next);
    if (try_mark(op, job, *at.leaf) == 0) continue;
    if (is_last_below(op.tree, at, high)) break;
    next = at.upper();
  }
  auto* roots = gather(op.tree, op.routes(), low, high);
  if (!job.set_outcome(roots != nullptr ? reinterpret_cast<uintptr_t>(roots)
                                        : Tree::query::failed)) {
    op.tree.destroy(roots);
  } else if (job.shown != nullptr) {
    // It fails if the scan has ended. This section's end orders it before any period that passes.
    uint64_t token = reinterpret_cast<uintptr_t>(&job);
    job.shown->compare_exchange(token, shown_form(op.tree.snapshots.era()), relaxed, relaxed);
  }
}

// Ends whatever keeps a writer from a base whose `word` is a mark.
template <class Tree>
GRAIN_NOINLINE void clear_way(operation<Tree>& op, base& marked, link word) noexcept {
  if (!mark::in(word)->owner->is_query) return clear_adaptation(op, marked, word);
  for (const mark* one = mark::in(word); one != nullptr; one = one->below) {
    complete(op, query_of<Tree>(*one));
  }
  replace_marks(op, marked, word, mark::in(word)->root);
}

}  // namespace grain::detail::lfca
