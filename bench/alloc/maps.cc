#include "bench/alloc/maps.h"

#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>

#include <atomic>
#include <new>
#include <string>

#include "bench/workload/driver.h"

namespace grain::bench {
namespace {

// Each thread takes the next of these at the end of its first burst.
std::atomic<stopwatch*> next_watch;

void count_operation() {
  static thread_local stopwatch* watch = nullptr;
  static thread_local unsigned count = 0;
  if (++count % burst_length != 0) return;
  if (watch == nullptr) watch = next_watch++;
  watch->lap();
}

// The driver then compiles no loop for YCSB's workloads.
struct number_keys : integer_keys {
  static constexpr bool serves_ycsb = false;
};

// YCSB's keys of 23 bytes. Each is spelt when it is needed, since a list would come from malloc and
// count towards the peak memory.
struct string_keys {
  static constexpr bool serves_ycsb = false;
  static constexpr uint64_t count = uint64_t{1} << 20;

  const std::string& operator[](uint64_t number) const {
    static thread_local std::string buffer;
    return spell(number, buffer);
  }
  const std::string& spell(uint64_t number, std::string& buffer) const {
    return spell_ycsb_key(number * (update_step / count), buffer);
  }
  [[nodiscard]] uint64_t limit() const { return count; }
};

template <class Map>
struct adapter {
  bool insert(const auto& key, uint64_t value) { return succeeded(map.insert(key, value)); }
  bool erase(const auto& key) { return succeeded(map.erase(key)); }

  bool find(const auto& key, uint64_t& value) {
    const auto found = map.find(key);
    value = found.value_or(value);
    return succeeded(found ? status::ok : status::not_found);
  }

  bool succeeded(status result) const {
    if (result == status::no_memory) throw std::bad_alloc();
    if (timed) count_operation();
    return result == status::ok;
  }

  Map map;
  alignas(128) bool timed = false;
};

template <class Map, class Keys = number_keys>
figures workload_a(settings how) {
  const workload load = parse_workload("A");
  driver<adapter<Map>, Keys> subject;
  // One key at a time, so that no list of them counts towards the peak memory.
  rng random(0);
  std::vector<bool> present(load.keys);
  for (uint64_t count = 0; count < load.keys / 2;) {
    const uint64_t number = random.below(load.keys);
    if (present[number]) continue;
    present[number] = true;
    subject.fill({number});
    ++count;
  }
  subject.map().timed = true;
  const figures result = measure(how, [&](double seconds, stopwatch* watches) {
    next_watch = watches;
    return subject.run(load, how.threads, seconds, random.next());
  });
  subject.map().timed = false;
  subject.check();
  return result;
}

}  // namespace

std::vector<scenario> map_scenarios() {
  return {
      {"ca_map", workload_a<ca_map<uint64_t, uint64_t, less, linked_allocator>>},
      {"lfca_map", workload_a<lfca_map<uint64_t, uint64_t, less, linked_allocator>>},
      {"cf_map", workload_a<cf_map<uint64_t, uint64_t, less, linked_allocator>>},
      {"cf_skip_map", workload_a<cf_skip_map<uint64_t, uint64_t, less, linked_allocator>>},
      {"cf_hash_map", workload_a<cf_hash_map<uint64_t, uint64_t, hash, linked_allocator>>},
      {"string_map",
       workload_a<ca_map<std::string, uint64_t, less, linked_allocator>, string_keys>},
  };
}

}  // namespace grain::bench
