// The operation loop, for any map behind an adapter:
//
//   struct adapter {
//     bool insert(const Key&, uint64_t value);         // whether it was absent
//     bool find(const Key&, uint64_t& value);          // whether it is present
//
//     // Each of these only if the map has it, and it is atomic:
//     bool erase(const Key&);                          // whether it was present
//     void scan(const Key& lo, const Key& hi, fn);     // fn(uint64_t value), lo <= key <= hi
//     void update(const Key& lo, const Key& hi, fn);   // fn(uint64_t& value)
//
//     // Optional:
//     void for_each(fn);                   // fn(key, value); else the check looks up every key
//     static constexpr bool unordered;     // for_each follows no order
//     struct thread_scope;                 // lives in each thread while it uses the map
//   };
#pragma once

#include <algorithm>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

#include "bench/support/error.h"
#include "bench/support/random.h"
#include "bench/support/timed_run.h"
#include "bench/workload/distribution.h"
#include "bench/workload/keys.h"
#include "bench/workload/ledger.h"
#include "bench/workload/workload.h"

namespace grain::bench {

struct abilities {
  bool erase = false;
  bool scan = false;
  bool update = false;

  [[nodiscard]] constexpr bool cover(const mix& operations) const {
    return (erase || operations.erase == 0) && (scan || operations.scan == 0) &&
           (update || operations.update == 0);
  }
};

template <class Map, class Key>
constexpr abilities detect_abilities() {
  abilities can;
  can.erase = requires(Map & map, const Key& key) { map.erase(key); };
  can.scan = requires(Map & map, const Key& key, void (*fn)(uint64_t)) { map.scan(key, key, fn); };
  can.update = requires(Map & map, const Key& key, void (*fn)(uint64_t&)) {
    map.update(key, key, fn);
  };
  return can;
}

template <class Map, class Key>
inline constexpr abilities abilities_of = detect_abilities<Map, Key>();

// Returns whatever the calling thread must hold while it uses a Map.
template <class Map>
auto enter_thread() {
  if constexpr (requires { typename Map::thread_scope; }) {
    return typename Map::thread_scope();
  } else {
    return nullptr;
  }
}

// Owns a map, runs workloads on it, and keeps account of what it must contain.
template <class Map, class Keys = integer_keys>
class driver {
 public:
  using key_type = std::remove_cvref_t<decltype(std::declval<Keys>()[0])>;
  static constexpr abilities can = abilities_of<Map, key_type>;

  explicit driver(Keys keys = {}) : keys_(std::move(keys)) {}

  Map& map() { return map_; }

  // Inserts the keys with these numbers, in this order, on the calling thread.
  void fill(const std::vector<uint64_t>& numbers) {
    uint64_t end = window_.head;
    for (const uint64_t number : numbers) {
      if (!map_.insert(keys_[number], number)) throw error("the map refused a new key");
      expected_.note_insert(number, true);
      end = std::max(end, number + 1);
    }
    window_.head = end;
  }

  timing run(const workload& load, unsigned threads, double seconds, uint64_t seed) {
    if (!can.cover(load.operations)) throw error("the map lacks an operation of this workload");
    key_range_ = std::max(key_range_, load.keys);
    std::vector<ledger> changes(threads);
    timing result = timed_run(threads, seconds, [&](unsigned thread, const stop_flag& stop) {
      [[maybe_unused]] const auto scope = enter_thread<Map>();
      if (thread < load.scanners) return scan_loop(load, rng(scramble(seed) + thread), stop);
      return loop(load, rng(scramble(seed) + thread), stop, changes[thread]);
    });
    for (const ledger& change : changes) expected_ += change;
    return result;
  }

  // Throws `error` if the map does not hold what its operations reported. Returns its size.
  uint64_t check() {
    const ledger found = take_stock();
    check_contents(expected_, found);
    expected_ = found;
    return found.items;
  }

