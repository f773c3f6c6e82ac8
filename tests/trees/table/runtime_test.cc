// The calls and options for a runtime whose threads must neither wait nor copy twice.
#include <thread>

#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

// More than a small table has, which frees its garbage at once.
constexpr uint64_t many = 200;

void fill(const handle& table, uint64_t count, text value) {
  for (uint64_t i = 0; i < count; ++i) REQUIRE(table.put(numbered(i), value) == GRAIN_OK);
}

TEST_CASE("a visit shows the one item of its key") {
  const handle table(each_engine());
  item_list seen;
  CHECK(table.visit("k", handle::into(seen)) == GRAIN_NOT_FOUND);
  REQUIRE(table.put("kk", "other") == GRAIN_OK);
  CHECK(table.visit("k", handle::into(seen)) == GRAIN_NOT_FOUND);
  CHECK(seen.empty());
  for (const size_t size : {0, 15, 16, 100'000}) {
    const std::string value(size, 'v');
    REQUIRE(table.put("k", value) == GRAIN_OK);
    seen.clear();
    CHECK(table.visit("k", handle::into(seen)) == GRAIN_OK);
    CHECK(seen == item_list{{"k", value}});
  }
  CHECK(grain_table_visit(table.table, "k", 1, nullptr, nullptr) == GRAIN_NULL_POINTER);
  CHECK(table.visit(std::string(GRAIN_TABLE_MAX_KEY_SIZE + 1, 'k'), handle::into(seen)) ==
        GRAIN_TOO_LONG);
}

TEST_CASE("a visitor holds up no writer, keeps its value, and may not call its table") {
  const handle table(each_engine());
  const std::string old(100'000, 'o');
  fill(table, many, "");
  REQUIRE(table.put("k", old) == GRAIN_OK);
  CHECK(table.visit("k", [&](text, text value) {
    CHECK(table.erase("k") == GRAIN_REENTERED);
    CHECK(grain_table_reclaim(table.table) == GRAIN_REENTERED);
    std::thread([&] {
      CHECK(table.erase("k") == GRAIN_OK);
      CHECK(grain_table_reclaim(table.table) == GRAIN_OK);
    }).join();
    REQUIRE(table.used() > old.size());
    CHECK(value == old);
    return true;
  }) == GRAIN_OK);
  const size_t before = table.used();
  CHECK(grain_table_reclaim(table.table) == GRAIN_OK);
  CHECK(table.used() + old.size() <= before);
}

TEST_CASE("a snapshot can be visited, and has nothing to reclaim") {
  const handle table(GRAIN_TABLE_LFCA);
  REQUIRE(table.put("k", "old") == GRAIN_OK);
  grain_table* snapshot = nullptr;
  REQUIRE(grain_table_snapshot(table.table, &snapshot) == GRAIN_OK);
  CHECK(table.put("k", "new") == GRAIN_OK);
  item_list seen;
  auto keep = handle::into(seen);
  CHECK(grain_table_visit(snapshot, "k", 1, call_with<decltype(keep)>, &keep) == GRAIN_OK);
  CHECK(grain_table_visit(snapshot, "j", 1, call_with<decltype(keep)>, &keep) == GRAIN_NOT_FOUND);
  CHECK(seen == item_list{{"k", "old"}});
  CHECK(grain_table_reclaim(snapshot) == GRAIN_READ_ONLY);
  CHECK(grain_table_reclaim(nullptr) == GRAIN_NULL_POINTER);
  grain_table_destroy(snapshot);
}

TEST_CASE("a table that fails fast leaves its garbage for reclaim") {
  const uint32_t engine = each_engine();
  const std::string value(40'000, 'v');  // Less than a batch of garbage.
  for (const size_t flags : {0, int{GRAIN_TABLE_FAIL_FAST}}) {
    const handle table(engine, 2 << 20, flags);
    fill(table, many, "");
    REQUIRE(table.put("big", value) == GRAIN_OK);
    const std::string filler(1000, 'f');
    for (uint64_t next = many, before = 0; std::exchange(before, next) != next;) {
      REQUIRE(grain_table_reclaim(table.table) == GRAIN_OK);
      while (table.put(numbered(next), filler) == GRAIN_OK) ++next;
    }
    REQUIRE(table.erase("big") == GRAIN_OK);
    const text half = text(value).substr(value.size() / 2);
    if (flags != 0) {
      CHECK(table.put("k", half) == GRAIN_NO_MEMORY);
      CHECK(grain_table_reclaim(table.table) == GRAIN_OK);
    }
    CHECK(table.put("k", half) == GRAIN_OK);
  }
}

}  // namespace
}  // namespace grain::test
