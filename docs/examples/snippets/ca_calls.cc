// The blocks that call a ca_map.
#include <grain/trees/ca_map.h>
#include <grain/trees/graphviz.h>

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

#include "docs/examples/snippets/run.h"

namespace {

using spelt_out =
    grain::ca_map<uint64_t, uint64_t, grain::less, grain::slab_allocator, grain::ca_policy>;
static_assert(std::is_same_v<spelt_out, grain::ca_map<uint64_t, uint64_t>>);

using numbers = grain::ca_map<uint64_t, uint64_t>;

// Each key below `count`, with ten times the key as its value.
numbers filled(uint64_t count) {
  numbers map;
  for (uint64_t key = 0; key < count; ++key) (void)map.insert(key, 10 * key);
  return map;
}

void batch(bool& right) {
  const numbers price_list = filled(10);

  const std::vector<uint64_t> ids = {3, 99, 5};
  std::vector<uint64_t> prices(ids.size());
  size_t found = price_list.find_many(ids, [&](size_t i, uint64_t price) { prices[i] = price; });

  right = found == 2 && prices == std::vector<uint64_t>{30, 0, 50};
}

void estimate(bool& right) {
  const numbers orders = filled(30'000);
  const uint64_t first_day = 1'000;
  const uint64_t last_day = 29'000;
  const auto plan_a_full_scan = [&] { right = true; };

  if (orders.estimate_count(first_day, last_day) > 10'000) plan_a_full_scan();
}

void garbage(bool& right) {
  numbers log = filled(100);
  const uint64_t yesterday = 89;

  (void)log.erase_range(0, yesterday);
  log.reclaim();

  right = log.size() == 10;
}

void transfer(bool& right) {
  numbers accounts = filled(3);
  const uint64_t from = 2;
  const uint64_t to = 1;
  const uint64_t amount = 15;

  grain::status moved = accounts.transact({from, to}, [&](auto& t) {
    if (t.find(from).value_or(0) < amount) return false;
    t.insert_or_assign(from, t.find(from).value_or(0) - amount);
    t.insert_or_assign(to, t.find(to).value_or(0) + amount);
    return true;
  });

  right = moved == grain::status::ok && accounts.find(from).value_or(0) == 5 &&
          accounts.find(to).value_or(0) == 25;
}

void cursors(bool& right) {
  numbers stock = filled(300);
  (void)stock.insert_or_assign(150, 0);

  auto at = stock.cursor();
  for (at.seek(100); at.valid() && at.key() < 200; at.next()) {
    if (at.value() == 0) (void)stock.erase(at.key());
  }

  uint64_t total = 0;
  for (const auto& [key, value] : stock.items(100, 199)) total += value;

  right = stock.size() == 299 && total == 149'500 - 1'500;
}

void moving(bool& right) {
  uint64_t loads = 0;
  const auto load = [&] { return filled(++loads); };

  grain::ca_map<uint64_t, uint64_t> current = load();
  grain::ca_map<uint64_t, uint64_t> next = load();
  current.swap(next);  // swap(current, next) does the same.
  next = {};           // Destroys the items that `current` had at first.

  right = current.size() == 2 && next.empty();
}

void drawings(bool& right) {
  const numbers map = filled(3);
  std::FILE* file = std::tmpfile();
  if (file == nullptr) return;

  const auto sink = [&](const char* text, size_t size) { std::fwrite(text, 1, size, file); };
  grain::write_graphviz(map, sink);

  const long size = std::ftell(file);

  grain::write_graphviz(map, sink, [](uint64_t key, auto put) {
    put(key >> 32);
    put(", ");
    put(key & 0xffffffff);
  });

  std::string drawn(2 * size, ' ');
  std::rewind(file);
  const bool whole = std::fread(drawn.data(), 1, drawn.size(), file) == drawn.size();
  std::fclose(file);
  right = whole && drawn.starts_with("digraph") && drawn.find("digraph", 1) == size_t(size);
}

void statistics(bool& right) {
  const numbers map = filled(1'000);

  const grain::tree_stats now = map.stats();
  std::printf("%zu bases, depth %zu\n", now.base_nodes, now.route_depth);

  right = now.base_nodes == 1 && now.route_depth == 0;
}

struct connection {
  void ping() const { ++*pings; }
  void close() const { ++*closes; }
  [[nodiscard]] bool is_idle() const { return *pings == 0; }

  int* pings;
  int* closes;
};

// NOLINTBEGIN(bugprone-use-after-move): a refused insert leaves its argument as it was.
void owning_values(bool& right) {
  int pings = 0;
  int closes = 0;
  const auto connect = [&] { return std::make_unique<connection>(connection{&pings, &closes}); };

  grain::ca_map<int, std::unique_ptr<connection>> open;

  std::unique_ptr<connection> fresh = connect();
  if (open.insert(7, std::move(fresh)) != grain::status::ok) fresh->close();  // It is still ours.

  (void)open.visit(7, [](const std::unique_ptr<connection>& c) { c->ping(); });
  (void)open.erase_if(7, [](const std::unique_ptr<connection>& c) { return c->is_idle(); });
  if (auto taken = open.extract(7)) (*taken)->close();

  right = pings == 1 && closes == 1 && fresh == nullptr && !open.contains(7);
}
// NOLINTEND(bugprone-use-after-move)

}  // namespace

int main() {
  return run_all({{"batch", batch},
                  {"estimate", estimate},
                  {"garbage", garbage},
                  {"transfer", transfer},
                  {"cursors", cursors},
                  {"moving", moving},
                  {"drawings", drawings},
                  {"statistics", statistics},
                  {"owning_values", owning_values}});
}
