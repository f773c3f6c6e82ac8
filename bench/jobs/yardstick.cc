// How absl::btree_map does each job. Where it has a shortcut that ca_map lacks, both ways run.
#include <absl/container/btree_map.h>

#include <memory>

#include "bench/jobs/contender.h"

namespace grain::bench {
namespace {

using integer_map = absl::btree_map<uint64_t, uint64_t>;

template <class Key, class Value>
std::shared_ptr<absl::btree_map<Key, Value>> filled(const item_list<Key, Value>& items) {
  auto map = std::make_shared<absl::btree_map<Key, Value>>();
  for (const auto& [key, value] : items) map->try_emplace(key, value);
  return map;
}

walker by_iterator(const std::shared_ptr<integer_map>& map) {
  return [map] {
    walk_sum seen;
    for (const auto& [key, value] : *map) seen.add(key, value);
    return seen;
  };
}

// `Taken` is the value's type to copy it, or a reference to read it in place.
template <class Taken, class Key, class Value>
finder<Key> by_find(const std::shared_ptr<absl::btree_map<Key, Value>>& map) {
  return [map](std::span<const Key> keys) {
    batch_sum answers;
    const auto end = map->end();
    for (size_t i = 0; i < keys.size(); ++i) {
      const auto item = map->find(keys[i]);
      if (item != end) answers.add(i, static_cast<Taken>(item->second));
    }
    return answers;
  };
}

ways<loader> single_inserts() {
  const auto plain = [](const integer_items& items) { return by_iterator(filled(items)); };
  const auto hinted = [](const integer_items& items) {
    const auto map = std::make_shared<integer_map>();
    for (const auto& [key, value] : items) map->try_emplace(map->end(), key, value);
    return by_iterator(map);
  };
  return {{"insert", plain}, {"insert at end()", hinted}};
}

ways<loader> bulk_inserts() {
  const auto load = [](const integer_items& items) {
    return by_iterator(std::make_shared<integer_map>(items.begin(), items.end()));
  };
  return {{"range constructor", load}};
}

ways<walker> walks(const integer_items& items) {
  return {{"iterator", by_iterator(filled(items))}};
}

template <class Key>
ways<finder<Key>> lookups(const item_list<Key>& items) {
  return {{"find", by_find<uint64_t>(filled(items))}};
}

ways<finder<uint64_t>> string_value_lookups(const item_list<uint64_t, std::string>& items) {
  const auto map = filled(items);
  return {{"find and copy", by_find<std::string>(map)},
          {"find in place", by_find<const std::string&>(map)}};
}

}  // namespace

const contender yardstick_contender = {
    .single_inserts = single_inserts,
    .bulk_inserts = bulk_inserts,
    .walks = walks,
    .integer_lookups = lookups<uint64_t>,
    .string_key_lookups = lookups<std::string>,
    .string_value_lookups = string_value_lookups,
};

}  // namespace grain::bench
