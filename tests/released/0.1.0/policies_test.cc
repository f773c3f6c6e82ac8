// The CA and LFCA policies, with grain's containers and a user's own.
#include <grain/sync/rw_lock.h>
#include <grain/trees/avl_container.h>
#include <grain/trees/btree_container.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_policy.h>
#include <grain/trees/container.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/lfca_policy.h>
#include <grain/trees/persistent_btree_container.h>
#include <grain/trees/persistent_treap_container.h>
#include <grain/trees/skip_list_container.h>

#include "collections.h"
#include "list_container.h"

namespace released {

// Hands the map's context on to a container of grain's, as a user's wrapper would.
template <class Container>
struct wrapped {
  static constexpr bool optimistic = Container::optimistic;
  template <class Context>
  using type = typename Container::template type<Context>;
};

// Uncontended calls count as contended here, so that one thread makes a map split.
template <class Container, class Lock = grain::ca_policy::lock>
struct eager_ca_policy : grain::ca_policy {
  using lock = Lock;
  using container = Container;
  static constexpr bool adapts = true;
  static constexpr bool lock_free_state = false;
  static constexpr int contended = ca_policy::contended + 1;
  static constexpr int uncontended = 100;
  static constexpr int multi_base = ca_policy::multi_base - 1;
  static constexpr int split_above = 500;
  static constexpr int join_below = ca_policy::join_below - 1;
  static constexpr unsigned settle = 1;
  static constexpr unsigned sweep_period = 2 * ca_policy::sweep_period;
  static constexpr unsigned idle_sweeps = ca_policy::idle_sweeps + 1;
  static constexpr size_t reclaim_batch = ca_policy::reclaim_batch + 1;
  static constexpr size_t route_capacity = 4;
};

struct lock_free_state_policy : eager_ca_policy<grain::btree_container<8>> {
  static constexpr bool lock_free_state = true;
};

struct eager_lfca_policy : grain::lfca_policy {
  using container = grain::persistent_treap_container<>;
  static constexpr bool adapts = true;
  static constexpr int contended = lfca_policy::contended + 1;
  static constexpr int long_path = lfca_policy::long_path + 1;
  static constexpr int uncontended = 100;
  static constexpr int multi_base = lfca_policy::multi_base - 1;
  static constexpr int split_above = 500;
  static constexpr int join_below = lfca_policy::join_below - 1;
  static constexpr unsigned settle = 1;
  static constexpr unsigned sweep_period = 2 * lfca_policy::sweep_period;
  static constexpr unsigned patience = lfca_policy::patience + 1;
  static constexpr size_t sweep_visits = lfca_policy::sweep_visits + 1;
  static constexpr size_t optimistic_bases = lfca_policy::optimistic_bases + 1;
  static constexpr size_t reclaim_batch = lfca_policy::reclaim_batch + 1;
  static constexpr size_t route_capacity = 4;
};

// The list, which checks the concept against the context that the map really passes.
struct checked_list {
  struct reader {
    bool valid() const { return true; }
  };
  template <class Context>
  struct checked {
    static_assert(grain::sequential_container<sorted_list<Context>, Context, reader>);
    static_assert(!grain::sequential_container<int, Context, reader>);
    using type = list_container::type<Context>;
  };
  static constexpr bool optimistic = list_container::optimistic;
  template <class Context>
  using type = typename checked<Context>::type;
};

template <template <class...> class Map, class Policy>
void use_policy() {
  Map<int, long, grain::less, grain::slab_allocator, Policy> map;
  for (int key = 0; key < 200; ++key) EXPECT(map.insert(key, 10L * key) == status::ok);
  EXPECT(map.stats().splits > 0 && map.size() == 200);
  EXPECT(map.find(0) == 0L && map.find(199) == 1990L && !map.find(200));
  if constexpr (std::same_as<typename Policy::container, checked_list>) {
    EXPECT(map.erase(198) == status::ok && is(map.prev(199), 197) && map.check());
  }
}

static_assert(grain::avl_container::optimistic && grain::btree_container<>::optimistic);
static_assert(!grain::persistent_treap_container<>::optimistic);

}  // namespace released

int main() {
  using namespace grain;
  using namespace released;
  use_policy<ca_map, eager_ca_policy<checked_list, rw_lock>>();
  use_policy<ca_map, eager_ca_policy<wrapped<avl_container>>>();
  use_policy<ca_map, eager_ca_policy<persistent_btree_container<8>>>();
  use_policy<ca_map, eager_ca_policy<wrapped<skip_list_container<>>>>();
  use_policy<ca_map, lock_free_state_policy>();
  use_policy<lfca_map, eager_lfca_policy>();
}
