// The C table as a map_subject, through <grain/trees/table.h> alone.
//
// Every third key holds a counter. The others hold text, in the cell or in a blob. Where the table
// has no call for a verb, the history gets the verb that says what the table's call did.
#pragma once

#include <grain/trees/table.h>

#include <array>
#include <charconv>
#include <cstring>
#include <new>
#include <string_view>

#include "tests/verify/maps/keys.h"
#include "tests/verify/maps/kind.h"

namespace grain::verify {

class table_subject final : public map_subject {
 public:
  static constexpr verb_set verbs = set_of({verb::insert,      verb::insert_or_assign,
                                            verb::upsert,      verb::compare_exchange,
                                            verb::erase,       verb::extract,
                                            verb::scan,        verb::scan_reverse,
                                            verb::scan_from,   verb::scan_reverse_from,
                                            verb::for_each,    verb::for_each_reverse,
                                            verb::find,        verb::contains,
                                            verb::first,       verb::last,
                                            verb::next,        verb::prev,
                                            verb::size,        verb::clear,
                                            verb::erase_range, verb::ceiling,
                                            verb::floor});

  table_subject(surroundings& around, uint32_t engine)
      : around_(around), is_lfca_(engine == GRAIN_TABLE_LFCA) {
    grain_table_options options{};
    options.engine = engine;
    options.allocate = [](void* from, size_t size, size_t align) {
      return static_cast<surroundings*>(from)->allocate(size, align);
    };
    options.deallocate = [](void* from, void* block, size_t size, size_t align) {
      static_cast<surroundings*>(from)->deallocate(block, size, align);
    };
    options.allocator_context = &around;
    if (grain_table_create(&options, &table_) != GRAIN_OK) grain_host_panic("no table was made");
  }
  ~table_subject() override { grain_table_destroy(table_); }

  [[nodiscard]] grain_table* handle() const { return table_; }

  void perform(map_operation& call) override {
    if (call.what == verb::upsert && !is_counter(call.key)) call.what = verb::insert_or_assign;
    if (call.what == verb::erase || call.what == verb::extract || call.what == verb::erase_range ||
        call.what == verb::clear || call.what >= verb::find) {
      call.may_starve = false;
    }
    call.result.status = outcome_of(make(call));
  }

  // The containers of table_policies.h report them instead, as goals.
  [[nodiscard]] map_shape shape() const override { return {}; }

 private:
  struct text {
    [[nodiscard]] std::string_view view() const { return {bytes, size}; }

    char bytes[longest_text];
    size_t size = 0;
  };

  static bool is_counter(int key) { return key % 3 == 2; }

  // Text is the number's digits, and then as much padding as the number decides.
  static text encode(int key, uint64_t value) {
    text made;
    if (is_counter(key)) {
      std::memcpy(made.bytes, &value, made.size = sizeof value);
      return made;
    }
    made.size = size_t(std::to_chars(made.bytes, std::end(made.bytes), value).ptr - made.bytes);
    const size_t padded = std::array<size_t, 4>{0, 15, 16, 40}[(value + value / 1000) % 4];
    while (made.size < padded) made.bytes[made.size++] = char('a' + value % 23);
    return made;
  }

  static item decode(int key, const text& found) {
    uint64_t value = 0;
    if (is_counter(key)) {
      std::memcpy(&value, found.bytes, sizeof value);
    } else {
      std::from_chars(found.bytes, found.bytes + found.size, value);
    }
    if (found.view() != encode(key, value).view()) grain_host_panic("a value is torn or freed");
    return {key, value};
  }

  static text copy_of(const void* bytes, size_t size) {
    text copy;
    if (size > sizeof copy.bytes) grain_host_panic("a scan gave too many bytes");
    if (size != 0) std::memcpy(copy.bytes, bytes, copy.size = size);
    return copy;
  }

