// The C interface on one thread, where ThreadSanitizer has nothing to find and is very slow.
#include <grain/lib/config.h>

#if !GRAIN_TSAN

#include <algorithm>
#include <cstring>
#include <map>
#include <random>

#include "tests/support/panics.h"
#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

// Makes random calls on a table and on a std::map, and requires the same results.
class model {
 public:
  model(handle& table, unsigned seed) : table_(table), random_(seed) {}

  // Returns false, with the model unchanged, if the table had no memory.
  bool change() {
    const std::string key = any_key();
    const std::string value = any_value();
    const auto at = items_.find(key);
    const bool present = at != items_.end();
    const auto stores = [&](grain_status got, grain_status wanted, const std::string& stored) {
      if (got == GRAIN_NO_MEMORY && wanted == GRAIN_OK) return false;
      REQUIRE(got == wanted);
      if (got == GRAIN_OK) items_[key] = stored;
      return true;
    };
    switch (below(8)) {
      case 0:
      case 1:
      case 2:
        return stores(table_.put(key, value), GRAIN_OK, value);
      case 3:
        return stores(table_.put_if_absent(key, value), present ? GRAIN_EXISTS : GRAIN_OK, value);
      case 4: {
        const std::string expected = present && below(2) == 0 ? at->second : any_value();
        const grain_status wanted = !present                 ? GRAIN_NOT_FOUND
                                    : expected == at->second ? GRAIN_OK
                                                             : GRAIN_MISMATCH;
        return stores(table_.exchange(key, expected, value), wanted, value);
      }
      case 5: {
        const bool counts = !present || at->second.size() == 8;
        int64_t sum = 0;
        if (present && counts) std::memcpy(&sum, at->second.data(), 8);
        const bool overflows = __builtin_add_overflow(sum, -3, &sum);
        const grain_status wanted = !counts     ? GRAIN_NOT_A_COUNTER
                                    : overflows ? GRAIN_OVERFLOW
                                                : GRAIN_OK;
        return stores(table_.add(key, -3), wanted, {reinterpret_cast<char*>(&sum), 8});
      }
      case 6:
        REQUIRE(table_.erase(key) == (present ? GRAIN_OK : GRAIN_NOT_FOUND));
        break;
      default:
        std::string taken;
        REQUIRE(table_.take(key, taken) == (present ? GRAIN_OK : GRAIN_NOT_FOUND));
        REQUIRE((!present || taken == at->second));
    }
    items_.erase(key);
    return true;
  }

  // These need no memory.
  void look() {
    const std::string key = any_key();
    std::string value;
    REQUIRE(table_.get(key, value) == (items_.contains(key) ? GRAIN_OK : GRAIN_NOT_FOUND));
    REQUIRE((!items_.contains(key) || value == items_[key]));

    char room[2][400];
    grain_buffer found[2] = {{room[0], 400, 0, 0}, {room[1], 400, 0, 0}};
    const auto finds = [&](grain_status got, auto wanted) {
      if (wanted == items_.end()) return got == GRAIN_NOT_FOUND;
      return got == GRAIN_OK && text(room[0], found[0].size) == wanted->first &&
             text(room[1], found[1].size) == wanted->second;
    };
    const auto before = [&](auto at) { return at == items_.begin() ? items_.end() : --at; };
    grain_table* table = table_.table;
    REQUIRE(finds(grain_table_first(table, found, found + 1), items_.begin()));
    REQUIRE(finds(grain_table_last(table, found, found + 1), before(items_.end())));
    REQUIRE(finds(grain_table_next(table, key.data(), key.size(), found, found + 1),
                  items_.upper_bound(key)));
    REQUIRE(finds(grain_table_prev(table, key.data(), key.size(), found, found + 1),
                  before(items_.lower_bound(key))));
    REQUIRE(table_.size() == items_.size());
  }

