#include "tests/verify/history/map_history.h"

#include <algorithm>
#include <list>

#include "tests/support/maps/model.h"
#include "tests/verify/history/linearizable.h"

namespace grain::verify {

namespace {

constexpr size_t dead_end_budget = 300'000;

bool overlap(const interval& a, const interval& b) {
  return a.invoked <= b.returned && b.invoked <= a.returned;
}

bool meets_update(const map_operation& read, std::span<const map_operation> history) {
  return std::any_of(history.begin(), history.end(), [&](const map_operation& other) {
    return may_change(other.what) && overlap(read, other);
  });
}

// A lookup that found nothing, at some moment of `call`.
map_operation miss_during(const map_operation& call, int key) {
  map_operation lookup;
  static_cast<interval&>(lookup) = call;
  lookup.thread = call.thread;
  lookup.key = key;
  lookup.result.status = outcome::not_found;
  return lookup;
}

// find_many is a lookup of each key, each at a moment of its own. False if it miscounted, or
// reported an index twice, out of order or out of range.
bool split_batch(const map_operation& batch, std::list<map_operation>& out) {
  const std::vector<item>& seen = batch.result.seen;
  size_t matched = 0;
  for (size_t i = 0; i < batch.items.size(); ++i) {
    map_operation& lookup = out.emplace_back(miss_during(batch, batch.items[i].key));
    if (matched < seen.size() && seen[matched].key == int(i)) {
      lookup.result = {outcome::ok, 0, {{lookup.key, seen[matched++].value}}};
    }
  }
  return matched == seen.size() && matched == batch.result.count;
}

// An emplace may make its value and then lose a race, but only if the key was absent for a moment.
bool made_in_vain(const map_operation& call) {
  return call.what == verb::emplace && !call.is_pending() &&
         call.result.status == outcome::exists && call.result.count == 1;
}

// A scan that is not atomic is a lookup of each key that it passed, each at a moment of its own.
// False if it reported a key twice, out of order or out of its range.
bool split_scan(const map_operation& scan, int keys, bool ordered, std::list<map_operation>& out) {
  const verb what = scan.what;
  const bool bounded = what == verb::scan || what == verb::scan_reverse;
  const int lo = bounded || what == verb::scan_from ? scan.key : 0;
  const int hi = bounded ? scan.hi : what == verb::scan_reverse_from ? scan.key : keys - 1;
  const bool up = what == verb::scan || what == verb::scan_from || what == verb::for_each;

  std::vector<item> seen = scan.result.seen;
  if (!ordered) std::sort(seen.begin(), seen.end(), [](item a, item b) { return a.key < b.key; });
  const bool stopped = seen.size() == scan.limit;
  size_t matched = 0;
  for (int i = 0; i <= hi - lo && matched < scan.limit; ++i) {
    map_operation lookup = miss_during(scan, up ? lo + i : hi - i);
    if (matched < seen.size() && seen[matched].key == lookup.key) {
      lookup.result = {outcome::ok, 0, {seen[matched++]}};
    } else if (stopped && !ordered) {
      continue;
    }
    out.push_back(lookup);
  }
  return matched == seen.size();
}

// Where scans are not atomic, a neighbour query is a scan that stops at its first item, and so is
// an empty() that found none. Other calls come back unchanged.
map_operation as_scan(map_operation call) {
  const verb what = call.what;
  const bool found_none = what == verb::empty && call.result.status == outcome::ok;
  if (!found_none && (what < verb::first || what > verb::prev)) return call;
  call.what = found_none || what == verb::first             ? verb::for_each
              : what == verb::last                          ? verb::for_each_reverse
              : what == verb::ceiling || what == verb::next ? verb::scan_from
                                                            : verb::scan_reverse_from;
  call.key += what == verb::next ? 1 : what == verb::prev ? -1 : 0;
  call.limit = 1;
  call.result.status = outcome::ok;
  return call;
}

// The culprit, and the calls that ran beside it or just before.
std::string explain(const map_operation& culprit, std::span<const map_operation> history) {
  constexpr size_t shown = 24;
  std::vector<const map_operation*> earlier;
  for (const map_operation& other : history) {
    if (other.invoked <= culprit.returned && &other != &culprit) earlier.push_back(&other);
  }
  std::sort(earlier.begin(), earlier.end(),
            [](auto* a, auto* b) { return a->returned > b->returned; });
  std::string text = "not linearizable: " + to_string(culprit);
  for (size_t i = std::min(shown, earlier.size()); i-- != 0;) {
    text.append("\n    ").append(to_string(*earlier[i]));
  }
  return text;
}

}  // namespace

judgement judge(std::span<const map_operation> history, int keys, const map_promises& promises,
                std::span<const item> initial) {
  std::vector<const map_operation*> atomic;
  atomic.reserve(history.size());
  std::list<map_operation> lookups;
  for (const map_operation& operation : history) {
    if (operation.is_pending() && !may_change(operation.what)) continue;
    if (operation.what == verb::size && meets_update(operation, history)) continue;
    const map_operation scan = promises.atomic_scans ? map_operation{} : as_scan(operation);
    if (operation.what == verb::find_many) {
      if (!split_batch(operation, lookups)) {
        return {true, "a batch is out of order or miscounted: " + to_string(operation)};
      }
    } else if (made_in_vain(operation)) {
      lookups.push_back(miss_during(operation, operation.key));
      lookups.emplace_back(operation).result.count = 0;
    } else if (!is_scan(scan.what) || scan.result.status != outcome::ok) {
      atomic.push_back(&operation);
    } else if (!split_scan(scan, keys, promises.ordered, lookups)) {
      return {true, "a scan is out of order: " + to_string(operation)};
    }
  }
  for (const map_operation& lookup : lookups) atomic.push_back(&lookup);

  map_model model(keys);
  map_operation fill;
  fill.what = verb::insert_bulk;
  fill.items.assign(initial.begin(), initial.end());
  model.run(fill);

  const verdict found = linearization(atomic, model).search(dead_end_budget);
  if (found.answer != verdict::violation) return {found.answer == verdict::linearizable, ""};
  return {true, explain(*static_cast<const map_operation*>(found.culprit), history)};
}

}  // namespace grain::verify
