// The adapter for the C table, with integer or string keys and 8-byte values.
#pragma once

#include <grain/trees/table.h>

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>

#include "bench/support/error.h"

namespace grain::bench {

template <uint32_t Engine, class Key = uint64_t>
class table_adapter {
 public:
  using key_type = Key;

  table_adapter() {
    grain_table_options options{};
    options.engine = Engine;
    options.byte_limit = SIZE_MAX / 2;  // Never reached, but kept to.
    succeeded(grain_table_create(&options, &table_));
  }
  table_adapter(const table_adapter&) = delete;
  table_adapter& operator=(const table_adapter&) = delete;
  ~table_adapter() { grain_table_destroy(table_); }

  bool insert(const Key& key, uint64_t value) {
    const encoded bytes(key);
    return succeeded(grain_table_put_if_absent(table_, bytes.data(), bytes.size(), &value, 8));
  }

  bool erase(const Key& key) {
    const encoded bytes(key);
    return succeeded(grain_table_delete(table_, bytes.data(), bytes.size()));
  }

  bool find(const Key& key, uint64_t& value) {
    const encoded bytes(key);
    size_t size = 0;
    return succeeded(grain_table_get(table_, bytes.data(), bytes.size(), &value, 8, &size));
  }

  // The table creates an absent counter, which the check of its contents then finds.
  bool add(const Key& key, uint64_t amount) {
    const encoded bytes(key);
    int64_t sum = 0;
    return succeeded(
        grain_table_add(table_, bytes.data(), bytes.size(), static_cast<int64_t>(amount), &sum));
  }

  template <class Fn>
  void scan_from(const Key& lo, Fn fn) {
    visit(encoded(lo), {}, GRAIN_SCAN_NO_HIGH,
          [&](std::string_view, uint64_t value) { return fn(value); });
  }

  template <class Fn>
  void scan(const Key& lo, const Key& hi, Fn fn) {
    visit(encoded(lo), encoded(hi), 0, [&](std::string_view, uint64_t value) {
      fn(value);
      return true;
    });
  }

  template <class Fn>
  void for_each(Fn fn) {
    visit({}, {}, GRAIN_SCAN_NO_HIGH, [&](std::string_view bytes, uint64_t value) {
      if constexpr (has_strings) {
        fn(Key(bytes), value);
      } else {
        fn(__builtin_bswap64(load_word(bytes.data())), value);
      }
      return true;
    });
  }

 private:
  static constexpr bool has_strings = std::is_same_v<Key, std::string>;

  // High byte first, so that the bytes sort as the numbers do.
  class big_endian {
   public:
    big_endian() = default;
    explicit big_endian(uint64_t number) : word_(__builtin_bswap64(number)) {}
    [[nodiscard]] const void* data() const { return &word_; }
    [[nodiscard]] size_t size() const { return sizeof word_; }

   private:
    uint64_t word_ = 0;
  };

  using encoded = std::conditional_t<has_strings, std::string_view, big_endian>;

  static uint64_t load_word(const void* bytes) {
    uint64_t word = 0;
    std::memcpy(&word, bytes, sizeof word);
    return word;
  }

  static bool succeeded(grain_status status) {
    if (status > GRAIN_EXISTS) throw error(grain_status_text(status));
    return status == GRAIN_OK;
  }

  template <class Fn>
  void visit(encoded lo, encoded hi, unsigned flags, Fn fn) {
    const auto visitor = [](void* context, const void* key, size_t size, const void* value,
                            size_t /*value_size*/) -> bool {
      return (*static_cast<Fn*>(context))({static_cast<const char*>(key), size}, load_word(value));
    };
    succeeded(
        grain_table_scan(table_, lo.data(), lo.size(), hi.data(), hi.size(), flags, visitor, &fn));
  }

  grain_table* table_ = nullptr;
};

}  // namespace grain::bench