  void scan() {
    const std::string low = any_key();
    const std::string high = any_key();
    const auto flags = static_cast<unsigned>(below(16));
    const size_t most = below(2) == 0 ? SIZE_MAX : 1 + below(5);
    const auto wanted = [&](auto includes) {
      item_list list;
      for (const auto& item : items_) {
        if (includes(item.first)) list.emplace_back(item);
      }
      if ((flags & GRAIN_SCAN_REVERSE) != 0) std::reverse(list.begin(), list.end());
      list.resize(std::min(most, list.size()));
      return list;
    };
    const auto in_range = [&](const std::string& key) {
      return ((flags & GRAIN_SCAN_EXCLUDE_LOW) != 0 ? key > low : key >= low) &&
             ((flags & GRAIN_SCAN_NO_HIGH) != 0 ||
              ((flags & GRAIN_SCAN_EXCLUDE_HIGH) != 0 ? key < high : key <= high));
    };
    item_list got;
    REQUIRE(table_.scan(low, high, flags, handle::into(got, most)) == GRAIN_OK);
    REQUIRE((got == wanted(in_range)));

    const std::string prefix = low.substr(0, low.size() - std::min(low.size(), below(4)));
    got.clear();
    REQUIRE(table_.scan_prefix(prefix, flags & GRAIN_SCAN_REVERSE, handle::into(got, most)) ==
            GRAIN_OK);
    REQUIRE((got == wanted([&](const std::string& key) { return key.starts_with(prefix); })));
  }

  [[nodiscard]] bool agrees() const {
    return table_.items() == item_list(items_.begin(), items_.end());
  }

 private:
  size_t below(size_t bound) { return random_() % bound; }

  // Stems and endings that reach each side of 8, 15 and 256 bytes, from the awkward bytes.
  std::string any_key() {
    constexpr size_t stems[] = {0, 0, 6, 13, 254, 300};
    std::string key(stems[below(6)], below(2) == 0 ? '\xff' : '\0');
    for (size_t n = below(5); n != 0; --n) key += "\0a\xfe\xff"[below(4)];
    return key;
  }

  std::string any_value() {
    std::string value(below(3) == 0 ? 8 : below(4) == 0 ? below(400) : below(19), '\0');
    for (char& byte : value) byte = static_cast<char>(below(256));
    return value;
  }

  handle& table_;
  std::mt19937 random_;
  std::map<std::string, std::string> items_;
};

TEST_CASE("a table answers as std::map does") {
  handle table(each_engine());
  model both(table, 1);
  for (int step = 0; step < 8000; ++step) {
    if (step < 100 || step % 4 == 0) both.look();
    if (step < 100 || step % 16 == 0) both.scan();
    REQUIRE(both.change());
  }
  CHECK(both.agrees());
  CHECK(table.size() > 500);
}

TEST_CASE("each allocation fails in turn, and nothing is lost") {
  const uint32_t engine = each_engine();
  memory_account none;
  none.allow(0);
  const grain_table_options options = options_for(none, engine, 0);
  grain_table* unmade = nullptr;
  CHECK(grain_table_create(&options, &unmade) == GRAIN_NO_MEMORY);

  constexpr int steps = 250;
  size_t failures = 0;
  for (int64_t allowed = 0;; ++allowed) {
    handle table(engine);
    model both(table, 2);
    table.memory.allow(allowed);
    int step = 0;
    while (step < steps && both.change()) ++step;
    if (table.memory.refusals() == 0) break;
    failures += step < steps ? 1 : 0;
    both.look();
    REQUIRE(both.agrees());
    table.memory.allow_all();
    for (int n = 0; n < 5; ++n) REQUIRE(both.change());
    REQUIRE(both.agrees());
  }
  CHECK(failures > 50);
}

TEST_CASE("a table at its byte limit answers as std::map does") {
  constexpr size_t limit = 48 << 10;
  handle table(each_engine(), limit);
  table.memory.limit(limit);
  model both(table, 3);
  size_t refused = 0;
  for (int step = 0; step < 4000; ++step) refused += both.change() ? 0 : 1;
  both.look();
  CHECK(both.agrees());
  CHECK(refused > 100);
  CHECK(table.memory.refusals() == 0);  // It never even asked for more.
}

