// lfca_map, lfca_set and their snapshots.
#include <grain/trees/lfca_map.h>
#include <grain/trees/lfca_set.h>

#include <iterator>
#include <utility>

#include "adapting.h"

namespace released {
namespace {

// Returns a snapshot of what fill() leaves, from a collection that has since been emptied.
template <class Collection, class Item>
typename Collection::snapshot_type use_lock_free() {
  using snapshot_type = typename Collection::snapshot_type;
  using iterator = typename snapshot_type::iterator;
  static_assert(std::same_as<typename snapshot_type::const_iterator, iterator>);
  static_assert(std::same_as<typename snapshot_type::value_type, Item>);
  static_assert(std::same_as<typename iterator::value_type, Item>);
  static_assert(std::signed_integral<typename iterator::difference_type>);
  static_assert(std::derived_from<typename iterator::iterator_category, std::forward_iterator_tag>);

  static Collection all;
  use_ordered(all);
  snapshot_type view;
  EXPECT(view.empty());
  view = std::as_const(all).snapshot();
  use_adapting(all);
  all.clear();
  fill(all);

  grain::optional<Item> taken;
  EXPECT(all.try_pop_first(taken) == status::ok && is(taken, 1));
  EXPECT(all.try_pop_last(taken) == status::ok && is(taken, 5));
  if constexpr (grain::ordered_map<Collection>) {
    grain::optional<long> value;
    EXPECT(all.try_extract(3, value) == status::ok && value == 30L);
    EXPECT(all.try_extract(3, value) == status::not_found && !value);
  }
  all.clear();
  EXPECT(all.try_pop_first(taken) == status::not_found && !taken);

  EXPECT(static_cast<bool>(view) && view.status() == status::ok);
  EXPECT(view.size() == 3 && !view.empty() && view.contains(3) && !view.contains(2));
  use_ordered_reads(view);
  iterator at = view.begin();
  EXPECT(at++ == view.lower_bound(1));
  EXPECT(at == view.upper_bound(1));
  EXPECT(++at == view.lower_bound(4));
  EXPECT(++at == view.end());
  return snapshot_type(std::move(view));
}

void use_map_snapshot() {
  using map_type = grain::lfca_map<int, long>;
  using iterator = map_type::snapshot_type::iterator;
  const auto view = use_lock_free<map_type, item>();
  EXPECT(view.find(3) == 30L && !view.find(2));

  const iterator first = view.begin();
  iterator::reference reference = *first;
  const iterator::pointer pointer = first.operator->();
  EXPECT(reference.key == 1 && reference.value == 10 && reference->key == 1);
  EXPECT(pointer.key == 1 && pointer.value == 10 && pointer->key == 1 && first->value == 10);
  EXPECT(reference == *first && reference == item{1, 10} && pointer == item{1, 10});
  EXPECT(static_cast<item>(reference) == static_cast<item>(pointer));
  long total = 0;
  for (const auto& [key, value] : view) total += key + value;
  EXPECT(total == 99);
}

void use_set_snapshot() {
  const auto view = use_lock_free<grain::lfca_set<int>, int>();
  EXPECT(*view.begin() == 1 && *view.begin().operator->() == 1);
}

}  // namespace
}  // namespace released

int main() {
  released::use_map_snapshot();
  released::use_set_snapshot();
}