 private:
  uint64_t loop(const workload& load, rng random, const stop_flag& stop, ledger& result) {
    const mix operations = load.operations;
    const auto share = [](double percent) { return static_cast<uint64_t>(percent / 100 * 0x1p53); };
    const uint64_t erases_from = share(operations.insert);
    const uint64_t scans_from = erases_from + share(operations.erase);
    const uint64_t updates_from = scans_from + share(operations.scan);
    const uint64_t finds_from = updates_from + share(operations.update);

    key_picker picker(load, window_, keys_.limit());
    const auto range = [&](uint64_t width) {
      const uint64_t lo = picker.next(random, key_picker::to_read);
      return std::pair(lo, lo + std::min(random.below(width), keys_.limit() - 1 - lo));
    };
    ledger change;
    uint64_t scanned = 0;
    uint64_t count = 0;
    do {
      const uint64_t choice = random.next() >> 11;
      if (choice >= finds_from) {
        const uint64_t number = picker.next(random, key_picker::to_read);
        uint64_t value = number;
        map_.find(keys_[number], value);
        change.wrong_values += uint64_t{number_in(value) != number};
      } else if (choice < erases_from) {
        const uint64_t number = picker.next(random, key_picker::to_insert);
        change.note_insert(number, map_.insert(keys_[number], number));
      } else if (choice < scans_from) {
        if constexpr (can.erase) {
          const uint64_t number = picker.next(random, key_picker::to_erase);
          change.note_erase(number, map_.erase(keys_[number]));
        }
      } else if (choice < updates_from) {
        if constexpr (can.scan) {
          const auto [lo, hi] = range(operations.scan_width);
          scanned += sum_of(lo, hi);
        }
      } else if constexpr (can.update) {
        const auto [lo, hi] = range(operations.update_width);
        uint64_t updated = 0;
        map_.update(keys_[lo], keys_[hi], [&updated](uint64_t& value) {
          value += update_step;
          ++updated;
        });
        change.updates += updated;
      }
      ++count;
    } while (!stop.raised());
    asm volatile("" : : "r"(scanned));  // or the compiler could drop the scans
    result = change;
    return count;
  }

  uint64_t scan_loop(const workload& load, rng random, const stop_flag& stop) {
    uint64_t count = 0;
    if constexpr (can.scan) {
      const uint64_t width = std::min(load.scanner_width, load.keys);
      do {
        const uint64_t lo = random.below(load.keys - width + 1);
        const uint64_t sum = sum_of(lo, lo + width - 1);
        asm volatile("" : : "r"(sum));
        ++count;
      } while (!stop.raised());
    }
    return count;
  }

  uint64_t sum_of(uint64_t lo, uint64_t hi) requires(can.scan) {
    uint64_t sum = 0;
    map_.scan(keys_[lo], keys_[hi], [&sum](uint64_t value) { sum += value; });
    return sum;
  }

  ledger take_stock() {
    ledger found;
    uint64_t previous = 0;
    const auto note = [&](const key_type& key, uint64_t value) {
      const uint64_t number = number_in(value);
      if (number >= keys_.limit() || !(keys_[number] == key)) ++found.wrong_values;
      if constexpr (!requires { requires Map::unordered; }) {
        if (found.items != 0 && number <= previous) ++found.out_of_order;
      }
      previous = number;
      found.note_insert(number, true);
      found.updates += value / update_step;
    };
    if constexpr (requires { map_.for_each(note); }) {
      map_.for_each(note);
    } else {
      const uint64_t end = std::min(std::max<uint64_t>(key_range_, window_.head), keys_.limit());
      for (uint64_t number = 0, value = 0; number < end; ++number) {
        if (map_.find(keys_[number], value)) note(keys_[number], value);
      }
    }
    return found;
  }

  decltype(enter_thread<Map>()) scope_ = enter_thread<Map>();
  Keys keys_;
  ledger expected_;
  uint64_t key_range_ = 0;
  key_window window_;
  alignas(128) Map map_;
};

}  // namespace grain::bench
