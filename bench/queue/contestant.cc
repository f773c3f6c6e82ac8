#include "bench/queue/contestant.h"

#include <algorithm>

#include "bench/support/error.h"
#include "bench/support/median.h"
#include "bench/support/table.h"

namespace grain::bench {
namespace {

std::vector<queue_contestant> all_queues() {
  std::vector<queue_contestant> all = grain_queues();
  for (const queue_contestant& peer : peer_queues()) all.push_back(peer);
  return all;
}

std::string all_names() {
  std::string names;
  for (const queue_contestant& each : all_queues())
    names += (names.empty() ? "" : ", ") + each.name;
  return names;
}

}  // namespace

std::vector<queue_contestant> select_queues(const std::vector<std::string>& names) {
  std::vector<queue_contestant> all = all_queues();
  if (names.empty()) return all;
  std::vector<queue_contestant> selected;
  for (const std::string& name : names) {
    const auto found = std::ranges::find(all, name, &queue_contestant::name);
    if (found == all.end()) throw error("there is no queue '" + name + "'; give " + all_names());
    selected.push_back(*found);
  }
  return selected;
}

std::string queues_help() { return "Any of " + all_names() + "; all by default"; }

std::vector<std::string> ratios_to_best_peer(const std::vector<queue_contestant>& queues,
                                             const std::vector<std::vector<double>>& speeds) {
  double best = 0;
  for (size_t i = 0; i < queues.size(); ++i) {
    if (queues[i].is_peer) best = std::max(best, median(speeds[i]));
  }
  std::vector<std::string> ratios(queues.size());
  for (size_t i = 0; i < queues.size() && best > 0; ++i) {
    ratios[i] = format_fixed(median(speeds[i]) / best, 2);
  }
  return ratios;
}

}  // namespace grain::bench
