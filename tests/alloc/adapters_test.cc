#include <grain/alloc/jemalloc_allocator.h>
#include <grain/alloc/mimalloc_allocator.h>
#include <grain/alloc/system_allocator.h>

#include <string>

#include "tests/alloc/contract.h"

namespace grain::test {
namespace {

TEST_CASE_TEMPLATE("an adapter keeps the contract", Alloc, jemalloc_allocator, mimalloc_allocator) {
  check_sizes_and_alignments(Alloc());
  check_sharing(Alloc(), [](bench::rng&) {});
}

// Zero if there is no such arena.
size_t small_bytes_in(unsigned arena) {
  uint64_t epoch = 1;
  mallctl("epoch", nullptr, nullptr, &epoch, sizeof(epoch));
  size_t bytes = 0;
  size_t size = sizeof(bytes);
  const std::string name = "stats.arenas." + std::to_string(arena) + ".small.allocated";
  mallctl(name.c_str(), &bytes, &size, nullptr, 0);
  return bytes;
}

TEST_CASE("a jemalloc arena holds exactly its own blocks, and takes them with it") {
  unsigned index = 0;
  {
    const jemalloc_arena arena;
    REQUIRE(arena);
    index = arena.index();
    check_sizes_and_alignments(arena.allocator());
    CHECK(small_bytes_in(index) == 0);
    take(arena.allocator(), 100, 512, 64);
    give(jemalloc_allocator(), take(jemalloc_allocator(), 100, 512, 64));
    CHECK(small_bytes_in(index) == 100 * 512);
  }
  CHECK(small_bytes_in(index) == 0);
}

TEST_CASE("each adapter's blocks come from its own library, whichever has malloc") {
  const blocks from_jemalloc = take(jemalloc_allocator(), 1, 100);
  const blocks from_mimalloc = take(mimalloc_allocator(), 1, 100);
  CHECK(mi_is_in_heap_region(from_mimalloc[0].bytes));
  CHECK(!mi_is_in_heap_region(from_jemalloc[0].bytes));
  CHECK(sallocx(from_jemalloc[0].bytes, 0) == 112);
  const blocks from_malloc = take(system_allocator(), 1, 100);
  CHECK(detail::malloc_is_jemalloc() == !mi_is_in_heap_region(from_malloc[0].bytes));
}

}  // namespace
}  // namespace grain::test
