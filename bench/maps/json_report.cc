#include "bench/maps/report.h"
#include "bench/support/median.h"

namespace grain::bench {
namespace {

record identify(const speed& result) {
  const workload& load = *result.load;
  record row = {{"workload", load.name},
                {"mix", describe_mix(load)},
                {"keys", load.keys},
                {"key_type", to_string(kind_of(load.set))},
                {"key_set", to_string(load.set)},
                {"distribution", describe_distribution(load)}};
  if (load.order == distribution::zipfian) row.emplace_back("skew", load.skew);
  if (result.map->is_placed_on(load)) row.emplace_back("placement", load.placement);
  row.emplace_back("map", result.map->name);
  row.emplace_back("threads", result.threads);
  return row;
}

record with_speed(record row, const speeds& results, const speed& result) {
  const double rate = median(result.samples);
  row.emplace_back("ops_per_us", rate);
  row.emplace_back("samples", result.samples);
  row.emplace_back("peak_bytes", result.peak_bytes);
  row.emplace_back("final_items", result.final_items);
  if (const speed* yardstick = results.best(role::yardstick, result)) {
    row.emplace_back("ratio_to_yardstick", rate / median(yardstick->samples));
  }
  if (const speed* peer = results.best(role::peer, result)) {
    row.emplace_back("best_peer", peer->map->name);
    row.emplace_back("ratio_to_best_peer", rate / median(peer->samples));
  }
  if (const auto& shape = result.shape) {
    row.emplace_back("base_nodes", shape->base_nodes);
    row.emplace_back("route_depth", shape->route_depth);
    row.emplace_back("splits", shape->splits);
    row.emplace_back("joins", shape->joins);
  }
  return row;
}

void add_times(record& row, const std::string& prefix, const histogram& times) {
  row.emplace_back(prefix + "operations", times.count());
  if (times.count() == 0) return;
  row.emplace_back(prefix + "p50_ns", times.percentile(50));
  row.emplace_back(prefix + "p90_ns", times.percentile(90));
  row.emplace_back(prefix + "p99_ns", times.percentile(99));
  row.emplace_back(prefix + "p999_ns", times.percentile(99.9));
  row.emplace_back(prefix + "max_ns", times.max());
}

record with_latency(record row, const latency& times, bool watched) {
  add_times(row, "", times.all);
  add_times(row, "unpreempted_", times.unpreempted);
  if (watched) {
    add_times(row, "adapting_", times.adapting);
    add_times(row, "reclaiming_", times.reclaiming);
  }
  return row;
}

record describe(const footprint& result) {
  return {{"map", result.map->name},
          {"items", result.items},
          {"bytes_per_item_random", result.random},
          {"bytes_per_item_ascending", result.ascending},
          {"empty_size_bytes", result.map->empty_size},
          {"empty_allocated_bytes", result.empty_allocates}};
}

record describe(const report& results, const key_footprint& result) {
  record row = {{"key_set", to_string(result.set)},
                {"map", result.map->name},
                {"items", result.items()},
                {"bytes_per_item", result.per_item}};
  if (const key_footprint* yardstick = results.yardstick_for(result)) {
    row.emplace_back("ratio_to_yardstick", result.per_item / yardstick->per_item);
  }
  return row;
}

}  // namespace

void add_json(const plan& work, const report& results, output& out) {
  out.settings({{"seconds", work.seconds},
                {"repeats", work.repeats},
                {"seed", work.seed},
                {"fill_threads", work.fill_threads},
                {"malloc", results.malloc}});
  if (!work.key_file.empty()) out.settings({{"key_file", work.key_file}});
  const speeds& runs = results.speed_results;
  for (const speed& result : runs.all) {
    if (result.times) {
      out.add_row("latency", with_latency(identify(result), *result.times, result.watched()));
    } else {
      out.add_row("speed", with_speed(identify(result), runs, result));
    }
  }
  for (size_t i = 0; i < runs.idle.size(); ++i) {
    out.add_row("idle_latency", with_latency({{"threads", work.threads[i]}}, runs.idle[i], false));
  }
  for (const footprint& result : results.footprints) out.add_row("memory", describe(result));
  for (const key_footprint& result : results.key_footprints) {
    out.add_row("key_memory", describe(results, result));
  }
}

}  // namespace grain::bench