TEST_CASE("a full table can be read, emptied and filled again") {
  const uint32_t engine = each_engine();
  for (const size_t value_size : {8, 200}) {
    for (const bool by_allocator : {false, true}) {
      constexpr size_t limit = 256 << 10;
      handle table(engine, by_allocator ? 0 : limit);
      table.memory.limit(limit);
      const std::string value(value_size, 'v');
      const auto key = [](uint64_t n) { return numbered(n * 0x9e3779b97f4a7c15); };
      const auto fill = [&] {
        uint64_t count = 0;
        while (table.put(key(count), value) == GRAIN_OK) ++count;
        return count;
      };
      const uint64_t count = fill();
      CHECK(table.size() == count);
      CHECK(table.used() > limit * 9 / 10);
      CHECK(count > limit / (value_size + 100) / 2);
      CHECK((table.memory.refusals() != 0) == by_allocator);
      CHECK(table.put_if_absent(key(0), std::string(9999, 'x')) == GRAIN_EXISTS);
      CHECK(table.exchange(key(0), "other", std::string(9999, 'x')) == GRAIN_MISMATCH);
      CHECK(table.items().size() == count);

      uint64_t erased = 0;
      while (table.erase(key(erased)) == GRAIN_OK) ++erased;
      CHECK(erased == count);
      CHECK(fill() > count * 8 / 10);
    }
  }
}

TEST_CASE("a full LFCA table has room for a scan that must mark hundreds of bases") {
  grain_table_options options{};
  options.engine = GRAIN_TABLE_LFCA;
  options.byte_limit = 8 << 20;
  grain_table* table = nullptr;
  REQUIRE(grain_table_create(&options, &table) == GRAIN_OK);
  size_t count = 0;
  const auto fill = [&] {
    for (;; ++count) {
      const uint64_t key = count * 0x9e3779b97f4a7c15;
      if (grain_table_put(table, &key, sizeof(key), nullptr, 0) != GRAIN_OK) return;
    }
  };
  for (int round = 0; round < 20; ++round) {
    fill();
    size_t seen = 0;
    auto tally = [&](text, text) { return ++seen != 0; };
    CHECK(grain_table_scan_prefix(table, "", 0, 0, call_with<decltype(tally)>, &tally) == GRAIN_OK);
    CHECK(seen == count);
  }
  grain_table_destroy(table);
}

TEST_CASE("32 KiB is enough to create a table, and no limit is too large") {
  const uint32_t engine = each_engine();
  const handle tiny(engine, 32 << 10);
  const handle vast(engine, SIZE_MAX);
  CHECK(vast.put("key", "value") == GRAIN_OK);
}

TEST_CASE("a table of three short items is small, and can be emptied with no memory") {
  handle table(each_engine());
  for (uint64_t n = 0; n < 3; ++n) REQUIRE(table.put(numbered(n << 56), numbered(n)) == GRAIN_OK);
  table.memory.allow(0);
  // A call that finds no memory frees the garbage.
  REQUIRE(table.put("long", std::string(100, 'v')) == GRAIN_NO_MEMORY);
  CHECK(table.used() < 1850);
  for (uint64_t n = 0; n < 3; ++n) CHECK(table.erase(numbered(n << 56)) == GRAIN_OK);
  CHECK(table.size() == 0);
}

TEST_CASE("replaced values go back as the table is updated") {
  const handle table(each_engine());
  size_t most = 0;
  for (int n = 0; n < 3000; ++n) {
    REQUIRE(table.put("key", std::string(1000, 'v')) == GRAIN_OK);
    most = std::max(most, table.used());
  }
  CHECK(most < (1 << 20));
  REQUIRE(table.put("key", std::string(4 << 20, 'v')) == GRAIN_OK);
  REQUIRE(table.erase("key") == GRAIN_OK);
  CHECK(table.used() < (1 << 20));
}

TEST_CASE("keys of under 240 bytes and values of up to 15 need no allocation of their own") {
  handle table(GRAIN_TABLE_CA);
  REQUIRE(table.put("first", "") == GRAIN_OK);
  REQUIRE(table.put(std::string(200, 'a'), "") == GRAIN_OK);  // Too long for a small leaf.
  table.memory.allow(0);
  for (size_t size = 0; size <= 15; ++size) {
    CHECK(table.put(std::string(size, 'k'), std::string(size, 'v')) == GRAIN_OK);
  }
  CHECK(table.put(std::string(239, 'k'), "") == GRAIN_OK);
  CHECK(table.put(std::string(240, 'k'), "") == GRAIN_NO_MEMORY);
  CHECK(table.put("first", std::string(16, 'v')) == GRAIN_NO_MEMORY);
}

