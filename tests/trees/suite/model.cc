#include "tests/trees/suite/model.h"

#include <algorithm>
#include <ostream>

namespace grain::test {
namespace {

int64_t stir(int64_t value) { return (value * 3 + 1) % 1000; }

// Up to 40 keys, in no order and with repeats, around the call's two.
std::vector<int> keys_near(const step& call) {
  std::minstd_rand random(static_cast<unsigned>(call.seed));
  std::vector<int> keys(static_cast<size_t>(call.seed % 41));
  for (int& key : keys) {
    key = ((random() % 2 == 0 ? call.key : call.other_key) + static_cast<int>(random() % 48)) %
          key_count;
  }
  return keys;
}

}  // namespace

std::ostream& operator<<(std::ostream& out, const step& call) {
  return out << "{verb " << static_cast<int>(call.what) << ", " << call.key << ", "
             << call.other_key << ", " << call.seed << "}";
}

step random_step(uint64_t entropy, int keys) {
  const auto draw = [&](int limit) {
    const auto n = static_cast<int>(entropy % static_cast<uint64_t>(limit));
    entropy /= static_cast<uint64_t>(limit);
    return n;
  };
  const auto spread = [&](int n) { return std::min(n, keys - 1) * (key_count - 1) / (keys - 1); };
  constexpr int verbs = static_cast<int>(verb::clear);
  const int pick = draw(verbs + 5);
  const int near = draw(keys);
  const int other = draw(8) == 0 ? draw(keys) : near + draw(24);
  const verb what = draw(512) == 0 ? verb::clear : pick < verbs ? verb{pick} : verb::insert;
  return {what, spread(near), spread(other), draw(1000)};
}

bool model::apply(const step& call) {
  ran_out_ = false;
  if (call.what <= verb::find) return apply_to_one(call);
  if (call.what == verb::scan) return scan(call);
  if (call.what == verb::clear) {
    map_.clear();
    truth_.clear();
    return map_.empty();
  }
  if (call.what == verb::neighbour) {
    const query kind{call.seed % 6};
    return !can_.ordered || map_.neighbour(kind, call.key) == neighbour(kind, call.key);
  }
  if (call.what == verb::pop) {
    if (!can_.atomic_scans) return true;
    const bool last = call.seed % 2 == 0;
    const auto expected = neighbour(last ? query::last : query::first, 0);
    if (expected) truth_.erase(expected->first);
    return map_.pop(last) == expected;
  }
  return !can_.multi_key || apply_to_many(call);
}

bool model::apply_to_one(const step& call) {
  const int key = call.key;
  const int64_t value = call.seed;
  const std::optional<int64_t> old = value_of(key);
  const status found = old ? status::ok : status::not_found;
  switch (call.what) {
    case verb::insert:
      return settle(map_.insert(key, value), old ? status::exists : status::ok,
                    [&] { truth_.emplace(key, value); });
    case verb::insert_or_assign:
      return settle(map_.insert_or_assign(key, value), status::ok, [&] { truth_[key] = value; });
    case verb::upsert:
      return settle(map_.upsert(key, value, stir), status::ok,
                    [&] { truth_[key] = old ? stir(*old) : value; });
    case verb::update:
      return settle(map_.update(key, stir), found, [&] { truth_[key] = stir(*old); });
    case verb::compare_exchange: {
      const int64_t expected = old.value_or(0) + value % 2;
      return settle(map_.compare_exchange(key, expected, value),
                    old && old != expected ? status::mismatch : found,
                    [&] { truth_[key] = value; });
    }
    case verb::erase:
      return settle(map_.erase(key), found, [&] { truth_.erase(key); });
    case verb::extract:
      truth_.erase(key);
      return map_.extract(key) == old;
    default:
      return map_.find(key) == old && map_.contains(key) == old.has_value();
  }
}

bool model::apply_to_many(const step& call) {
  const std::vector<int> keys = keys_near(call);
  reference after = truth_;
  const auto in_range = [&](const auto& at) {
    return call.key <= at.first && at.first <= call.other_key;
  };
  size_t count = 0;
  status got = status::ok;
  if (call.what == verb::update_range) {
    for (auto& at : after) at.second = in_range(at) ? stir(at.second) : at.second;
    got = map_.update_range(call.key, call.other_key, stir);
  } else if (call.what == verb::erase_range) {
    std::erase_if(after, in_range);
    got = map_.erase_range(call.key, call.other_key, count);
  } else if (call.what == verb::insert_bulk) {
    items all;
    for (const int key : keys) all.emplace_back(key, all.size());
    for (const item& one : all) after.insert(one);
    got = map_.insert_bulk(all, count);
  } else if (call.what == verb::erase_bulk) {
    for (const int key : keys) after.erase(key);
    got = map_.erase_bulk(keys, count);
  } else {
    return transact(keys, call.seed);
  }
  const size_t before = truth_.size();
  return settle(got, status::ok, [&] { truth_ = std::move(after); }) &&
         count == std::max(before, truth_.size()) - std::min(before, truth_.size());
}

bool model::transact(const std::vector<int>& keys, int seed) {
  const bool commit = seed % 5 != 0;
  bool saw_truth = true;
  int calls = 0;
  named_values wanted;
  const status got = map_.transact(keys, [&](named_values& values) {
    ++calls;
    for (size_t i = 0; i < keys.size(); ++i) {
      saw_truth = saw_truth && values[i] == value_of(keys[i]);
      values[i] = stir(values[i].value_or(seed));
      if ((seed + i) % 3 == 0) values[i].reset();
    }
    wanted = values;
    return commit;
  });
  const auto effect = [&] {
    for (size_t i = 0; i < keys.size(); ++i) {
      truth_.erase(keys[i]);
      if (wanted[i]) truth_[keys[i]] = *wanted[i];
    }
  };
  return settle(got, commit ? status::ok : status::mismatch, effect) && saw_truth &&
         (calls == 1 || (ran_out_ && calls == 0));
}

bool model::scan(const step& call) {
  if (!can_.ordered) return same_contents();
  span range{call.key, call.other_key, call.seed % 2 == 0};
  const int shape = call.seed / 2 % 8;
  if (shape <= 1) (range.descending ? range.lo : range.hi).reset();
  if (shape == 0) (range.descending ? range.hi : range.lo).reset();
  const size_t limit = call.seed % 3 == 0 ? SIZE_MAX : static_cast<size_t>(call.seed % 37 + 1);

  items expected;
  for (auto at = truth_.lower_bound(range.lo.value_or(0));
       at != truth_.end() && at->first <= range.hi.value_or(key_count); ++at) {
    expected.emplace_back(*at);
  }
  if (range.descending) std::reverse(expected.begin(), expected.end());
  expected.resize(std::min(limit, expected.size()));

  items seen;
  const status got = map_.scan(range, [&](int key, int64_t value) {
    seen.emplace_back(key, value);
    return seen.size() < limit;
  });
  // A lock-free scan can run out of memory on the way.
  if (got == status::no_memory && seen.size() < expected.size()) expected.resize(seen.size());
  return settle(got, status::ok, [] {}) && seen == expected;
}

std::optional<item> model::neighbour(query kind, int key) const {
  auto at = truth_.lower_bound(key);
  if (kind == query::first) at = truth_.begin();
  if (kind == query::last) at = truth_.end();
  if (kind == query::next || kind == query::floor) at = truth_.upper_bound(key);
  if (kind == query::last || kind == query::floor || kind == query::prev) {
    at = at == truth_.begin() ? truth_.end() : std::prev(at);
  }
  if (at == truth_.end()) return {};
  return *at;
}

std::optional<int64_t> model::value_of(int key) const {
  const auto at = truth_.find(key);
  if (at == truth_.end()) return {};
  return at->second;
}

bool model::settle(status got, status expected, const std::function<void()>& effect) {
  ran_out_ = got == status::no_memory;
  if (got == status::ok && expected == status::ok) effect();
  return ran_out_ || got == expected;
}

bool model::same_contents() {
  items found = map_.contents();
  if (!can_.ordered) std::sort(found.begin(), found.end());
  return found == items(truth_.begin(), truth_.end()) && map_.size() == truth_.size() &&
         map_.empty() == truth_.empty();
}

}  // namespace grain::test
