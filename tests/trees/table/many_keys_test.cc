// The calls on many keys: clear, range delete and the batches.
#include <atomic>
#include <map>
#include <random>

#include "tests/support/threads.h"
#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

constexpr unsigned whole = GRAIN_SCAN_NO_HIGH;

// Returns how many items fitted.
size_t fill(const handle& table, size_t most, size_t key_size = 8) {
  size_t count = 0;
  while (count < most && table.put(numbered(count, key_size), numbered(count, 40)) == GRAIN_OK)
    ++count;
  return count;
}

grain_table_item item_of(text key, text value) {
  return {key.data(), key.size(), value.data(), value.size()};
}

TEST_CASE("clear empties a table, needs no memory, and frees the values") {
  handle table(each_engine());
  CHECK(grain_table_clear(table.table) == GRAIN_OK);
  for (int round = 0; round < 3; ++round) {
    for (uint64_t n = 0; n < 1000; ++n)
      REQUIRE(table.put(numbered(n), numbered(n, 2000)) == GRAIN_OK);
    REQUIRE(table.put("", "") == GRAIN_OK);
    table.memory.allow(0);
    CHECK(grain_table_clear(table.table) == GRAIN_OK);
    table.memory.allow_all();
    CHECK(table.size() == 0);
    CHECK(table.items().empty());
    CHECK(table.used() < 300'000);
  }
}

TEST_CASE("a clear from another table's scan is freed") {
  const handle table(each_engine());
  const handle outer(GRAIN_TABLE_CA);
  REQUIRE(outer.put("k", "v") == GRAIN_OK);
  const auto fill_and_clear = [&] {
    fill(table, 3000);
    outer.scan({}, {}, whole,
               [&](text, text) { return grain_table_clear(table.table) == GRAIN_OK; });
    CHECK(table.size() == 0);
  };
  fill_and_clear();
  const size_t once = table.used();
  for (int round = 0; round < 5; ++round) fill_and_clear();
  CHECK(table.used() < 3 * once);
}

TEST_CASE("a range delete removes what a scan would visit") {
  const handle table(each_engine());
  std::mt19937 random(1);
  // Some keys differ only after their first 300 bytes.
  const auto any_key = [&] {
    const size_t shared[] = {0, 0, 248, 300};
    std::string key(shared[random() % 4], 'p');
    return random() % 50 == 0 ? key : key.append(numbered(random() % 200));
  };
  std::map<std::string, std::string> model;
  for (int round = 0; round < 200; ++round) {
    for (int n = 0; n < 60; ++n) {
      const std::string key = any_key();
      model[key] = numbered(random(), 8 + random() % 20);
      REQUIRE(table.put(key, model[key]) == GRAIN_OK);
    }
    const std::string low = any_key();
    const std::string high = round % 10 == 0 ? low : any_key();
    const unsigned flags = (random() % 4) << 1 | (round % 7 == 0 ? whole : 0);
    const size_t expected = std::erase_if(model, [&](const auto& item) {
      const std::string& key = item.first;
      if ((flags & GRAIN_SCAN_EXCLUDE_LOW) != 0 ? key <= low : key < low) return false;
      return (flags & whole) != 0 ||
             ((flags & GRAIN_SCAN_EXCLUDE_HIGH) != 0 ? key < high : key <= high);
    });
    size_t deleted = SIZE_MAX;
    REQUIRE(table.erase_range(low, high, flags, &deleted) == GRAIN_OK);
    REQUIRE(deleted == expected);
    REQUIRE(table.size() == model.size());
    REQUIRE(table.items() == item_list(model.begin(), model.end()));
  }
}

TEST_CASE("a range delete works in a full table, and makes room") {
  const uint32_t engine = each_engine();
  for (const size_t key_size : {8, 400}) {
    handle table(engine, 256 << 10);
    const size_t count = fill(table, SIZE_MAX, key_size);
    table.memory.limit(table.memory.live_bytes());
    size_t deleted = 0;
    CHECK(table.erase_range(numbered(1), {}, whole, &deleted) == GRAIN_OK);
    CHECK(deleted == count - 1);
    CHECK(fill(table, count / 2, key_size) == count / 2);
  }
}

TEST_CASE("range deletes beside writers remove each item once, and nothing outside") {
  const handle table(each_engine());
  fill(table, 600);
  std::atomic<size_t> added = 600;
  std::atomic<size_t> removed = 0;
  run_threads(4, [&](int id) {
    for (uint64_t n = 0; n < 3000; ++n) {
      size_t deleted = 0;
      if (id < 2) {
        added +=
            table.put_if_absent(numbered(100 + n * 7 % 400), numbered(n, 40)) == GRAIN_OK ? 1 : 0;
      } else if (n % 10 == 0) {
        table.erase_range(numbered(100), numbered(499), 0, &deleted);
        removed += deleted;
      }
    }
  });
  CHECK(table.size() == added - removed);
  CHECK(table.erase_range(numbered(100), numbered(499), 0) == GRAIN_OK);
  CHECK(table.size() == 200);
}

TEST_CASE("clear is atomic beside a writer and a reader") {
  const handle table(each_engine());
  std::atomic<bool> done = false;
  std::atomic<int> wrong = 0;
  run_threads(3, [&](int id) {
    if (id == 0) {
      fill(table, 10'000);
      done = true;
    }
    // Keys go in in order, so those of any moment have no gap.
    for (item_list seen; !done; std::this_thread::yield()) {
      if (id == 1 && table.size() > 200 && grain_table_clear(table.table) != GRAIN_OK) ++wrong;
      seen.clear();
      table.scan({}, {}, whole, handle::into(seen));
      for (size_t i = 0; i < seen.size(); ++i) {
        if (!seen[i].second.starts_with(seen[i].first)) ++wrong;
        if (i != 0 && static_cast<uint8_t>(seen[i].first[7] - seen[i - 1].first[7]) != 1) ++wrong;
      }
    }
  });
  CHECK(wrong == 0);
}

TEST_CASE("a batch stores in order, and each lookup gets its own result") {
  const handle table(each_engine());
  const std::string large(100, 'x');
  const grain_table_item items[] = {item_of("b", "old"), item_of("a", large), item_of("b", "new")};
  size_t stored = 0;
  CHECK(grain_table_put_many(table.table, items, 3, &stored) == GRAIN_OK);
  CHECK(stored == 3);
  CHECK(table.items() == item_list{{"a", large}, {"b", "new"}});

  char room[3][4] = {"...", "...", "..."};
  grain_table_lookup lookups[] = {
      {"a", 1, room[0], 3, 9, -1}, {"c", 1, room[1], 3, 9, -1}, {"b", 1, room[2], 3, 9, -1}};
  CHECK(grain_table_get_many(table.table, lookups, 3) == GRAIN_OK);
  CHECK((lookups[0].status == GRAIN_SHORT_BUFFER && lookups[0].value_size == 100));
  CHECK((lookups[1].status == GRAIN_NOT_FOUND && lookups[1].value_size == 0));
  CHECK((lookups[2].status == GRAIN_OK && lookups[2].value_size == 3));
  CHECK((text(room[0]) == "..." && text(room[1]) == "..." && text(room[2]) == "new"));
}

TEST_CASE("a batch that runs out of memory says how far it got") {
  const uint32_t engine = each_engine();
  item_list pairs;
  for (uint64_t n = 0; n < 6; ++n) pairs.emplace_back(numbered(n), numbered(n, 40));
  std::vector<grain_table_item> items;
  for (const auto& [key, value] : pairs) items.push_back(item_of(key, value));
  size_t stored = 0;
  bool stopped_midway = false;
  for (int allowed = 0; stored != items.size(); ++allowed) {
    handle table(engine);
    table.memory.allow(allowed);
    const grain_status status =
        grain_table_put_many(table.table, items.data(), items.size(), &stored);
    table.memory.allow_all();
    REQUIRE(status == (stored == items.size() ? GRAIN_OK : GRAIN_NO_MEMORY));
    CHECK(table.items() == item_list(pairs.data(), pairs.data() + stored));
    stopped_midway |= status != GRAIN_OK && stored != 0;
  }
  CHECK(stopped_midway);
}

TEST_CASE("batches on several threads lose nothing") {
  const handle table(each_engine());
  std::atomic<int> wrong = 0;
  run_threads(4, [&](int id) {
    for (uint64_t n = id; n < 2000; n += 4) {
      const std::string keys[] = {numbered(n, 20), numbered(n + 2000, 20)};
      const grain_table_item items[] = {item_of(keys[0], keys[1]), item_of(keys[1], keys[0])};
      char room[2][20];
      grain_table_lookup lookups[] = {{keys[0].data(), 20, room[0], 20, 0, -1},
                                      {keys[1].data(), 20, room[1], 20, 0, -1}};
      if (grain_table_put_many(table.table, items, 2, nullptr) != GRAIN_OK ||
          grain_table_get_many(table.table, lookups, 2) != GRAIN_OK ||
          text(room[0], lookups[0].value_size) != keys[1] ||
          text(room[1], lookups[1].value_size) != keys[0]) {
        ++wrong;
      }
    }
  });
  CHECK(wrong == 0);
  CHECK(table.size() == 4000);
}

TEST_CASE("a bad argument to a call on many keys changes nothing") {
  const handle table(each_engine());
  grain_table* const raw = table.table;
  constexpr size_t too_long = GRAIN_TABLE_MAX_KEY_SIZE + 1;
  REQUIRE(table.put("k", "v") == GRAIN_OK);
  size_t count = 9;
  CHECK(grain_table_clear(nullptr) == GRAIN_NULL_POINTER);
  CHECK(grain_table_delete_range(raw, nullptr, 1, "z", 1, 0, &count) == GRAIN_NULL_POINTER);
  CHECK(count == 0);
  CHECK(grain_table_delete_range(raw, "a", 1, "z", too_long, 0, nullptr) == GRAIN_TOO_LONG);
  CHECK(table.erase_range("a", "z", GRAIN_SCAN_REVERSE) == GRAIN_BAD_OPTION);
  CHECK(table.erase_range("a", "z", 16) == GRAIN_BAD_OPTION);

  grain_table_item items[] = {item_of("a", "1"), {"b", 1, nullptr, 1}};
  count = 9;
  CHECK(grain_table_put_many(raw, items, 2, &count) == GRAIN_NULL_POINTER);
  CHECK(count == 0);
  items[1] = {"b", too_long, "", 0};
  CHECK(grain_table_put_many(raw, items, 2, nullptr) == GRAIN_TOO_LONG);
  CHECK(grain_table_put_many(raw, nullptr, 1, nullptr) == GRAIN_NULL_POINTER);
  CHECK(grain_table_put_many(raw, nullptr, 0, nullptr) == GRAIN_OK);

  grain_table_lookup lookups[] = {{"k", 1, nullptr, 0, 0, -1}, {"k", 1, nullptr, 1, 0, -1}};
  CHECK(grain_table_get_many(raw, lookups, 2) == GRAIN_NULL_POINTER);
  CHECK(grain_table_get_many(raw, nullptr, 1) == GRAIN_NULL_POINTER);
  CHECK(grain_table_get_many(raw, nullptr, 0) == GRAIN_OK);

  table.scan({}, {}, whole, [&](text, text) {
    CHECK(grain_table_clear(raw) == GRAIN_REENTERED);
    CHECK(table.erase_range({}, {}, whole) == GRAIN_REENTERED);
    CHECK(grain_table_put_many(raw, items, 1, nullptr) == GRAIN_REENTERED);
    CHECK(grain_table_get_many(raw, lookups, 1) == GRAIN_REENTERED);
    return true;
  });
  CHECK(lookups[0].status == -1);
  CHECK(table.items() == item_list{{"k", "v"}});
}

}  // namespace
}  // namespace grain::test