TEST_CASE("a short buffer is left alone, and is told the size") {
  const handle table(each_engine());
  for (const size_t size : {1, 8, 15, 16, 100}) {
    const std::string value(size, 'v');
    const std::string untouched(101, '-');
    REQUIRE(table.put("key", value) == GRAIN_OK);
    REQUIRE(table.put("a", "") == GRAIN_OK);
    std::string room = untouched;
    for (const auto call : {grain_table_get, grain_table_take}) {
      size_t needed = 0;
      CHECK(call(table.table, "key", 3, room.data(), size - 1, &needed) == GRAIN_SHORT_BUFFER);
      CHECK(needed == size);
    }

    // The cursor survives, whichever buffer is short.
    char cursor[] = "a--";
    for (const bool key_is_short : {true, false}) {
      grain_buffer key{cursor, key_is_short ? 2U : 3U, 1, 0};
      grain_buffer found{room.data(), key_is_short ? size : size - 1, 77, 0};
      CHECK(grain_table_next(table.table, cursor, 1, &key, &found) == GRAIN_SHORT_BUFFER);
      CHECK((key.size == 1 && key.needed == 3 && found.size == 77 && found.needed == size));
    }
    CHECK((room == untouched && text(cursor) == "a--"));
    grain_buffer key{cursor, 3, 1, 0};
    CHECK(grain_table_next(table.table, key.data, key.size, &key, nullptr) == GRAIN_OK);
    CHECK((text(cursor, key.size) == "key"));

    size_t got = 0;
    CHECK(grain_table_take(table.table, "key", 3, room.data(), room.size(), &got) == GRAIN_OK);
    CHECK((got == size && room == value + untouched.substr(size)));
  }
}

TEST_CASE("null pointers, oversized lengths and unknown flags are named, and change nothing") {
  const handle held(each_engine());
  grain_table* table = held.table;
  REQUIRE(grain_table_put(table, nullptr, 0, nullptr, 0) == GRAIN_OK);
  REQUIRE(held.put("k", "v") == GRAIN_OK);
  const item_list before = held.items();
  char room[8];
  size_t size = 99;
  const grain_table_visitor never = [](void*, const void*, size_t, const void*, size_t) -> bool {
    __builtin_trap();
  };

  const auto keyed = [&](grain_table* target, const void* key, size_t n, grain_status wanted) {
    for (const grain_status got :
         {grain_table_put(target, key, n, "x", 1), grain_table_put_if_absent(target, key, n, "", 0),
          grain_table_get(target, key, n, room, 8, &size), grain_table_delete(target, key, n),
          grain_table_take(target, key, n, room, 8, &size),
          grain_table_compare_and_swap(target, key, n, "v", 1, "x", 1),
          grain_table_add(target, key, n, 1, nullptr),
          grain_table_next(target, key, n, nullptr, nullptr),
          grain_table_prev(target, key, n, nullptr, nullptr),
          grain_table_scan(target, key, n, "z", 1, 0, never, nullptr),
          grain_table_scan(target, "", 0, key, n, 0, never, nullptr),
          grain_table_scan_prefix(target, key, n, 0, never, nullptr)}) {
      CHECK(got == wanted);
    }
  };
  keyed(nullptr, "k", 1, GRAIN_NULL_POINTER);
  keyed(table, nullptr, 1, GRAIN_NULL_POINTER);
  keyed(table, "k", GRAIN_TABLE_MAX_KEY_SIZE + 1, GRAIN_TOO_LONG);
  keyed(table, "k", SIZE_MAX, GRAIN_TOO_LONG);

  const auto valued = [&](const void* value, size_t n, grain_status wanted) {
    for (const grain_status got : {grain_table_put(table, "k", 1, value, n),
                                   grain_table_put_if_absent(table, "j", 1, value, n),
                                   grain_table_compare_and_swap(table, "k", 1, value, n, "x", 1),
                                   grain_table_compare_and_swap(table, "k", 1, "v", 1, value, n)}) {
      CHECK(got == wanted);
    }
  };
  valued(nullptr, 1, GRAIN_NULL_POINTER);
  valued("v", GRAIN_TABLE_MAX_VALUE_SIZE + 1, GRAIN_TOO_LONG);
  valued("v", SIZE_MAX, GRAIN_TOO_LONG);

  grain_buffer hollow{nullptr, 1, 0, 0};
  for (const grain_status got :
       {grain_table_get(table, "k", 1, nullptr, 8, &size),
        grain_table_get(table, "k", 1, room, 8, nullptr),
        grain_table_take(table, "k", 1, nullptr, 8, &size),
        grain_table_take(table, "k", 1, room, 8, nullptr),
        grain_table_first(nullptr, nullptr, nullptr), grain_table_first(table, &hollow, nullptr),
        grain_table_last(table, nullptr, &hollow),
        grain_table_scan(table, "", 0, "z", 1, 0, nullptr, nullptr),
        grain_table_scan_prefix(table, "", 0, 0, nullptr, nullptr),
        grain_table_size(table, nullptr), grain_table_size(nullptr, &size),
        grain_table_memory_used(table, nullptr), grain_table_memory_used(nullptr, &size)}) {
    CHECK(got == GRAIN_NULL_POINTER);
  }
  CHECK(grain_table_scan(table, "", 0, "z", 1, 16, never, nullptr) == GRAIN_BAD_OPTION);
  CHECK(grain_table_scan_prefix(table, "", 0, 2, never, nullptr) == GRAIN_BAD_OPTION);
  CHECK(size == 99);
  CHECK((held.items() == before));
  CHECK(held.put(std::string(GRAIN_TABLE_MAX_KEY_SIZE, 'k'), "") == GRAIN_OK);
}

