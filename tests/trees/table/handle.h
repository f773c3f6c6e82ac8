// A table on a counting allocator, with calls that take strings.
#pragma once

#include <doctest/doctest.h>
#include <grain/trees/table.h>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tests/support/counting_allocator.h"

namespace grain::test {

using text = std::string_view;
using item_list = std::vector<std::pair<std::string, std::string>>;

// Makes the test case run once for each engine.
inline uint32_t each_engine() {
  uint32_t engine = GRAIN_TABLE_CA;
  SUBCASE("CA") { engine = GRAIN_TABLE_CA; }
  SUBCASE("LFCA") { engine = GRAIN_TABLE_LFCA; }
  return engine;
}

// Eight bytes that sort as the number does, padded to `size`.
inline std::string numbered(uint64_t number, size_t size = 8) {
  std::string key(size, '.');
  for (size_t i = 0; i < 8; ++i) key[i] = static_cast<char>(number >> (56 - 8 * i));
  return key;
}

// If set, this thread calls it whenever a table asks for memory.
inline constinit thread_local const std::function<void()>* before_allocation = nullptr;

inline grain_table_options options_for(memory_account& memory, uint32_t engine, size_t limit) {
  grain_table_options options{};
  options.struct_size = sizeof(options);
  options.engine = engine;
  options.byte_limit = limit;
  options.allocate = [](void* account, size_t size, size_t align) {
    if (size == 0 || size % align != 0 || align < sizeof(void*) || align > 128) __builtin_trap();
    if (before_allocation != nullptr) (*before_allocation)();
    return static_cast<memory_account*>(account)->allocate(size, align);
  };
  options.deallocate = [](void* account, void* block, size_t size, size_t align) {
    static_cast<memory_account*>(account)->deallocate(block, size, align);
  };
  options.allocator_context = &memory;
  return options;
}

template <class Fn>
bool call_with(void* fn, const void* key, size_t key_size, const void* value, size_t value_size) {
  return (*static_cast<Fn*>(fn))(text(static_cast<const char*>(key), key_size),
                                 text(static_cast<const char*>(value), value_size));
}

// At its end it checks the table's count of its memory, and that every byte comes back.
struct handle {
  explicit handle(uint32_t engine, size_t limit = 0, size_t flags = 0) {
    grain_table_options options = options_for(memory, engine, limit);
    options.flags = flags;
    REQUIRE(grain_table_create(&options, &table) == GRAIN_OK);
  }
  ~handle() {
    CHECK(used() == memory.live_bytes());
    grain_table_destroy(table);
    CHECK(memory.live_bytes() == 0);
  }

  grain_status put(text key, text value) const {
    return grain_table_put(table, key.data(), key.size(), value.data(), value.size());
  }
  grain_status put_if_absent(text key, text value) const {
    return grain_table_put_if_absent(table, key.data(), key.size(), value.data(), value.size());
  }
  grain_status erase(text key) const { return grain_table_delete(table, key.data(), key.size()); }
  grain_status erase_range(text low, text high, unsigned flags, size_t* deleted = nullptr) const {
    return grain_table_delete_range(table, low.data(), low.size(), high.data(), high.size(), flags,
                                    deleted);
  }
  grain_status exchange(text key, text expected, text desired) const {
    return grain_table_compare_and_swap(table, key.data(), key.size(), expected.data(),
                                        expected.size(), desired.data(), desired.size());
  }
  grain_status add(text key, int64_t amount, int64_t* sum = nullptr) const {
    return grain_table_add(table, key.data(), key.size(), amount, sum);
  }

  // These start with no room, and grow `value` as they are told to.
  grain_status get(text key, std::string& value) const { return read(grain_table_get, key, value); }
  grain_status take(text key, std::string& value) const {
    return read(grain_table_take, key, value);
  }

  template <class Fn>
  grain_status visit(text key, Fn fn) const {
    return grain_table_visit(table, key.data(), key.size(), call_with<Fn>, &fn);
  }
  template <class Fn>
  grain_status scan(text low, text high, unsigned flags, Fn fn) const {
    return grain_table_scan(table, low.data(), low.size(), high.data(), high.size(), flags,
                            call_with<Fn>, &fn);
  }
  template <class Fn>
  grain_status scan_prefix(text prefix, unsigned flags, Fn fn) const {
    return grain_table_scan_prefix(table, prefix.data(), prefix.size(), flags, call_with<Fn>, &fn);
  }

  // A visitor that lists up to `most` items.
  static auto into(item_list& list, size_t most = SIZE_MAX) {
    return [&list, most](text key, text value) {
      list.emplace_back(key, value);
      return list.size() < most;
    };
  }

  [[nodiscard]] item_list items() const {
    item_list all;
    CHECK(scan({}, {}, GRAIN_SCAN_NO_HIGH, into(all)) == GRAIN_OK);
    return all;
  }
  [[nodiscard]] size_t size() const { return figure(grain_table_size); }
  [[nodiscard]] size_t used() const { return figure(grain_table_memory_used); }

  memory_account memory;
  grain_table* table = nullptr;

 private:
  grain_status read(decltype(grain_table_get) call, text key, std::string& value) const {
    grain_status status = GRAIN_SHORT_BUFFER;
    for (size_t size = 0; status == GRAIN_SHORT_BUFFER;) {
      std::vector<char> exact(size);
      status = call(table, key.data(), key.size(), exact.data(), exact.size(), &size);
      if (status == GRAIN_OK) value = text(exact.data(), size);
    }
    return status;
  }

  size_t figure(decltype(grain_table_size) call) const {
    size_t result = SIZE_MAX;
    return call(table, &result) == GRAIN_OK ? result : SIZE_MAX;
  }
};

}  // namespace grain::test
