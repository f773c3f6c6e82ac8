// The operation loop, and its check of a map's contents.
#include "bench/workload/driver.h"

#include <doctest/doctest.h>
#include <sched.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <string>

#include "bench/support/machine.h"
#include "bench/workload/latency.h"

namespace grain::bench {
namespace {

enum class fault {
  none,
  loses_insert,
  keeps_erased,
  swaps_key,
  stores_wrong_value,
  finds_wrong_value,
  skips_update,
  repeats_update,
  walks_backwards,
  misses_record,
  scan_starts_late,
  scan_repeats,
  scan_stops_early,
  scan_runs_on
};

// A correct map, until it is told to commit one fault once.
struct test_map {
  bool insert(uint64_t key, uint64_t value) {
    const std::lock_guard guard(mutex);
    ++inserts;
    if (items.contains(key)) return false;
    if (commits(fault::loses_insert)) return true;
    if (commits(fault::swaps_key)) key = value = key + 1'000'000;
    items[key] = value + uint64_t{commits(fault::stores_wrong_value)};
    return true;
  }
  bool erase(uint64_t key) {
    const std::lock_guard guard(mutex);
    ++erases;
    return items.contains(key) && (commits(fault::keeps_erased) || items.erase(key) == 1);
  }
  bool find(uint64_t key, uint64_t& value) {
    const std::lock_guard guard(mutex);
    ++finds;
    if (!items.contains(key) || commits(fault::misses_record)) return false;
    value = items[key] + uint64_t{commits(fault::finds_wrong_value)};
    return true;
  }
  bool add(uint64_t key, uint64_t amount) {
    const std::lock_guard guard(mutex);
    if (!commits(fault::skips_update)) items.at(key) += amount;
    return true;
  }
  template <class Fn>
  void scan_from(uint64_t lo, Fn fn) {
    const std::lock_guard guard(mutex);
    auto item = items.lower_bound(lo + uint64_t{commits(fault::scan_starts_late)});
    ++scans_from;
    for (; item != items.end() && (fn(item->second) || commits(fault::scan_runs_on)); ++item) {
      ++steps;
      if (commits(fault::scan_repeats)) fn(item->second);
      if (commits(fault::scan_stops_early)) return;
    }
  }
  template <class Fn>
  void scan(uint64_t lo, uint64_t hi, Fn /*fn*/) {
    const std::lock_guard guard(mutex);
    ++scans_of_width[hi - lo + 1];
  }
  template <class Fn>
  void update(uint64_t lo, uint64_t hi, Fn fn) {
    const std::lock_guard guard(mutex);
    for (auto item = items.lower_bound(lo); item != items.upper_bound(hi); ++item) {
      uint64_t copy = item->second;
      fn(commits(fault::skips_update) ? copy : item->second);
      if (commits(fault::repeats_update)) item->second += update_step;
    }
  }
  size_t insert_bulk(std::span<const uint64_t> keys) {
    return static_cast<size_t>(
        std::ranges::count_if(keys, [&](uint64_t key) { return insert(key, key); }));
  }
  size_t erase_bulk(std::span<const uint64_t> keys) {
    return static_cast<size_t>(
        std::ranges::count_if(keys, [&](uint64_t key) { return erase(key); }));
  }
  size_t add_to_all(std::span<const uint64_t> keys, uint64_t amount) {
    size_t count = 0;
    for (const uint64_t key : keys) {
      update(key, key, [&](uint64_t& value) {
        value += amount;
        ++count;
      });
    }
    return count;
  }
  template <class Fn>
  void for_each(Fn fn) {
    if (pending == fault::walks_backwards) {
      for (auto item = items.rbegin(); item != items.rend(); ++item) fn(item->first, item->second);
    } else {
      for (const auto& [key, value] : items) fn(key, value);
    }
  }
  bool commits(fault kind) { return pending == kind && (pending = fault::none, true); }