TEST_CASE("a counter is a native int64_t, and refuses to overflow") {
  const handle table(each_engine());
  int64_t sum = 0;
  for (const int64_t end : {INT64_MAX, INT64_MIN}) {
    CHECK(table.add("n", end, &sum) == GRAIN_OK);
    CHECK(table.add("n", end > 0 ? 1 : -1, &sum) == GRAIN_OVERFLOW);
    CHECK(sum == end);
    int64_t stored = 0;
    size_t size = 0;
    CHECK(grain_table_take(table.table, "n", 1, &stored, sizeof(stored), &size) == GRAIN_OK);
    CHECK(stored == end);
  }
}

TEST_CASE("a scan's visitor is refused its own table, even through another") {
  const uint32_t engine = each_engine();
  const handle table(engine);
  const handle other(engine);
  REQUIRE(table.put("k", "v") == GRAIN_OK);
  const auto reenter = [&](text, text) {
    std::string value;
    item_list none;
    for (const grain_status got :
         {table.put("j", ""), table.get("k", value), table.erase("k"), table.take("k", value),
          table.add("n", 1), grain_table_last(table.table, nullptr, nullptr),
          table.scan_prefix("", 0, handle::into(none))}) {
      CHECK(got == GRAIN_REENTERED);
    }
    CHECK(table.size() == 1);
    CHECK(table.used() == table.memory.live_bytes());
    return true;
  };
  const auto nest = [&](text key, text value) {
    CHECK(other.put(key, value) == GRAIN_OK);
    return other.scan_prefix("", 0, reenter) == GRAIN_OK && reenter(key, value);
  };
  CHECK(table.scan_prefix("", 0, nest) == GRAIN_OK);
  CHECK((other.items() == table.items()));

  CHECK(panics_with("called from a scan of the same table", [&] {
    table.scan_prefix("", 0, [&](text, text) { return grain_table_destroy(table.table), true; });
  }));
}

TEST_CASE("each status has its own text") {
  std::map<std::string, int> uses;
  for (grain_status status = -1; status <= GRAIN_READ_ONLY + 1; ++status) {
    ++uses[grain_status_text(status)];
  }
  CHECK(uses.size() == GRAIN_READ_ONLY + 2);
  CHECK(uses["unknown status"] == 2);
}

}  // namespace
}  // namespace grain::test

#endif
