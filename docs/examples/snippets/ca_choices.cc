// The blocks that choose a ca_map's allocator, lock or container. The suites in tests/ work each
// choice hard. Here it must fit the map, and only its own effect is checked.
#include <grain/alloc/placed_allocator.h>
#include <grain/alloc/slab_heap.h>
#include <grain/sync/mcs_lock.h>
#include <grain/trees/avl_container.h>
#include <grain/trees/ca_map.h>

#include "docs/examples/snippets/run.h"
#include "docs/examples/sorted_array_container.h"

namespace {

struct least_allocator {
  void* allocate(size_t size, size_t align) noexcept;  // nullptr when out of memory
  void deallocate(void* block, size_t size, size_t align) noexcept;
};
static_assert(grain::allocator<least_allocator>);

void heaps(bool& right) {
  static char buffer[1 << 18];

  grain::slab_heap limited({.limit = 64 << 20});  // at most 64 MiB in use
  grain::slab_heap spread({.interleave = true});  // pages on all nodes
  grain::slab_heap small({.huge_pages = false});  // no huge pages
  grain::slab_heap fixed(buffer, sizeof buffer);  // never asks the host for memory

  grain::ca_map<int, int, grain::less, grain::slab_heap::handle> map(limited.allocator());

  const auto gives = [](grain::slab_heap& heap, size_t size) {
    return heap.allocator().allocate(size, 8) != nullptr;  // The heap's destructor frees it.
  };
  right = !map.contains(1) && gives(limited, 100) && !gives(limited, 65 << 20) &&
          gives(spread, 100) && gives(small, 100) && gives(fixed, 100) &&
          !gives(fixed, sizeof buffer);
}

void placements(bool& right) {
  #include <grain/alloc/placed_allocator.h>
  #include <grain/trees/ca_map.h>

  using map = grain::ca_map<long, long, grain::less, grain::placed_allocator>;

  map orders;                                          // follows its users
  map catalogue(grain::placed_allocator::interleaved());
  map shard(grain::placed_allocator::on_node(1));

  right = !orders.contains(1) && !catalogue.contains(1) && !shard.contains(1);
}

void policy(bool& right) {
  struct mine : grain::ca_policy {
    using lock = grain::mcs_lock;             // <grain/sync/mcs_lock.h>
    using container = grain::avl_container;   // <grain/trees/avl_container.h>
  };
  grain::ca_map<int, int, grain::less, grain::slab_allocator, mine> map;

  right = map.insert(1, 2) == grain::status::ok && map.contains(1);
}

template <class Context>
using my_items = example::sorted_array<Context>;

struct my_container {
  static constexpr bool optimistic = false;  // whether it can be read during a change
  template <class Context>
  using type = my_items<Context>;            // meets grain::sequential_container
};

void container(bool& right) {
  struct in_arrays : grain::ca_policy {
    using container = my_container;
  };
  grain::ca_map<int, int, grain::less, grain::slab_allocator, in_arrays> map;
  right = map.insert(1, 2) == grain::status::ok && map.contains(1);
}

}  // namespace

int main() {
  return run_all(
      {{"heaps", heaps}, {"placements", placements}, {"policy", policy}, {"container", container}});
}