  std::mutex mutex;
  std::map<uint64_t, uint64_t> items;
  fault pending = fault::none;
  uint64_t inserts = 0;
  uint64_t erases = 0;
  uint64_t finds = 0;
  uint64_t scans_from = 0;
  uint64_t steps = 0;  // from one item to the next, in those scans
  std::map<uint64_t, uint64_t> scans_of_width;
};

// It has no erase, no ranges and no way to list its items.
struct bare_map {
  bool insert(uint64_t key, uint64_t value) { return inner.insert(key, value); }
  bool find(uint64_t key, uint64_t& value) { return inner.find(key, value); }
  test_map inner;
};

// Runs until that many operations are done, however slow the machine is.
template <class Map>
uint64_t run_operations(driver<Map>& subject, const workload& load, uint64_t count) {
  uint64_t done = 0;
  for (uint64_t seed = 0; done < count; ++seed) done += subject.run(load, 2, 0.005, seed).total();
  return done;
}

std::string verdict(fault kind, const char* notation, distribution order = distribution::uniform) {
  const workload load{"", parse_mix(notation), 4000, key_set::integers, order};
  driver<test_map> subject;
  subject.fill(initial_keys(load.keys, order, 1));
  subject.map().pending = kind;
  run_operations(subject, load, 2000);
  try {
    const uint64_t items = subject.check();
    CHECK(items == subject.map().items.size());
  } catch (const error& failure) {
    return failure.what();
  }
  return "passed";
}

TEST_CASE("a correct map passes the check under every distribution") {
  for (const auto order : {distribution::uniform, distribution::zipfian, distribution::ascending,
                           distribution::partitioned}) {
    CHECK(verdict(fault::none, "w:20 r:20 b:30-20 t:30-8", order) == "passed");
    CHECK(verdict(fault::none, "w:40 r:30 q:10-50 u:20-10", order) == "passed");
    CHECK(verdict(fault::none, "i:50 u:50-10", order) == "passed");
    CHECK(verdict(fault::none, "e:100", order) == "passed");
    CHECK(verdict(fault::none, "w:40 u:20-10 n:40-20", order) == "passed");
  }
}

TEST_CASE("one fault in a whole run fails the check") {
  const auto fails = [](fault kind, const char* notation, const char* cause) {
    const std::string said = verdict(kind, notation);
    CHECK_MESSAGE(said.find(cause) != std::string::npos, said);
  };
  fails(fault::loses_insert, "w:100", "but its operations reported");
  fails(fault::keeps_erased, "w:100", "but its operations reported");
  fails(fault::swaps_key, "w:100", "other keys");
  fails(fault::stores_wrong_value, "i:100", "1 items hold a wrong value");
  fails(fault::finds_wrong_value, "w:20 r:80", "1 lookups returned a wrong value");
  fails(fault::skips_update, "r:50 u:50-10", "updates, but");
  fails(fault::repeats_update, "r:50 u:50-10", "updates, but");
  fails(fault::walks_backwards, "r:100", "out of order");
  fails(fault::loses_insert, "b:100-10", "but its operations reported");
  fails(fault::keeps_erased, "b:100-10", "but its operations reported");
  fails(fault::skips_update, "t:100-8", "updates, but");
}

TEST_CASE("several threads fill a map with each key once") {
  for (const uint64_t keys : {3, 2001}) {
    driver<test_map> subject;
    subject.fill(initial_keys(keys, distribution::uniform, 1), 3);
    CHECK(subject.check() == (keys + 1) / 2);
    CHECK(subject.map().inserts == (keys + 1) / 2);
  }
}

TEST_CASE("a scan of the next items takes as many as the mix says, and is checked") {
  const workload load{"", parse_mix("n:100-7"), 100};
  driver<test_map> subject;
  subject.fill(initial_keys(400, distribution::ascending, 1));
  const uint64_t done = run_operations(subject, load, 100);
  CHECK(subject.map().scans_from == done);
  CHECK(subject.map().steps == 6 * done);
  for (const fault kind : {fault::scan_repeats, fault::scan_runs_on}) {
    subject.map().pending = kind;
    CHECK_THROWS_WITH_AS(run_operations(subject, load, 100), "a scan returned the wrong items",
                         error);
  }
}

std::string ycsb_verdict(fault kind, const char* name) {
  workload load = parse_workload(name);
  load.keys = 2000;
  driver<test_map> subject;
  subject.fill(ycsb_keys(load.keys));
  subject.map().pending = kind;
  try {
    run_operations(subject, load, 1000);
    const uint64_t items = subject.check();
    CHECK(items == subject.map().inserts);
  } catch (const error& failure) {
    return failure.what();
  }
  return "passed";
}

TEST_CASE("YCSB's workloads pass on a correct map, and fail on one fault") {
  for (const workload& load : ycsb_workloads()) {
    CHECK(ycsb_verdict(fault::none, load.name.c_str()) == "passed");
  }
  CHECK(ycsb_verdict(fault::misses_record, "ycsb-d") == "a read missed its record");
  CHECK(ycsb_verdict(fault::finds_wrong_value, "ycsb-c") == "a read returned a wrong value");
  CHECK(ycsb_verdict(fault::skips_update, "ycsb-a").starts_with("the values show"));
  CHECK(ycsb_verdict(fault::skips_update, "ycsb-f").starts_with("the values show"));
  CHECK(ycsb_verdict(fault::loses_insert, "ycsb-e").starts_with("the map holds"));
  for (const fault kind : {fault::scan_starts_late, fault::scan_repeats, fault::scan_stops_early,
                           fault::scan_runs_on}) {
    CHECK(ycsb_verdict(kind, "ycsb-e") == "a scan returned the wrong records");
  }
}

TEST_CASE("YCSB's new records are found by lookups in a map with no for_each") {
  workload load = parse_workload("ycsb-d");
  load.keys = 100;
  driver<bare_map> subject;
  subject.fill(ycsb_keys(load.keys));
  CHECK_THROWS_AS(subject.run(parse_workload("ycsb-a"), 1, 0.001, 1), error);
  CHECK_THROWS_AS(subject.run(parse_workload("ycsb-e"), 1, 0.001, 1), error);
  run_operations(subject, load, 1000);
  CHECK(subject.check() == subject.map().inner.items.size());
  CHECK(subject.check() > load.keys);
}

TEST_CASE("timing each operation loses none, and goes on with the same sequence") {
  const workload load{"", parse_mix("i:100"), uint64_t{1} << 39};
  driver<test_map> subject;
  uint64_t done = 0;
  const latency times = measure_latency(
      2, [&](const pacer& pace) { done = subject.run(load, 2, 0.005, 1, pace).total(); });
  CHECK(times.all.count() == done);
  CHECK(subject.map().inserts == done);
  CHECK(subject.check() == done);
}

TEST_CASE("a map with no for_each is checked by lookups, and runs only what it can") {
  driver<bare_map> subject;
  subject.fill(initial_keys(100, distribution::uniform, 1));
  CHECK_THROWS_AS(subject.run({"", parse_mix("w:100"), 100}, 1, 0.001, 1), error);
  run_operations(subject, {"", parse_mix("i:50 r:50"), 100}, 100);
  auto& items = subject.map().inner.items;
  CHECK(subject.check() == items.size());
  items.erase(items.begin());
  CHECK_THROWS_AS(subject.check(), error);
}

TEST_CASE("the loop does the mix that it is given, and counts each operation") {
  driver<test_map> subject;
  const uint64_t done = run_operations(subject, {"", parse_mix("w:20 r:55 q:25-4"), 100}, 40'000);
  const test_map& map = subject.map();
  const auto near = [&](uint64_t count, double percent) {
    return std::abs(100 * static_cast<double>(count) / static_cast<double>(done) - percent) < 2;
  };
  CHECK(near(map.inserts, 10));
  CHECK(near(map.erases, 10));
  CHECK(near(map.finds, 55));
  uint64_t counted = map.inserts + map.erases + map.finds;
  REQUIRE(map.scans_of_width.size() == 4);
  for (uint64_t width = 1; width <= 4; ++width) {
    CHECK(near(map.scans_of_width.at(width), 6.25));
    counted += map.scans_of_width.at(width);
  }
  CHECK(counted == done);
}

TEST_CASE("a timed run pins each thread to an allowed CPU") {
  const std::vector<int>& cpus = allowed_cpus();
  const timing result =
      timed_run(5, 0.001, [](unsigned, const stop_flag&) { return sched_getcpu(); });
  for (size_t i = 0; i < 5; ++i) CHECK(result.operations[i] == cpus[i % cpus.size()]);
}

TEST_CASE("an exception in one thread ends a timed run") {
  const auto body = [](unsigned thread, const stop_flag& stop) {
    if (thread == 1) throw error("broken");
    while (!stop.raised()) sched_yield();
    return 0;
  };
  CHECK_THROWS_WITH_AS(timed_run(3, 86400, body), "broken", error);
}

}  // namespace
}  // namespace grain::bench
