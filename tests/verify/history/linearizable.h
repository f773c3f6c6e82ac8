// Decides whether a history is linearizable: whether its operations can be put in one order that
// respects real time and in which a sequential model gives the results that were recorded.
//
// It is Wing and Gong's search, with Lowe's memory of configurations that have failed. An operation
// that changes nothing is placed as soon as it fits, which loses no order and saves most branches.
// Configurations are remembered by a 64-bit hash; a collision could raise a false alarm, but never
// pass a bad history.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <unordered_set>
#include <vector>

#include "bench/support/random.h"
#include "tests/support/maps/interval.h"

namespace grain::verify {

using test::fit;
using test::interval;

template <class Model, class Operation>
concept sequential_model = std::derived_from<Operation, interval> &&
    requires(Model& model, const Operation& operation, size_t mark) {
  { model.apply(operation) } -> std::same_as<fit>;
  { model.mark() } -> std::same_as<size_t>;
  model.undo(mark);  // Back to the state at mark(), after any result of apply().
  { model.hash() } -> std::same_as<uint64_t>;
};

struct verdict {
  enum { linearizable, violation, too_hard } answer;
  // After a violation: an operation that even the longest legal order could not place.
  const interval* culprit = nullptr;
};

template <class Operation, sequential_model<Operation> Model>
class linearization {
 public:
  linearization(const std::vector<const Operation*>& history, Model& model) : model_(model) {
    nodes_.reserve(history.size() + 1);
    nodes_.push_back({});
    for (const Operation* operation : history) {
      nodes_.push_back({operation, 0, 0});
      unplaced_ += operation->is_pending() ? 0 : 1;
    }
    std::sort(nodes_.begin() + 1, nodes_.end(), [](const node& a, const node& b) {
      return a.operation->invoked < b.operation->invoked;
    });
    for (size_t i = 0; i < nodes_.size(); ++i) {
      nodes_[i].next = (i + 1) % nodes_.size();
      nodes_[nodes_[i].next].previous = i;
    }
  }

  // Gives up after `budget` dead ends. If it succeeds, the model is left in a final state.
  verdict search(size_t budget) {
    for (size_t after = 0; unplaced_ != 0;) {
      if (place_next(after)) {
        after = 0;
        continue;
      }
      if (placed_.size() >= deepest_) {
        deepest_ = placed_.size();
        culprit_ = nodes_[next_writer(0)].operation;
      }
      for (bool was_choice = false; !was_choice;) {
        dead_ends_.insert(configuration());
        if (placed_.empty()) return {verdict::violation, culprit_};
        was_choice = placed_.back().was_choice;
        after = take_back();
      }
      if (dead_ends_.size() > budget) return {verdict::too_hard};
    }
    return {verdict::linearizable};
  }

 private:
  // The unplaced operations form a ring through node 0, in the order of invocation.
  struct node {
    const Operation* operation;
    size_t previous;
    size_t next;
  };
  struct placement {
    size_t node;
    size_t mark;
    bool was_choice;
  };

  // Calls visit(node) for each operation that no unplaced one precedes, until it returns true.
  template <class Visit>
  bool any_candidate(Visit visit) {
    uint64_t deadline = interval::never;
    for (size_t i = nodes_[0].next; i != 0 && nodes_[i].operation->invoked <= deadline;) {
      if (visit(i)) return true;
      deadline = std::min(deadline, nodes_[i].operation->returned);
      i = nodes_[i].next;
    }
    return false;
  }

  // Candidates are tried in the order of their returns. This is the one after `after`, or 0.
  size_t next_writer(size_t after) {
    const auto rank = [&](size_t i) { return std::pair(nodes_[i].operation->returned, i); };
    size_t best = 0;
    any_candidate([&](size_t i) {
      if ((after == 0 || rank(i) > rank(after)) && (best == 0 || rank(i) < rank(best))) best = i;
      return false;
    });
    return best;
  }

  bool place_next(size_t after) {
    if (after == 0) {
      if (!dead_ends_.empty() && dead_ends_.contains(configuration())) return false;
      if (any_candidate([&](size_t i) { return try_place(i, fit::reads); })) return true;
    }
    while ((after = next_writer(after)) != 0) {
      if (try_place(after, fit::writes)) return true;
    }
    return false;
  }

  bool try_place(size_t i, fit wanted) {
    const node& chosen = nodes_[i];
    const size_t mark = model_.mark();
    if (model_.apply(*chosen.operation) != wanted) {
      model_.undo(mark);
      return false;
    }
    nodes_[chosen.previous].next = chosen.next;
    nodes_[chosen.next].previous = chosen.previous;
    placed_.push_back({i, mark, wanted == fit::writes});
    placed_hash_ ^= bench::scramble(~i);
    unplaced_ -= chosen.operation->is_pending() ? 0 : 1;
    return true;
  }

  size_t take_back() {
    const placement last = placed_.back();
    placed_.pop_back();
    const node& chosen = nodes_[last.node];
    nodes_[chosen.previous].next = nodes_[chosen.next].previous = last.node;
    model_.undo(last.mark);
    placed_hash_ ^= bench::scramble(~last.node);
    unplaced_ += chosen.operation->is_pending() ? 0 : 1;
    return last.node;
  }

  [[nodiscard]] uint64_t configuration() const { return placed_hash_ + model_.hash(); }

  Model& model_;
  std::vector<node> nodes_;
  std::vector<placement> placed_;
  uint64_t placed_hash_ = 0;
  size_t unplaced_ = 0;  // Of those that returned.
  std::unordered_set<uint64_t> dead_ends_;
  size_t deepest_ = 0;
  const interval* culprit_ = nullptr;
};

}  // namespace grain::verify
