#include "bench/queue/rank.h"

#include <algorithm>
#include <cstddef>

namespace grain::bench {
namespace {

// A Fenwick tree: how many of the items present have a priority below a given one.
class census {
 public:
  explicit census(const std::vector<queue_call>& log) {
    for (const queue_call& call : log) {
      if (!call.is_pop) priorities_.push_back(call.priority);
    }
    std::sort(priorities_.begin(), priorities_.end());
    sums_.resize(priorities_.size() + 1);
  }

  void add(uint64_t priority, int64_t items) {
    for (size_t i = place(priority) + 1; i < sums_.size(); i += i & -i) sums_[i] += items;
  }

  [[nodiscard]] int64_t below(uint64_t priority) const {
    int64_t total = 0;
    for (size_t i = place(priority); i != 0; i &= i - 1) total += sums_[i];
    return total;
  }

 private:
  [[nodiscard]] size_t place(uint64_t priority) const {
    return std::lower_bound(priorities_.begin(), priorities_.end(), priority) - priorities_.begin();
  }

  std::vector<uint64_t> priorities_;
  std::vector<int64_t> sums_;
};

// At equal times they happen in this order, which counts no item that may have been absent.
enum happening : uint64_t { push_ends, pop_begins, pop_ends };

}  // namespace

std::vector<uint64_t> rank_errors(const std::vector<queue_call>& log) {
  std::vector<std::pair<uint64_t, const queue_call*>> events;  // By 4 * time + happening.
  uint32_t items = 0;
  for (const queue_call& call : log) {
    items = std::max(items, call.item + 1);
    if (call.is_pop) events.emplace_back(4 * call.began + pop_begins, &call);
    events.emplace_back(4 * call.ended + (call.is_pop ? pop_ends : push_ends), &call);
  }
  std::sort(events.begin(), events.end());

  census present(log);
  std::vector<int8_t> balance(items);  // 1 while present. A pop may begin before its push ends.
  std::vector<const queue_call*> pushes;
  std::vector<uint64_t> errors;
  for (const auto& [when, call] : events) {
    if (when % 4 == push_ends) {
      if (++balance[call->item] == 1) present.add(call->priority, 1);
      pushes.push_back(call);
    } else if (when % 4 == pop_begins) {
      if (--balance[call->item] == 0) present.add(call->priority, -1);
    } else {
      int64_t ahead = present.below(call->priority);
      for (size_t i = pushes.size(); i-- != 0 && pushes[i]->ended >= call->began;) {
        if (balance[pushes[i]->item] == 1 && pushes[i]->priority < call->priority) --ahead;
      }
      errors.push_back(static_cast<uint64_t>(ahead));
    }
  }
  std::sort(errors.begin(), errors.end());
  return errors;
}

}  // namespace grain::bench
