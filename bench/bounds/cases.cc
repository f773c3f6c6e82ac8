#include "bench/bounds/cases.h"

#include <grain/alloc/slab_allocator.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <latch>
#include <thread>

#include "bench/support/error.h"
#include "bench/support/machine.h"
#include "bench/support/median.h"

namespace grain::bench {
namespace {

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

void sleep_for(double seconds) {
  std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

double resident_mib() { return static_cast<double>(resident_bytes()) / (1 << 20); }

std::unique_ptr<subject> filled(const subject_kind& kind, uint64_t count) {
  auto map = kind.make();
  for (uint64_t key = 0; key < count; ++key) map->put(key, key);
  return map;
}

// The newest 10,000 of an endless series of keys.
class sliding_window {
 public:
  explicit sliding_window(const subject_kind& kind) : map_(filled(kind, width)) {}

  [[nodiscard]] const subject& map() const { return *map_; }

  void step() {
    map_->put(next_, next_);
    map_->erase(next_++ - width);
  }

  // Returns the seconds that a step took on average.
  double slide(double seconds) {
    const uint64_t first = next_;
    const double start = now();
    do {
      for (int n = 0; n < 64; ++n) step();
    } while (now() < start + seconds);
    return (now() - start) / static_cast<double>(next_ - first);
  }

 private:
  static constexpr uint64_t width = 10'000;

  std::unique_ptr<subject> map_;
  uint64_t next_ = width;
};

// Another thread, which is inside a scan's callback from the end of this constructor on.
class paused_scan {
 public:
  paused_scan(const subject& map, const std::function<void()>& pause)
      : thread_([this, &map, pause] {
          map.pause_scan([&] {
            inside_.count_down();
            pause();
          });
        }) {
    inside_.wait();
  }

 private:
  std::latch inside_{1};
  std::jthread thread_;
};

// Returns the longest of the calls of act() that it makes while more() holds, in milliseconds.
template <class Act, class More>
double longest_ms(Act act, More more) {
  double longest = 0;
  do {
    const double start = now();
    act();
    longest = std::max(longest, now() - start);
  } while (more());
  return longest * 1e3;
}

figures stall_elsewhere(const subject_kind& kind, const case_settings& chosen) {
  const auto other = filled(kind, 100);
  sliding_window busy(kind);
  busy.slide(chosen.seconds / 4);
  const double before = resident_mib();
  double gained = 0;
  {
    const paused_scan stalled(*other, [&] { sleep_for(chosen.seconds); });
    busy.slide(chosen.seconds);
    gained = resident_mib() - before;
  }
  const double end = now() + chosen.seconds / 4;
  return {gained, longest_ms([&] { busy.step(); }, [&] { return now() < end; })};
}

// A writer of a CA tree waits for the scan, so there the window does not get far.
figures stall_inside(const subject_kind& kind, const case_settings& chosen) {
  sliding_window busy(kind);
  busy.slide(chosen.seconds / 4);
  const double before = resident_mib();
  const paused_scan stalled(busy.map(), [&] { sleep_for(chosen.seconds); });
  const double step = busy.slide(0.9 * chosen.seconds);
  return {resident_mib() - before, 2e-6 / step};
}

figures idle_threads(const subject_kind& kind, const case_settings& chosen) {
  sliding_window busy(kind);
  const auto step_time = [&] {
    std::vector<double> samples(5);
    for (double& each : samples) each = busy.slide(chosen.seconds / 10);
    return median(samples);
  };
  const double alone = step_time();
  double asleep = 0;
  {
    std::latch have_read(chosen.threads);
    std::latch may_end(1);
    std::vector<std::jthread> crowd;
    try {
      while (crowd.size() < chosen.threads) {
        crowd.emplace_back([&] {
          (void)busy.map().contains(0);
          have_read.count_down();
          may_end.wait();
        });
      }
    } catch (const std::system_error&) {
      may_end.count_down();
      throw error("the system refused so many threads: give fewer with --threads");
    }
    have_read.wait();
    asleep = step_time();
    may_end.count_down();
  }
  return {asleep / alone, step_time() / alone};
}

figures small_maps(const subject_kind& kind, const case_settings& chosen) {
  std::vector<std::unique_ptr<subject>> maps(chosen.small_maps);
  const double before = resident_mib();
  const auto kib_each = [&] {
    return (resident_mib() - before) * 1024 / static_cast<double>(maps.size());
  };
  for (auto& map : maps) map = filled(kind, 3);
  const double at_first = kib_each();
  for (auto& map : maps) {
    for (uint64_t n = 0; n < 100; ++n) map->put(n % 3, n);
  }
  return {at_first, kib_each()};
}

// The keys are scrambled, so that the survivors lie all over the heap.
figures sparse_survivors(const subject_kind& kind, const case_settings& chosen) {
  constexpr uint64_t scramble = 0x9e3779b97f4a7c15;
  const double before = resident_mib();
  const auto map = kind.make();
  for (uint64_t n = 0; n < chosen.keys; ++n) map->put(n * scramble, n);
  const double full = resident_mib() - before;
  for (uint64_t n = 0; n < chosen.keys; ++n) {
    if (n % 100 != 0) map->erase(n * scramble);
  }
  map->reclaim();
  slab_allocator::trim();
  return {full, resident_mib() - before};
}

figures lookups_in_clear(const subject_kind& kind, const case_settings& chosen) {
  const auto map = filled(kind, chosen.keys);
  std::atomic<double> call{-1};
  const std::jthread clearer([&] {
    const double start = now();
    map->clear();
    call = now() - start;
  });
  const double lookup = longest_ms([&] { (void)map->contains(0); }, [&] { return call < 0; });
  return {call * 1e3, lookup};
}

figures writer_behind_scan(const subject_kind& kind, const case_settings& chosen) {
  const auto map = filled(kind, 100);
  const paused_scan stalled(*map, [&] { sleep_for(chosen.seconds / 2); });
  std::atomic<double> call{-1};
  const std::jthread writer([&] {
    const double start = now();
    map->put(1000, 0);
    call = now() - start;
  });
  const double lookup = longest_ms([&] { (void)map->contains(0); }, [&] { return call < 0; });
  return {call * 1e3, lookup};
}

// In each turn a new thread updates a map, while another stalls in a second map. A third stalls in
// the busy map itself, for a tenth of the time.
figures churn(const subject_kind& kind, const case_settings& chosen) {
  const double turn = std::min(chosen.seconds / 20, 0.05);
  const auto other = filled(kind, 100);
  sliding_window busy(kind);
  figures most{};
  for (const double start = now(); now() < start + chosen.seconds;) {
    const size_t half = now() < start + chosen.seconds / 2 ? 0 : 1;
    const paused_scan elsewhere(*other, [&] { sleep_for(turn); });
    const paused_scan inside(busy.map(), [&] { sleep_for(turn / 10); });
    std::jthread([&] { busy.slide(turn); }).join();
    most[half] = std::max(most[half], resident_mib());
  }
  return most;
}

}  // namespace

const std::vector<trouble>& troubles() {
  static const std::vector<trouble> all{
      {"stall",
       {"MiB that another map gains", "its longest update afterwards, ms"},
       stall_elsewhere},
      {"callback",
       {"MiB that its own map gains", "million updates a second meanwhile"},
       stall_inside},
      {"idle", {"a writer's slowdown, threads asleep", "threads ended"}, idle_threads},
      {"small", {"KiB for three items", "after 100 overwrites"}, small_maps},
      {"sparse", {"MiB when full", "with 1% left, trimmed"}, sparse_survivors},
      {"clear", {"the call, ms", "the longest lookup, ms"}, lookups_in_clear},
      {"writer", {"the writer's wait, ms", "the longest lookup, ms"}, writer_behind_scan},
      {"churn", {"most MiB in the first half", "in the second"}, churn}};
  return all;
}

}  // namespace grain::bench
