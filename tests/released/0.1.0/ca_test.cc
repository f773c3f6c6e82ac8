// ca_map, ca_set and their transactions.
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_set.h>

#include <array>
#include <utility>

#include "adapting.h"

namespace released {
namespace {

void use_ca_map() {
  using map_type = grain::ca_map<int, long>;
  map_type map;
  use_ordered(map);
  use_adapting(map);

  size_t count = 0;
  EXPECT(map.insert_bulk({{2, 20}, {3, 0}, {1, 10}}, &count) == status::ok && count == 2);
  EXPECT(map.insert_bulk(std::array{std::pair{4, 40L}, std::pair{5, 50L}}) == status::ok);
  EXPECT(map.update_range(2, 3, [](const int& key, long& value) { value += key; }) == status::ok);
  EXPECT(map.find(1) == 10L && map.find(2) == 22L && map.find(3) == 33L && map.find(4) == 40L);
  EXPECT(map.erase_range(4, 9, &count) == status::ok && count == 2);
  EXPECT(map.erase_bulk({3, 7}, &count) == status::ok && count == 1);

  bool commit = false;
  const auto change = [&](map_type::transaction& t) {
    EXPECT(t.contains(1) && !t.contains(3) && t.find(2) == 22L);
    EXPECT(t.insert(1, 0) == status::exists && t.insert(3, 30) == status::ok);
    EXPECT(t.update(3, add_one) == status::ok && t.erase(1) == status::ok);
    EXPECT(t.update(1, add_one) == status::not_found && t.erase(1) == status::not_found);
    t.insert_or_assign(2, 5);
    return commit;
  };
  EXPECT(map.transact({1, 2, 3}, change) == status::mismatch && map.find(2) == 22L);
  commit = true;
  EXPECT(map.transact({1, 2, 3}, change) == status::ok);
  EXPECT(!map.contains(1) && map.find(2) == 5L && map.find(3) == 31L);

  EXPECT(map.erase_range(2, 2) == status::ok && map.erase_bulk({3}) == status::ok);
  map.reclaim();
  EXPECT(map.empty() && map.check());
}

void use_ca_set() {
  using set_type = grain::ca_set<int>;
  set_type set;
  use_ordered(set);
  use_adapting(set);

  size_t count = 0;
  EXPECT(set.insert_bulk({4, 3, 2, 1}, &count) == status::ok && count == 3);
  EXPECT(set.erase_range(3, 9, &count) == status::ok && count == 2);
  EXPECT(set.erase_bulk({2, 7}, &count) == status::ok && count == 1);
  EXPECT(set.transact({1, 8}, [](set_type::transaction& t) {
    EXPECT(t.contains(1) && t.erase(1) == status::ok && t.insert(8) == status::ok);
  }) == status::ok);
  set.reclaim();
  EXPECT(set.size() == 1 && set.contains(8));
}

}  // namespace
}  // namespace released

int main() {
  released::use_ca_map();
  released::use_ca_set();
}
