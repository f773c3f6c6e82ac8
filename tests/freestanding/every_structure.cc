// Makes the compiler emit the core's templates, so that tools/checks/freestanding can see what they
// need from outside. It is compiled and never run.
#include <grain/alloc/placed_allocator.h>
#include <grain/alloc/slab_heap.h>
#include <grain/sync/ccsynch_lock.h>
#include <grain/sync/cohort_lock.h>
#include <grain/sync/hle_lock.h>
#include <grain/sync/hqd_lock.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/qd_lock.h>
#include <grain/sync/rtm_lock.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_rw_lock.h>
#include <grain/trees/bytes.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_queue.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/graphviz.h>
#include <grain/trees/lfca_map.h>

namespace grain::test {

template <class Map>
size_t use_map(const typename Map::key_type& key) {
  Map map;
  size_t seen = 0;
  const auto count = [&](auto&&...) { ++seen; };
  (void)map.upsert(key, 1, count);
  (void)map.for_each(count);
  if constexpr (requires { map.last(); }) (void)map.scan_reverse(key, key, count);
  if constexpr (requires { typename Map::transaction; }) (void)map.transact({key}, count);
  if constexpr (requires { map.stats(); }) write_graphviz(map, count);
  if constexpr (requires { map.cursor(); })
    seen += map.cursor().seek(key) + map.estimate_count(key, key);
  if constexpr (requires { map.clone(); }) seen += map.clone().has_value();
  if constexpr (requires { map.insert_bulk({}); }) (void)map.insert_bulk({{key, 2}});
  seen += map.find_many({key}, count);
  map = Map();
  (void)map.erase(key);
  return seen + map.find(key).value_or(0) + map.size();
}

template <class... Locks>
void use_locks(Locks&... locks) {
  ((locks.lock(), locks.unlock()), ...);
}

template <class... Locks>
size_t use_delegation(size_t& count, Locks&... locks) {
  (locks.delegate([&count] { ++count; }), ...);
  return (locks.delegate_and_wait([&count] { return count; }) + ...);
}

size_t use_queue(uint64_t priority) {
  ca_queue<uint64_t, int> queue;
  (void)queue.push(priority, 1);
  (void)queue.flush();
  return queue.pop() && queue.check() ? queue.size() : queue.stats().held_items;
}

unsigned use_placement(placed_allocator placed, size_t size) {
  return placed.follows_users() ? placed.node_of(placed.allocate(size, 8)) : 0;
}

size_t use_everything(uint64_t number, const char* text) {
  const bytes word = *bytes::copy_of(text);
  return use_map<ca_map<uint64_t, int>>(number) + use_map<ca_map<bytes, int>>(word) +
         use_map<lfca_map<uint64_t, int>>(number) + use_map<cf_map<uint64_t, int>>(number) +
         use_map<cf_skip_map<uint64_t, int>>(number) + use_map<cf_hash_map<bytes, int>>(word);
}

template void use_locks(cohort_lock&, hle_lock&, mcs_lock&, rtm_lock&, rw_lock&, seq_rw_lock&);
template size_t use_delegation(size_t&, ccsynch_lock&, hqd_lock&, qd_lock&);

}  // namespace grain::test
