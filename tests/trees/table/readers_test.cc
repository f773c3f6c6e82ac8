// The readers that outlast a call: cursors and snapshots.
#include <algorithm>
#include <atomic>
#include <memory>

#include "tests/support/panics.h"
#include "tests/support/threads.h"
#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

struct cursor {
  explicit cursor(grain_table* table) : made(grain_table_cursor_create(table, &raw)) {}
  ~cursor() { grain_table_cursor_destroy(raw); }
  cursor(const cursor&) = delete;
  cursor& operator=(const cursor&) = delete;

  grain_status next() { return grain_table_cursor_next(raw, &item); }
  grain_status prev() { return grain_table_cursor_prev(raw, &item); }
  grain_status seek(text to) { return grain_table_cursor_seek(raw, to.data(), to.size(), &item); }
  grain_status seek_floor(text to) {
    return grain_table_cursor_seek_floor(raw, to.data(), to.size(), &item);
  }
  [[nodiscard]] text key() const { return {static_cast<const char*>(item.key), item.key_size}; }
  [[nodiscard]] text value() const {
    return {static_cast<const char*>(item.value), item.value_size};
  }

  // What a whole walk sees, lowest first if it is in order.
  item_list walk(bool up = true) {
    item_list seen;
    grain_status status = (up ? grain_table_cursor_first : grain_table_cursor_last)(raw, &item);
    for (; status == GRAIN_OK; status = up ? next() : prev()) seen.emplace_back(key(), value());
    if (!up) std::reverse(seen.begin(), seen.end());
    return seen;
  }

  grain_table_cursor* raw = nullptr;
  grain_status made;
  grain_table_item item{};
};

using snapshot = std::unique_ptr<grain_table, decltype(&grain_table_destroy)>;

// Null if it was refused.
snapshot snapshot_of(const handle& table) {
  grain_table* made = nullptr;
  grain_table_snapshot(table.table, &made);
  return {made, grain_table_destroy};
}

item_list scanned(const snapshot& view, text low = {}, text high = {},
                  unsigned flags = GRAIN_SCAN_NO_HIGH) {
  item_list seen;
  auto visit = handle::into(seen);
  grain_table_scan(view.get(), low.data(), low.size(), high.data(), high.size(), flags,
                   call_with<decltype(visit)>, &visit);
  return seen;
}

// Stores the even keys below 2 * count, with values that name `version`.
void fill(const handle& table, uint64_t count, uint64_t version = 0) {
  for (uint64_t n = 0; n < count; ++n) {
    table.put(numbered(2 * n, n % 9 == 8 ? 300 : 8), numbered(version, 8 + n * 37 % 600));
  }
}

TEST_CASE("a cursor walks, seeks and turns round") {
  const handle table(each_engine());
  cursor at(table.table);
  CHECK(at.walk().empty());
  fill(table, 500);
  REQUIRE(table.put("", "") == GRAIN_OK);
  CHECK(at.next() == GRAIN_NOT_FOUND);
  CHECK(at.walk(true) == table.items());
  CHECK(at.prev() == GRAIN_NOT_FOUND);
  CHECK(at.walk(false) == table.items());

  CHECK((at.seek(numbered(4)) == GRAIN_OK && at.key() == numbered(4)));
  CHECK((at.seek(numbered(5)) == GRAIN_OK && at.key() == numbered(6)));
  CHECK((at.seek_floor(numbered(4)) == GRAIN_OK && at.key() == numbered(4)));
  CHECK((at.seek_floor(numbered(3)) == GRAIN_OK && at.key() == numbered(2)));
  CHECK((at.next() == GRAIN_OK && at.key() == numbered(4)));
  CHECK((at.prev() == GRAIN_OK && at.key() == numbered(2)));
  CHECK(at.seek(numbered(1000)) == GRAIN_NOT_FOUND);
  CHECK(at.prev() == GRAIN_NOT_FOUND);

  REQUIRE(table.put("index", numbered(16, 300)) == GRAIN_OK);
  REQUIRE(at.seek("index") == GRAIN_OK);
  CHECK((at.seek(at.value()) == GRAIN_OK && at.key() == numbered(16, 300)));
}

TEST_CASE("a cursor's owner may delete the item that it is on") {
  const handle table(each_engine());
  fill(table, 300);
  const item_list all = table.items();
  item_list seen;
  cursor at(table.table);
  for (grain_status status = at.seek(""); status == GRAIN_OK; status = at.next()) {
    REQUIRE(table.erase(at.key()) == GRAIN_OK);
    seen.emplace_back(at.key(), at.value());
  }
  CHECK(seen == all);
}

