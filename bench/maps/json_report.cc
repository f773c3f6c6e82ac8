#include <nlohmann/json.hpp>

#include "bench/maps/report.h"
#include "bench/support/machine.h"
#include "bench/support/median.h"

namespace grain::bench {
namespace {

using json = nlohmann::ordered_json;

json describe(const speeds& results, const speed& result) {
  const workload& load = *result.load;
  const double rate = median(result.samples);
  json row = {{"workload", load.name},
              {"mix", to_string(load.operations)},
              {"keys", load.keys},
              {"key_type", load.strings ? "string" : "integer"},
              {"distribution", to_string(load.order)},
              {"map", result.map->name},
              {"threads", result.threads},
              {"ops_per_us", rate},
              {"samples", result.samples},
              {"final_items", result.final_items}};
  if (load.order == distribution::zipfian) row["skew"] = load.skew;
  if (const speed* yardstick = results.best(role::yardstick, result)) {
    row["ratio_to_yardstick"] = rate / median(yardstick->samples);
  }
  if (const speed* peer = results.best(role::peer, result)) {
    row["best_peer"] = peer->map->name;
    row["ratio_to_best_peer"] = rate / median(peer->samples);
  }
  if (const auto& shape = result.shape) {
    row["base_nodes"] = shape->base_nodes;
    row["route_depth"] = shape->route_depth;
    row["splits"] = shape->splits;
    row["joins"] = shape->joins;
  }
  return row;
}

json describe(const footprint& result) {
  return {{"map", result.map->name},
          {"items", result.items},
          {"bytes_per_item_random", result.random},
          {"bytes_per_item_ascending", result.ascending},
          {"empty_size", result.map->empty_size},
          {"empty_allocates", result.empty_allocates}};
}

}  // namespace

std::string to_json(const plan& work, const report& results) {
  json all = {
      {"cpu", cpu_model()},       {"cpus", allowed_cpus().size()}, {"compiler", results.compiler},
      {"malloc", results.malloc}, {"seconds", work.seconds},       {"repeats", work.repeats},
      {"seed", work.seed},        {"speed", json::array()},        {"memory", json::array()}};
  if (!work.key_file.empty()) all["key_file"] = work.key_file;
  for (const speed& result : results.speed_results.all) {
    all["speed"].push_back(describe(results.speed_results, result));
  }
  for (const footprint& result : results.footprints) all["memory"].push_back(describe(result));
  return all.dump(2, ' ', false, json::error_handler_t::replace) + '\n';
}

}  // namespace grain::bench
