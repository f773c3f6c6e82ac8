#include "tests/lib/workout.h"

#include <grain/alloc/slab_heap.h>
#include <grain/sync/qsbr.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_queue.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/table.h>

#include <initializer_list>

namespace grain::test {
namespace {

constexpr uint64_t steps = 4000;
constexpr uint64_t window = 500;

// Beyond 32 bits, in both halves of the word.
uint64_t key_at(uint64_t step, unsigned thread) { return (step << 33) + step * 2 + thread; }

struct structures {
  ca_map<uint64_t, uint64_t> ca;
  lfca_map<uint64_t, uint64_t> lfca;
  cf_map<uint64_t, uint64_t> cf;
  cf_skip_map<uint64_t, uint64_t> skip;
  cf_hash_map<uint64_t, uint64_t> hash;
  ca_queue<uint64_t, uint64_t> queue;
  grain_table* tables[2] = {};
  slab_heap spread{{.interleave = true}};

  template <class Check>
  bool all_maps(Check check) {
    return check(ca) && check(lfca) && check(cf) && check(skip) && check(hash);
  }
};

alignas(structures) unsigned char storage[sizeof(structures)];
structures* all = nullptr;

bool step_table(grain_table* table, uint64_t key, const uint64_t* old_key) {
  uint64_t found = 0;
  size_t size = 0;
  return grain_table_put(table, &key, sizeof(key), &key, sizeof(key)) == GRAIN_OK &&
         grain_table_get(table, &key, sizeof(key), &found, sizeof(found), &size) == GRAIN_OK &&
         found == key &&
         (old_key == nullptr || grain_table_delete(table, old_key, sizeof(key)) == GRAIN_OK);
}

// Far enough for huge pages. One block stays for a while, so that a part of a chunk is discarded.
template <class Alloc>
bool breathe(Alloc alloc, size_t size) {
  uint64_t* blocks[24];
  for (uint64_t*& block : blocks) {
    block = static_cast<uint64_t*>(alloc.allocate(size, 8));
    if (block == nullptr) return false;
    *block = reinterpret_cast<uintptr_t>(&block);
  }
  bool intact = true;
  for (uint64_t*& block : blocks) {
    intact = intact && *block == reinterpret_cast<uintptr_t>(&block);
    alloc.deallocate(block, size, 8);
    slab_allocator::trim();
  }
  return intact;
}

}  // namespace

bool begin_workout() {
  all = ::new (storage) structures;
  grain_table_options lock_free{};
  lock_free.struct_size = sizeof(lock_free);
  lock_free.engine = GRAIN_TABLE_LFCA;
  return grain_table_create(nullptr, &all->tables[0]) == GRAIN_OK &&
         grain_table_create(&lock_free, &all->tables[1]) == GRAIN_OK;
}

bool work_out(unsigned thread) {
  for (uint64_t step = 0; step < steps; ++step) {
    const uint64_t key = key_at(step, thread);
    const uint64_t old_key = key_at(step - window, thread);
    const bool full = step >= window;
    const auto step_map = [&](auto& map) {
      return map.insert(key, ~key) == status::ok && map.find(key).value_or(0) == ~key &&
             (!full || (map.erase(old_key) == status::ok && !map.contains(old_key)));
    };
    if (!all->all_maps(step_map) || all->queue.push(key, ~key) != status::ok) return false;
    if (full && !all->queue.pop().has_value()) return false;
    for (grain_table* table : all->tables) {
      if (!step_table(table, key, full ? &old_key : nullptr)) return false;
    }
  }
  qsbr::synchronize();
  return breathe(slab_allocator(), 500'000) && breathe(slab_allocator(), 3'000'000) &&
         breathe(all->spread.allocator(), 500'000);
}

bool end_workout() {
  uint64_t expected = 0;
  for (uint64_t step = steps - window; step < steps; ++step) {
    expected += ~key_at(step, 0) + ~key_at(step, 1);
  }
  bool right = all->queue.size() == 2 * window && all->all_maps([&](auto& map) {
    uint64_t sum = 0;
    return map.for_each([&](uint64_t, uint64_t value) { sum += value; }) == status::ok &&
           sum == expected && map.size() == 2 * window && map.check();
  });
  for (grain_table* table : all->tables) {
    size_t size = 0;
    right = right && grain_table_size(table, &size) == GRAIN_OK && size == 2 * window;
    grain_table_destroy(table);
  }
  all->~structures();
  return right;
}

}  // namespace grain::test