TEST_CASE("a cursor that is refused stays where it was") {
  handle table(each_engine());
  const item_list all{{"a", std::string(500, 'a')}, {"b", std::string(100'000, 'b')}};
  for (const auto& [key, value] : all) REQUIRE(table.put(key, value) == GRAIN_OK);
  cursor at(table.table);
  REQUIRE(at.seek("a") == GRAIN_OK);
  table.memory.allow(0);
  const cursor refused(table.table);
  CHECK((refused.made == GRAIN_NO_MEMORY && refused.raw == nullptr));
  CHECK(at.next() == GRAIN_NO_MEMORY);
  table.memory.allow_all();

  CHECK(grain_table_cursor_seek(at.raw, nullptr, 1, nullptr) == GRAIN_NULL_POINTER);
  CHECK(grain_table_cursor_seek_floor(at.raw, "", GRAIN_TABLE_MAX_KEY_SIZE + 1, nullptr) ==
        GRAIN_TOO_LONG);
  CHECK(grain_table_cursor_next(nullptr, nullptr) == GRAIN_NULL_POINTER);
  CHECK(grain_table_cursor_create(table.table, nullptr) == GRAIN_NULL_POINTER);
  CHECK(cursor(nullptr).made == GRAIN_NULL_POINTER);
  grain_status inside = GRAIN_OK;
  table.scan_prefix("a", 0, [&](text, text) { return (inside = at.next()) == GRAIN_OK; });
  CHECK(inside == GRAIN_REENTERED);

  CHECK(at.value() == all[0].second);
  CHECK((at.next() == GRAIN_OK && at.value() == all[1].second));
}

TEST_CASE("a cursor beside writers sees each lasting key once and in order") {
  const handle table(each_engine());
  constexpr uint64_t keys = 300;
  for (uint64_t n = 0; n < keys; ++n) REQUIRE(table.put(numbered(2 * n), "lasting") == GRAIN_OK);
  const item_list lasting = table.items();
  std::atomic<int> walking = 2;
  std::atomic<int> wrong = 0;
  run_threads(4, [&](int id) {
    for (uint64_t n = id; id >= 2 && walking != 0; n += 7) {
      const std::string key = numbered(n % keys * 2 + 1);
      if (table.erase(key) != GRAIN_OK) table.put(key, key + std::string(n % 700, '.'));
    }
    if (id >= 2) return;
    cursor at(table.table);
    for (int round = 0; round < 30; ++round) {
      item_list seen = at.walk(id == 0);
      const auto unordered = [](const auto& a, const auto& b) { return a.first >= b.first; };
      if (std::adjacent_find(seen.begin(), seen.end(), unordered) != seen.end()) ++wrong;
      std::erase_if(seen, [](const auto& item) { return item.second.starts_with(item.first); });
      if (seen != lasting) ++wrong;
    }
    --walking;
  });
  CHECK(wrong == 0);
}

TEST_CASE("a snapshot takes every read, and shows its moment after any change") {
  handle table(GRAIN_TABLE_LFCA);
  const snapshot empty = snapshot_of(table);
  constexpr uint64_t count = 10'000;
  fill(table, count);
  const item_list all = table.items();
  const snapshot view = snapshot_of(table);
  fill(table, count / 2, 1);
  CHECK(table.erase_range(numbered(count), numbered(count + 999), 0) == GRAIN_OK);
  CHECK(grain_table_clear(table.table) == GRAIN_OK);
  fill(table, 1000, 2);

  CHECK(scanned(empty).empty());
  CHECK(cursor(view.get()).walk(true) == all);
  CHECK(cursor(view.get()).walk(false) == all);
  table.memory.allow(0);
  CHECK(scanned(view) == all);
  CHECK(scanned(view, numbered(3), numbered(6), GRAIN_SCAN_REVERSE) == item_list{all[3], all[2]});
  char room[700];
  size_t size = 0;
  const auto get = [&](text key) {
    return grain_table_get(view.get(), key.data(), key.size(), room, sizeof room, &size);
  };
  CHECK(std::all_of(all.begin(), all.end(), [&](const auto& item) {
    return get(item.first) == GRAIN_OK && text(room, size) == item.second;
  }));
  CHECK(get(numbered(1)) == GRAIN_NOT_FOUND);
  CHECK((grain_table_size(view.get(), &size) == GRAIN_OK && size == count));
  CHECK((grain_table_memory_used(view.get(), &size) == GRAIN_OK && size == table.used()));
}

TEST_CASE("snapshots keep their own values, in whichever order they end, and no later ones") {
  const handle table(GRAIN_TABLE_LFCA);
  int order[] = {0, 1, 2};
  do {
    std::vector<snapshot> views;
    std::vector<item_list> moments;
    for (uint64_t version = 0; version < 3; ++version) {
      fill(table, 300 - 100 * version, version);
      views.push_back(snapshot_of(table));
      moments.push_back(table.items());
    }
    for (uint64_t version = 3; version < 20; ++version) fill(table, 300, version);
    CHECK(table.used() < 1'200'000);
    for (const int ended : order) {
      views[ended].reset();
      for (size_t i = 0; i < 3; ++i) CHECK((!views[i] || scanned(views[i]) == moments[i]));
    }
  } while (std::next_permutation(order, order + 3));
}

TEST_CASE("snapshots beside a writer each show one moment") {
  const handle table(GRAIN_TABLE_LFCA);
  fill(table, 100);
  std::atomic<bool> done = false;
  std::atomic<int> wrong = 0;
  run_threads(4, [&](int id) {
    for (uint64_t version = 1; id == 0 && !done; ++version) {
      fill(table, 100, version);
      done = version == 200;
    }
    while (!done) {
      const snapshot view = snapshot_of(table);
      const item_list seen = scanned(view);
      const auto newer = [](const auto& a, const auto& b) {
        return a.second.compare(0, 8, b.second, 0, 8) > 0;
      };
      std::this_thread::yield();
      if (seen.size() != 100 || !std::is_sorted(seen.begin(), seen.end(), newer) ||
          scanned(view) != seen)
        ++wrong;
    }
  });
  CHECK(wrong == 0);
}

TEST_CASE("a snapshot is refused on CA and without memory, and refuses changes") {
  const handle locking(GRAIN_TABLE_CA);
  grain_table* made = locking.table;
  CHECK((grain_table_snapshot(locking.table, &made) == GRAIN_UNSUPPORTED && made == nullptr));
  CHECK(grain_table_snapshot(nullptr, &made) == GRAIN_NULL_POINTER);
  CHECK(grain_table_snapshot(locking.table, nullptr) == GRAIN_NULL_POINTER);

  int allowed = 0;
  for (; made == nullptr; ++allowed) {
    handle table(GRAIN_TABLE_LFCA);
    REQUIRE(table.put("k", "v") == GRAIN_OK);
    table.memory.allow(allowed);
    const grain_status status = grain_table_snapshot(table.table, &made);
    REQUIRE(status == (made != nullptr ? GRAIN_OK : GRAIN_NO_MEMORY));
    grain_table_destroy(made);
  }
  CHECK(allowed > 3);

  const handle table(GRAIN_TABLE_LFCA);
  REQUIRE(table.put("k", "v") == GRAIN_OK);
  const snapshot view = snapshot_of(table);
  size_t size = 0;
  CHECK(grain_table_put(view.get(), "k", 1, "w", 1) == GRAIN_READ_ONLY);
  CHECK(grain_table_put_many(view.get(), nullptr, 0, nullptr) == GRAIN_READ_ONLY);
  CHECK(grain_table_add(view.get(), "n", 1, 1, nullptr) == GRAIN_READ_ONLY);
  CHECK(grain_table_delete(view.get(), "k", 1) == GRAIN_READ_ONLY);
  CHECK(grain_table_take(view.get(), "k", 1, nullptr, 0, &size) == GRAIN_READ_ONLY);
  CHECK(grain_table_delete_range(view.get(), "a", 1, "z", 1, 0, nullptr) == GRAIN_READ_ONLY);
  CHECK(grain_table_clear(view.get()) == GRAIN_READ_ONLY);
  CHECK(grain_table_snapshot(view.get(), &made) == GRAIN_UNSUPPORTED);
  CHECK(scanned(view) == table.items());
}

TEST_CASE("a delete whose memory a snapshot keeps gives up, and works once that has ended") {
  handle table(GRAIN_TABLE_LFCA);
  fill(table, 1000);
  snapshot view = snapshot_of(table);
  table.memory.allow(0);
  size_t first = 0;
  size_t rest = 0;
  CHECK(table.erase_range({}, {}, GRAIN_SCAN_NO_HIGH, &first) == GRAIN_NO_MEMORY);
  CHECK(table.size() == 1000 - first);
  CHECK(scanned(view).size() == 1000);
  view.reset();
  CHECK(table.erase_range({}, {}, GRAIN_SCAN_NO_HIGH, &rest) == GRAIN_OK);
  CHECK(first + rest == 1000);
}

TEST_CASE("a table cannot be destroyed before its cursors and snapshots") {
  const handle table(GRAIN_TABLE_LFCA);
  const auto destroy = [&] { grain_table_destroy(table.table); };
  {
    const cursor at(table.table);
    CHECK(panics_with("a cursor or a snapshot", destroy));
  }
  const snapshot view = snapshot_of(table);
  CHECK(panics_with("a cursor or a snapshot", destroy));
}

}  // namespace
}  // namespace grain::test