  static outcome outcome_of(grain_status status) {
    if (status == GRAIN_OK) return outcome::ok;
    if (status == GRAIN_EXISTS) return outcome::exists;
    if (status == GRAIN_NOT_FOUND) return outcome::not_found;
    if (status == GRAIN_MISMATCH) return outcome::mismatch;
    if (status != GRAIN_NO_MEMORY) grain_host_panic(grain_status_text(status));
    return outcome::no_memory;
  }

  // Picks among ways to make one call.
  static uint64_t style_of(const map_operation& call) { return call.value / 1000; }

  grain_status make(map_operation& call) {
    const std::string& key = text_for(call.key);
    const text value = encode(call.key, call.value);
    switch (call.what) {
      case verb::insert:
        return grain_table_put_if_absent(table_, key.data(), key.size(), value.bytes, value.size);
      case verb::insert_or_assign:
        if (style_of(call) % 2 == 1) {
          const grain_table_item one{key.data(), key.size(), value.bytes, value.size};
          return grain_table_put_many(table_, &one, 1, nullptr);
        }
        return grain_table_put(table_, key.data(), key.size(), value.bytes, value.size);
      case verb::upsert:
        return add(call, key);
      case verb::compare_exchange: {
        const text expected = encode(call.key, call.expected);
        return grain_table_compare_and_swap(table_, key.data(), key.size(), expected.bytes,
                                            expected.size, value.bytes, value.size);
      }
      case verb::erase:
        return grain_table_delete(table_, key.data(), key.size());
      case verb::erase_range: {
        if (is_lfca_) call.hi = call.key;  // There only the delete of each key is atomic.
        const std::string& high = text_for(call.hi);
        return grain_table_delete_range(table_, key.data(), key.size(), high.data(), high.size(), 0,
                                        &call.result.count);
      }
      case verb::clear:
        return grain_table_clear(table_);
      case verb::ceiling:
      case verb::floor:
        return seek(call, key);
      case verb::extract:
      case verb::find: {
        text found;
        const auto get = style_of(call) % 2 == 0 ? grain_table_get : get_in_batch;
        const auto read = call.what == verb::find ? get : grain_table_take;
        const grain_status status =
            read(table_, key.data(), key.size(), found.bytes, sizeof found.bytes, &found.size);
        if (status == GRAIN_OK) call.result.seen.push_back(decode(call.key, found));
        return status;
      }
      case verb::contains: {
        // No value is empty, so a take with no room must leave it.
        size_t size = 0;
        const auto read = style_of(call) % 2 == 0 ? grain_table_get : grain_table_take;
        const grain_status status = read(table_, key.data(), key.size(), nullptr, 0, &size);
        if (status == GRAIN_OK) grain_host_panic("a value went into no room");
        return status == GRAIN_SHORT_BUFFER ? GRAIN_OK : status;
      }
      case verb::size:
        return grain_table_size(table_, &call.result.count);
      default:
        return is_scan(call.what) ? scan_table_or_snapshot(call) : neighbour(call, key);
    }
  }

  static grain_status get_in_batch(grain_table* table, const void* key, size_t key_size,
                                   void* buffer, size_t capacity, size_t* value_size) {
    grain_table_lookup one{key, key_size, buffer, capacity, 0, GRAIN_OK};
    const grain_status status = grain_table_get_many(table, &one, 1);
    *value_size = one.value_size;
    return status != GRAIN_OK ? status : one.status;
  }

  grain_status seek(map_operation& call, const std::string& key) {
    grain_table_cursor* cursor = nullptr;
    grain_table_item found{};
    const auto move =
        call.what == verb::ceiling ? grain_table_cursor_seek : grain_table_cursor_seek_floor;
    grain_status status = grain_table_cursor_create(table_, &cursor);
    if (status == GRAIN_OK) status = move(cursor, key.data(), key.size(), &found);
    if (status == GRAIN_OK) {
      around_.delay();
      call.result.seen.push_back(decode(number_of_text(copy_of(found.key, found.key_size).view()),
                                        copy_of(found.value, found.value_size)));
    }
    grain_table_cursor_destroy(cursor);
    call.may_starve = true;  // A cursor needs memory on either engine.
    return status;
  }

