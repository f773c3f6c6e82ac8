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
//     bool add(const Key&, uint64_t amount);           // to its value; whether it is present
//
//     // All three or none, for integer keys, which may repeat. Each returns how many it changed:
//     size_t insert_bulk(span<const uint64_t> keys);   // each is its own value
//     size_t erase_bulk(span<const uint64_t> keys);
//     size_t add_to_all(span<const uint64_t> keys, uint64_t amount);
//
//     // Optional:
//     void scan_from(const Key& lo, fn);   // fn(value) until it returns false; need not be atomic
//     void for_each(fn);                   // fn(key, value); else the check looks up every key
//     static constexpr bool unordered;     // for_each follows no order
//     struct thread_scope;                 // lives in each thread while it uses the map
//   };
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "bench/workload/driver_core.h"
#include "bench/workload/keys.h"
#include "bench/workload/lookahead.h"

namespace grain::bench {

template <class Map, class Key>
constexpr abilities detect_abilities() {
  abilities can;
  can.erase = requires(Map & map, const Key& key) { map.erase(key); };
  can.scan = requires(Map & map, const Key& key, void (*fn)(uint64_t)) { map.scan(key, key, fn); };
  can.update = requires(Map & map, const Key& key, void (*fn)(uint64_t&)) {
    map.update(key, key, fn);
  };
  can.add = requires(Map & map, const Key& key) { map.add(key, uint64_t{1}); };
  can.scan_from = requires(Map & map, const Key& key, bool (*fn)(uint64_t)) {
    map.scan_from(key, fn);
  };
  can.batches = std::is_same_v<Key, uint64_t> && requires(Map & map, std::span<const Key> keys) {
    map.erase_bulk(keys);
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
class driver final : public driver_core {
 public:
  using key_type = std::remove_cvref_t<decltype(std::declval<Keys>()[0])>;
  static constexpr abilities can = abilities_of<Map, key_type>;

  explicit driver(Keys keys = {}) : driver_core(can, keys.limit()), keys_(std::move(keys)) {}

  Map& map() { return map_; }

 private:
  static constexpr bool takes_batches = can.batches && std::is_same_v<Keys, integer_keys>;

  // How a key is passed: a number stays in a register.
  using key_argument = decltype(std::declval<Keys>()[0]);

  // What a scan from a key saw, in key numbers.
  struct scanned_run {
    uint64_t first = 0;
    uint64_t end = 0;  // above the last
    uint64_t items = 0;
    bool ascends = true;
  };

  uint64_t attend(const std::function<uint64_t()>& body) override {
    [[maybe_unused]] const auto scope = enter_thread<Map>();
    return body();
  }

  void fill_loop(std::span<const uint64_t> numbers, ledger& change) override {
    key_type buffer{};
    for (const uint64_t number : numbers) insert_new(keys_.spell(number, buffer), number, change);
  }

  uint64_t mix_loop(client& self, const stop_flag& stop) override {
    const mix& operations = self.load.operations;
    const uint64_t erases_from = self.erases_from;
    const uint64_t scans_from = self.scans_from;
    const uint64_t updates_from = self.updates_from;
    const uint64_t finds_from = self.finds_from;
    rng random = self.random;
    lookahead<Keys> picker(keys_, self.picker, random);
    const auto range = [&](uint64_t width) {
      const uint64_t lo = picker.next(random, key_picker::to_read);
      return std::pair(lo, lo + std::min(random.below(width), keys_.limit() - 1 - lo));
    };
    ledger change = self.change;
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
      } else if (choice >= self.bulks_from) {
        if constexpr (takes_batches) run_batch(self, choice, random.next());
      } else if (choice >= self.nexts_from) {
        scan_next(picker.next(random, key_picker::to_read), operations.next_items);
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
    self.random = random;
    self.change = change;
    return count;
  }

  // It takes a seed and has its own ledger, so that the caller's can stay in registers.
  [[gnu::noinline]] void run_batch(client& self, uint64_t choice,
                                   uint64_t seed) requires takes_batches {
    const mix& operations = self.load.operations;
    rng random(seed);
    ledger& change = self.batch_change;
    if (choice >= self.transactions_from) {
      draw_batch(self, random, operations.transact_keys, key_picker::to_read);
      change.updates += map_.add_to_all(self.batch, update_step);
    } else if (choice % 2 == 0) {
      draw_batch(self, random, operations.bulk_keys, key_picker::to_insert);
      change.note_bulk(map_.insert_bulk(self.batch), 0);
    } else {
      draw_batch(self, random, operations.bulk_keys, key_picker::to_erase);
      change.note_bulk(0, map_.erase_bulk(self.batch));
    }
  }

  uint64_t scan_loop(client& self, const stop_flag& stop) override {
    uint64_t count = 0;
    if constexpr (can.scan) {
      const workload& load = self.load;
      const uint64_t width = std::min(load.scanner_width, load.keys);
      do {
        const uint64_t lo = self.random.below(load.keys - width + 1);
        const uint64_t sum = sum_of(lo, lo + width - 1);
        asm volatile("" : : "r"(sum));
        ++count;
      } while (!stop.raised());
    }
    return count;
  }

  uint64_t ycsb_loop(client& self, ycsb_client& source, const stop_flag& stop) override {
    uint64_t count = 0;
    if constexpr (Keys::serves_ycsb) {
      key_type buffer{};
      do {
        const auto [kind, length, number] = source.next(self.random);
        key_argument key = keys_.spell(number, buffer);
        if (kind == ycsb_request::read || kind == ycsb_request::read_modify_write) {
          read_record(key, number);
        }
        if (kind == ycsb_request::update || kind == ycsb_request::read_modify_write) {
          update_record(key, self.change);
        } else if (kind == ycsb_request::scan) {
          scan_records(key, number, length);
        } else if (kind == ycsb_request::insert) {
          insert_new(key, number, self.change);
          source.acknowledge();
        }
        ++count;
      } while (!stop.raised());
    }
    return count;
  }

  // Not inlined, so that filling and YCSB share one copy of the map's insert.
  [[gnu::noinline]] void insert_new(key_argument key, uint64_t number, ledger& change) {
    if (!map_.insert(key, number)) fail("the map refused a new key");
    change.note_insert(number, true);
  }

  // It gets a copy of the lookup to itself. A second caller would stop the compiler from inlining
  // the lookup in mix_loop().
  [[gnu::flatten]] void read_record(key_argument key, uint64_t number) {
    uint64_t value = 0;
    if (!map_.find(key, value)) fail("a read missed its record");
    if (number_in(value) != number) fail("a read returned a wrong value");
  }

  void update_record(key_argument key, ledger& change) {
    if constexpr (can.add) {
      if (!map_.add(key, update_step)) fail("an update missed its record");
      ++change.updates;
    }
  }

  void scan_records(key_argument key, uint64_t number, unsigned length) {
    const scanned_run seen = scan_from(key, length);
    // Only the end of the map may cut it short, and the head is above every loaded key.
    if (!seen.ascends || seen.items == 0 || seen.first != number || seen.items > length ||
        (seen.items < length && seen.end < window_.head)) {
      fail("a scan returned the wrong records");
    }
  }

  [[gnu::noinline]] void scan_next(uint64_t number, uint64_t length) {
    const scanned_run seen = scan_from(keys_[number], length);
    if (!seen.ascends || seen.items > length || (seen.items != 0 && seen.first < number)) {
      fail("a scan returned the wrong items");
    }
  }

  scanned_run scan_from([[maybe_unused]] key_argument key, [[maybe_unused]] uint64_t length) {
    scanned_run seen;
    if constexpr (can.scan_from) {
      map_.scan_from(key, [&seen, length](uint64_t value) {
        const uint64_t number = number_in(value);
        if (seen.items == 0) seen.first = number;
        seen.ascends &= number >= seen.end;
        seen.end = number + 1;
        return ++seen.items < length;
      });
    }
    return seen;
  }

  uint64_t sum_of(uint64_t lo, uint64_t hi) requires(can.scan) {
    uint64_t sum = 0;
    map_.scan(keys_[lo], keys_[hi], [&sum](uint64_t value) { sum += value; });
    return sum;
  }

  ledger read_contents() override {
    ledger found;
    uint64_t previous = 0;
    key_type buffer{};
    const auto note = [&](const key_type& key, uint64_t value) {
      const uint64_t number = number_in(value);
      if (number >= keys_.limit() || !(keys_.spell(number, buffer) == key)) ++found.wrong_values;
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
      key_type candidate{};
      for_each_candidate([&](uint64_t number) {
        key_argument key = keys_.spell(number, candidate);
        uint64_t value = 0;
        if (map_.find(key, value)) note(key, value);
      });
    }
    return found;
  }

  decltype(enter_thread<Map>()) scope_ = enter_thread<Map>();
  Keys keys_;
  alignas(128) Map map_;
};

}  // namespace grain::bench
