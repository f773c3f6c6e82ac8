// lfca_map as the checkers run it.
#pragma once

#include <grain/trees/lfca_map.h>

#include <utility>

#include "tests/verify/maps/kind_of.h"
#include "tests/verify/maps/policies.h"

namespace grain::verify {

// Removals report no_memory instead of waiting, and two of the scans go through a snapshot.
template <class K, class V, class Policy>
struct checked_lfca_map : lfca_map<K, V, less, lent_allocator, Policy> {
  using map = lfca_map<K, V, less, lent_allocator, Policy>;
  using map::map;

  auto extract(const K& key) {
    attempt<optional<V>> made;
    made.result = map::try_extract(key, made.found);
    return made;
  }
  auto pop_first() { return pop(&map::try_pop_first); }
  auto pop_last() { return pop(&map::try_pop_last); }

  template <class Fn>
  status for_each(Fn fn) const {
    const auto view = map::snapshot();
    if (!view) return view.status();
    for (const auto& [key, value] : view) {
      if (!fn(key, value)) break;
    }
    return status::ok;
  }

  template <class Fn>
  status scan_reverse_from(const K& hi, Fn fn) const {
    const auto view = map::snapshot();
    return view ? view.scan_reverse_from(hi, fn) : view.status();
  }

 private:
  auto pop(status (map::*take)(optional<typename map::entry>&)) {
    attempt<optional<typename map::entry>> made;
    made.result = (this->*take)(made.found);
    return made;
  }
};

template <class K, class V, class Policy, verb_set Wanted = every_verb>
map_kind lfca_kind() {
  return kind_of<checked_lfca_map<K, V, Policy>, Wanted>({.lock_free = true});
}

}  // namespace grain::verify
