#include "tests/trees/suite/modelled.h"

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

map_operation scan_of(const step& call) {
  const bool down = call.seed % 2 == 0;
  const int shape = call.seed / 2 % 8;
  map_operation scan = call_of(down ? verb::scan_reverse : verb::scan, call.key, call.other_key);
  if (shape == 0) scan = call_of(down ? verb::for_each_reverse : verb::for_each);
  if (shape == 1) {
    scan = down ? call_of(verb::scan_reverse_from, call.other_key)
                : call_of(verb::scan_from, call.key);
  }
  if (call.seed % 3 != 0) scan.limit = static_cast<size_t>(call.seed % 37) + 1;
  return scan;
}

}  // namespace

std::ostream& operator<<(std::ostream& out, const step& call) {
  return out << "{verb " << static_cast<int>(call.what) << ", " << call.key << ", "
             << call.other_key << ", " << call.seed << (call.any_form ? ", any form}" : "}");
}

step random_step(uint64_t entropy, int keys) {
  const auto draw = [&](int limit) {
    const auto n = static_cast<int>(entropy % static_cast<uint64_t>(limit));
    entropy /= static_cast<uint64_t>(limit);
    return n;
  };
  const auto spread = [&](int n) { return std::min(n, keys - 1) * (key_count - 1) / (keys - 1); };
  // `first` and `pop_first` stand for their kinds.
  constexpr verb menu[] = {verb::insert,
                           verb::insert_or_assign,
                           verb::upsert,
                           verb::update,
                           verb::compare_exchange,
                           verb::erase,
                           verb::extract,
                           verb::find,
                           verb::scan,
                           verb::first,
                           verb::pop_first,
                           verb::update_range,
                           verb::erase_range,
                           verb::insert_bulk,
                           verb::erase_bulk,
                           verb::transact,
                           verb::estimate_count};
  constexpr int verbs = std::size(menu);
  const int pick = draw(verbs + 5);
  const int near = draw(keys);
  const int other = draw(8) == 0 ? draw(keys) : near + draw(24);
  verb what = draw(512) == 0 ? verb::clear : pick < verbs ? menu[pick] : verb::insert;
  const int seed = draw(1000);
  if (what == verb::first) what = verb(int(verb::first) + seed % 6);
  if (what == verb::pop_first && seed % 2 == 0) what = verb::pop_last;
  if (what == verb::estimate_count && seed % 4 == 0) what = verb::reclaim;
  return {what, spread(near), spread(other), seed, true};
}

bool modelled::apply(const step& call) {
  ran_out_ = false;
  if (!has(call.what)) return true;
  map_operation made = call_of(call.what, call.key, call.other_key, call.seed);
  if (call.any_form) made.what = form_of(call.what, can_.verbs, uint64_t(call.seed / 2));
  switch (made.what) {
    case verb::compare_exchange:
    case verb::erase_if:
      made.expected = uint64_t(value_of(call.key).value_or(0) + call.seed % 2);
      return agrees(made);
    case verb::find:
      return agrees(made) && agrees(call_of(verb::contains, call.key));
    case verb::scan:
      return can_.ordered ? agrees(scan_of(call)) : same_contents();
    case verb::insert_bulk:
    case verb::erase_bulk:
    case verb::find_many:
      for (const int key : keys_near(call)) made.items.push_back({key, made.items.size()});
      return agrees(made);
    case verb::transact:
      return transact(keys_near(call), call.seed);
    case verb::clear:
      map_.clear();
      model_.run(made);
      return map_.empty();
    default:
      return agrees(made);
  }
}

bool modelled::has(verb what) const {
  if (plain(what) != what) return test::has(can_.verbs, what);
  if (what >= verb::first && what <= verb::prev) return can_.ordered;
  if (what == verb::pop_first || what == verb::pop_last) return can_.atomic_scans;
  if (what == verb::transact) return can_.transacts;
  return can_.multi_key ||
         !(is_bulk(what) || what == verb::update_range || what == verb::erase_range);
}

bool modelled::agrees(map_operation call) {
  ran_out_ = map_.perform(call) == status::no_memory;
  std::vector<item>& seen = call.result.seen;
  if (ran_out_ && call.what == verb::emplace) return call.result.count <= 1;
  if (ran_out_ && !is_scan(call.what)) return call.result.count == 0;
  const map_result& right = model_.run(call);
  // A lock-free scan can run out of memory on the way.
  if (ran_out_) {
    return seen.size() <= right.seen.size() &&
           std::equal(seen.begin(), seen.end(), right.seen.begin());
  }
  // Only the effect of an upsert counts, and the last run of a function that may run again.
  if (call.what == verb::upsert) seen.clear();
  if (call.what == verb::update && can_.reruns && !seen.empty()) seen = {seen.back()};
  return call.result == right;
}

// The model's own transaction only moves values about. This one also makes and drops them.
bool modelled::transact(const std::vector<int>& keys, int seed) {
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
  ran_out_ = got == status::no_memory;
  for (size_t i = 0; got == status::ok && i < wanted.size(); ++i) {
    model_.run(call_of(wanted[i] ? verb::insert_or_assign : verb::erase, keys[i], 0,
                       wanted[i].value_or(0)));
  }
  return (ran_out_ || got == (commit ? status::ok : status::mismatch)) && saw_truth &&
         (calls == 1 || (ran_out_ && calls == 0));
}

std::optional<int64_t> modelled::value_of(int key) {
  const std::vector<item>& found = model_.run(call_of(verb::find, key)).seen;
  if (found.empty()) return {};
  return int64_t(found[0].value);
}

bool modelled::same_contents() {
  items found = map_.contents();
  if (!can_.ordered) std::sort(found.begin(), found.end());
  items right;
  for (const item& each : model_.run(call_of(verb::for_each)).seen)
    right.emplace_back(each.key, each.value);
  return found == right && map_.size() == right.size() && map_.empty() == right.empty();
}

}  // namespace grain::test