  // The sum tells what the counter was, so that it is judged too.
  grain_status add(map_operation& call, const std::string& key) {
    int64_t sum = 0;
    const grain_status status =
        grain_table_add(table_, key.data(), key.size(), int64_t(call.value), &sum);
    if (status != GRAIN_OK) return status;
    const uint64_t old = uint64_t(sum) - call.value;
    call.what = old == 0 ? verb::insert : verb::update;
    if (old != 0) call.result.seen.push_back({call.key, old});
    return status;
  }

  grain_status neighbour(map_operation& call, const std::string& from) {
    text key;
    text value;
    grain_buffer keys{key.bytes, sizeof key.bytes, 0, 0};
    grain_buffer values{value.bytes, sizeof value.bytes, 0, 0};
    const auto end = call.what == verb::first ? grain_table_first : grain_table_last;
    const auto step = call.what == verb::next ? grain_table_next : grain_table_prev;
    const grain_status status = call.what == verb::first || call.what == verb::last
                                    ? end(table_, &keys, &values)
                                    : step(table_, from.data(), from.size(), &keys, &values);
    key.size = keys.size;
    value.size = values.size;
    if (status == GRAIN_OK) call.result.seen.push_back(decode(number_of_text(key.view()), value));
    return status;
  }

  struct scan_state {
    surroundings& around;
    map_operation& call;
  };

  static bool visit(void* context, const void* key, size_t key_size, const void* value,
                    size_t value_size) {
    const auto& state = *static_cast<scan_state*>(context);
    state.around.delay();
    return on_visit(state.call, decode(number_of_text(copy_of(key, key_size).view()),
                                       copy_of(value, value_size)));
  }

  // Where memory is short, a snapshot could make a delete fail, which the history does not allow.
  grain_status scan_table_or_snapshot(map_operation& call) {
    if (!is_lfca_ || call.may_starve || style_of(call) % 3 == 0) return scan(table_, call);
    grain_table* snapshot = nullptr;
    grain_status status = grain_table_snapshot(table_, &snapshot);
    around_.delay();
    if (status == GRAIN_OK) status = scan(snapshot, call);
    grain_table_destroy(snapshot);
    return status;
  }

  grain_status scan(grain_table* source, map_operation& call) {
    scan_state state{around_, call};
    const verb what = call.what;
    const bool bounded = what == verb::scan || what == verb::scan_reverse;
    const bool up = what == verb::scan || what == verb::scan_from || what == verb::for_each;
    unsigned flags = up ? 0 : GRAIN_SCAN_REVERSE;

    const int family = call.key / text_family;
    if (bounded && style_of(call) % 4 == 1 && family != 0 && family < call.hi / text_family) {
      call.key = family * text_family;
      call.hi = call.key + text_family - 1;
      const std::string& prefix = text_for(call.key);
      return grain_table_scan_prefix(source, prefix.data(), prefix.size(), flags, visit, &state);
    }

    int low = bounded || what == verb::scan_from ? call.key : 0;
    int high = bounded ? call.hi : call.key;
    if (!bounded && what != verb::scan_reverse_from) flags |= GRAIN_SCAN_NO_HIGH;
    if (style_of(call) % 4 == 2 && low != 0 && high + 1 != most_keys) {
      flags |= GRAIN_SCAN_EXCLUDE_LOW | GRAIN_SCAN_EXCLUDE_HIGH;
      --low;
      ++high;
    }
    return grain_table_scan(source, text_for(low).data(), text_for(low).size(),
                            text_for(high).data(), text_for(high).size(), flags, visit, &state);
  }

  surroundings& around_;
  bool is_lfca_;
  grain_table* table_ = nullptr;
};

template <uint32_t Engine>
map_kind table_kind() {
  return {{.lock_free = Engine == GRAIN_TABLE_LFCA, .updates_allocate = true},
          table_subject::verbs,
          sizeof(table_subject),
          alignof(table_subject),
          [](void* place, surroundings& around) -> map_subject* {
            return ::new (place) table_subject(around, Engine);
          }};
}

}  // namespace grain::verify
