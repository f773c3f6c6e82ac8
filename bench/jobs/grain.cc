// How ca_map does each job.
#include <grain/trees/ca_map.h>

#include <memory>
#include <new>

#include "bench/jobs/contender.h"

namespace grain::bench {
namespace {

using integer_map = ca_map<uint64_t, uint64_t>;

void require_room(status result) {
  if (result == status::no_memory) throw std::bad_alloc();
}

template <class Key, class Value>
std::shared_ptr<ca_map<Key, Value>> filled(const item_list<Key, Value>& items) {
  auto map = std::make_shared<ca_map<Key, Value>>();
  for (const auto& [key, value] : items) require_room(map->insert(key, value));
  return map;
}

walker by_for_each(const std::shared_ptr<integer_map>& map) {
  return [map] {
    walk_sum seen;
    require_room(map->for_each([&](uint64_t key, uint64_t value) { seen.add(key, value); }));
    return seen;
  };
}

template <class Key, class Value>
finder<Key> by_find(const std::shared_ptr<ca_map<Key, Value>>& map) {
  return [map](std::span<const Key> keys) {
    batch_sum answers;
    for (size_t i = 0; i < keys.size(); ++i) {
      if (const auto value = map->find(keys[i])) answers.add(i, *value);
    }
    return answers;
  };
}

template <class Key, class Value>
finder<Key> by_find_many(const std::shared_ptr<ca_map<Key, Value>>& map) {
  return [map](std::span<const Key> keys) {
    batch_sum answers;
    map->find_many(keys, [&](size_t i, const Value& value) { answers.add(i, value); });
    return answers;
  };
}

ways<loader> single_inserts() {
  return {{"insert", [](const integer_items& items) { return by_for_each(filled(items)); }}};
}

ways<loader> bulk_inserts() {
  const auto load = [](const integer_items& items) {
    const auto map = std::make_shared<integer_map>();
    require_room(map->insert_bulk(items));
    return by_for_each(map);
  };
  return {{"insert_bulk", load}};
}

ways<walker> walks(const integer_items& items) {
  const auto map = filled(items);
  const auto by_cursor = [map] {
    walk_sum seen;
    auto at = map->cursor();
    for (at.seek_first(); at.valid(); at.next()) seen.add(at.key(), at.value());
    return seen;
  };
  const auto by_range = [map] {
    walk_sum seen;
    for (const auto& [key, value] : map->items()) seen.add(key, value);
    return seen;
  };
  return {{"cursor", by_cursor}, {"items", by_range}, {"for_each", by_for_each(map)}};
}

template <class Key>
ways<finder<Key>> lookups(const item_list<Key>& items) {
  const auto map = filled(items);
  return {{"find", by_find(map)}, {"find_many", by_find_many(map)}};
}

ways<finder<uint64_t>> string_value_lookups(const item_list<uint64_t, std::string>& items) {
  const auto map = filled(items);
  const auto by_visit = [map](std::span<const uint64_t> keys) {
    batch_sum answers;
    for (size_t i = 0; i < keys.size(); ++i) {
      (void)map->visit(keys[i], [&](const std::string& value) { answers.add(i, value); });
    }
    return answers;
  };
  return {{"find", by_find(map)}, {"visit", by_visit}, {"find_many", by_find_many(map)}};
}

}  // namespace

const contender ca_map_contender = {
    .single_inserts = single_inserts,
    .bulk_inserts = bulk_inserts,
    .walks = walks,
    .integer_lookups = lookups<uint64_t>,
    .string_key_lookups = lookups<std::string>,
    .string_value_lookups = string_value_lookups,
};

}  // namespace grain::bench
