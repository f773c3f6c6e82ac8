#include "bench/workload/driver_core.h"

#include <algorithm>
#include <optional>

#include "bench/support/error.h"

namespace grain::bench {

bool abilities::cover(const workload& load) const {
  if (const auto& ycsb = load.ycsb) {
    return (add || ycsb->update + ycsb->read_modify_write == 0) && (scan_from || ycsb->scan == 0);
  }
  const mix& operations = load.operations;
  if (operations.has_batches() && !(batches && load.set == key_set::integers)) {
    return false;
  }
  return (erase || operations.erase == 0) && (scan || operations.scan == 0) &&
         (update || operations.update == 0) && (scan_from || operations.next == 0);
}

driver_core::driver_core(abilities can, uint64_t key_limit) : can_(can), key_limit_(key_limit) {}

driver_core::~driver_core() = default;

void driver_core::fill(const std::vector<uint64_t>& numbers, unsigned threads) {
  std::vector<ledger> changes(threads);
  if (threads == 1) {
    fill_loop(numbers, changes[0]);
  } else {
    timed_run(threads, 0, [&](unsigned thread, const stop_flag&) {
      const auto start = [&](uint64_t n) {
        return static_cast<size_t>(numbers.size() * n / threads);
      };
      return attend([&] {
        ledger change;  // Those in the vector share cache lines.
        fill_loop(std::span(numbers).subspan(start(thread), start(thread + 1) - start(thread)),
                  change);
        changes[thread] = change;
        return change.items;
      });
    });
  }
  for (const ledger& change : changes) expected_ += change;
  uint64_t end = window_.head;
  for (const uint64_t number : numbers) end = std::max(end, number + 1);
  window_.head = end;
}

timing driver_core::run(const workload& load, unsigned threads, double seconds, uint64_t seed,
                        const pacer& pace) {
  if (!can_.cover(load)) fail("the map lacks an operation of this workload");
  key_range_ = std::max(key_range_, load.keys);
  if (load.ycsb) records_.begin_run(load.keys, threads);
  std::vector<ledger> changes(threads);

  timing result = timed_run(threads, seconds, [&](unsigned thread, const stop_flag& stop) {
    const auto share = [](double percent) { return static_cast<uint64_t>(percent / 100 * 0x1p53); };
    client self{load, rng(scramble(seed) + thread),
                key_picker(load, window_, key_limit_, thread, threads)};
    self.erases_from = share(load.operations.insert);
    self.scans_from = self.erases_from + share(load.operations.erase);
    self.updates_from = self.scans_from + share(load.operations.scan);
    self.nexts_from = self.updates_from + share(load.operations.update);
    self.bulks_from = self.nexts_from + share(load.operations.next);
    self.transactions_from = self.bulks_from + share(load.operations.bulk);
    self.finds_from = self.transactions_from + share(load.operations.transact);
    std::optional<ycsb_client> source;
    if (load.ycsb) source.emplace(load, records_, thread);

    const burst work = [&](const stop_flag& until) {
      if (source) return ycsb_loop(self, *source, until);
      return thread < load.scanners ? scan_loop(self, until) : mix_loop(self, until);
    };
    const uint64_t count = attend([&] { return pace ? pace(thread, stop, work) : work(stop); });
    changes[thread] = self.change += self.batch_change;
    return count;
  });
  for (const ledger& change : changes) expected_ += change;
  return result;
}

uint64_t driver_core::check() {
  const ledger found = read_contents();
  check_contents(expected_, found);
  expected_ = found;
  return found.items;
}

void driver_core::fail(const char* cause) { throw error(cause); }

void driver_core::draw_batch(client& self, rng& random, uint64_t most, key_picker::purpose use) {
  self.batch.resize(1 + random.below(most));
  for (uint64_t& number : self.batch) number = self.picker.next(random, use);
}

void driver_core::for_each_candidate(const std::function<void(uint64_t)>& visit) const {
  if (records_.end() != 0) {
    std::vector<uint64_t> keys = ycsb_keys(records_.end());
    std::sort(keys.begin(), keys.end());
    for (const uint64_t key : keys) visit(key);
    return;
  }
  const uint64_t end = std::min(std::max<uint64_t>(key_range_, window_.head), key_limit_);
  for (uint64_t number = 0; number < end; ++number) visit(number);
}

}  // namespace grain::bench
