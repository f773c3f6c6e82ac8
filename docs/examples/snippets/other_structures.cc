// The blocks on lfca_map, the contention-friendly maps and the queue.
#include <grain/trees/ca_queue.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/linux/maintenance_thread.h>

#include <cstdint>
#include <cstdio>
#include <string>

#include "docs/examples/snippets/run.h"

namespace {

void snapshot_and_clone(bool& right) {
  double reported = 0;
  const auto report = [&](uint64_t key, double value) { reported += double(key) * value; };

  #include <grain/trees/lfca_map.h>

  grain::lfca_map<uint64_t, double> prices;
  if (prices.insert(7, 1.5) == grain::status::no_memory) return;

  const auto view = prices.snapshot();
  if (!view) return;  // Out of memory.
  for (const auto& [key, value] : view) report(key, value);

  auto trial = prices.clone();
  if (!trial) return;                            // Out of memory.
  (void)trial->insert_or_assign(7, 2.5);         // `prices` still has 1.5.

  right = reported == 10.5 && prices.find(7) == 1.5 && trial->find(7) == 2.5;
}

bool rename(grain::cf_map<uint64_t, std::string>& names) {
  grain::status renamed = names.transact({7, 8}, [](auto& t) {
    const auto name = t.find(7);
    return name && t.insert(8, *name) == grain::status::ok && t.erase(7) == grain::status::ok;
  });

  return renamed == grain::status::ok;
}

void cf_tree(bool& right) {
  #include <grain/trees/cf_map.h>

  grain::cf_map<uint64_t, std::string> names;
  if (names.insert(7, "seven") == grain::status::no_memory) return;
  std::string name = names.find(7).value_or("none");

  #include <grain/trees/linux/maintenance_thread.h>

  grain::maintenance_thread background;  // Starts with the first map, and serves any number.
  if (background.attach(names) != grain::status::ok) puts("no thread: the updaters keep the work");

  right = name == "seven" && rename(names) && !names.contains(7) && names.find(8) == name;
}

void storing(bool& right) {
  const auto read_line = [] { return std::string("a line"); };

  grain::cf_map<uint64_t, std::string> lines;
  (void)lines.emplace(1, 80, '-');               // Makes std::string(80, '-').
  (void)lines.insert_or_assign(2, read_line());  // Moves the result in.

  right = lines.find(1) == std::string(80, '-') && lines.find(2) == read_line();
}

void lock_free_list(bool& right) {
  grain::cf_skip_map<uint64_t, int, grain::less, grain::slab_allocator, grain::cf_lock_free_policy> counts;

  right = counts.insert(1, 2) == grain::status::ok && counts.contains(1);
}

void reserving(bool& right) {
  grain::cf_hash_map<uint64_t, int> seen;
  if (seen.reserve(1'000'000) != grain::status::ok) return;  // Out of memory.

  right = seen.shape().buckets >= 1'000'000;
}

void priorities(bool& right) {
  const auto visit = [&](uint64_t priority, int value) { right = priority == 42 && value == 7; };

  grain::ca_queue<uint64_t, int> queue;  // the least first; grain::greater reverses it
  if (queue.push(42, 7) != grain::status::ok) return;  // no_memory
  while (auto next = queue.pop()) visit(next->key, next->value);  // the key is the priority
}

}  // namespace

int main() {
  return run_all({{"snapshot_and_clone", snapshot_and_clone},
                  {"cf_tree", cf_tree},
                  {"storing", storing},
                  {"lock_free_list", lock_free_list},
                  {"reserving", reserving},
                  {"priorities", priorities}});
}
