// The process heap and its thread caches.
#include <grain/alloc/placed_allocator.h>
#include <grain/alloc/slab_allocator.h>
#include <grain/alloc/system_allocator.h>

#include <pthread.h>

#include <algorithm>
#include <latch>
#include <thread>
#include <type_traits>

#include "tests/alloc/caches.h"
#include "tests/alloc/contract.h"
#include "tests/alloc/watched_host.h"
#include "tests/support/panics.h"

namespace grain::test {

const unsigned pretended_nodes = 1;

namespace {

constexpr slab_allocator alloc;
static_assert(allocator<slab_allocator> && std::is_empty_v<slab_allocator>);

size_t in_use() { return slab_allocator::stats().in_use; }

TEST_CASE_FIXTURE(with_caches, "the process heap keeps the contract") {
  check_sizes_and_alignments(alloc);
  check_sharing(alloc, [](bench::rng& random) {
    if (random.below(100) == 0) move_to_cpu(static_cast<unsigned>(random.below(4)));
    if (random.below(2000) == 0) slab_allocator::trim();
  });
}

// It is here, away from the libraries that replace malloc. A sanitizer's aborts on absurd sizes.
TEST_CASE("so does the system allocator" * doctest::skip(GRAIN_ASAN || GRAIN_TSAN)) {
  check_sizes_and_alignments(system_allocator());
  check_sharing(system_allocator(), [](bench::rng&) {});
}

TEST_CASE_FIXTURE(with_caches, "tree nodes allocated in a row are adjacent") {
  const blocks taken = take(alloc, 4000, 512, 64);
  size_t gaps = 0;
  for (size_t i = 1; i < taken.size(); ++i) gaps += taken[i].bytes != taken[i - 1].bytes + 512;
  CHECK(gaps == 0);
  give(alloc, taken);
}

TEST_CASE_FIXTURE(with_caches, "a cached block comes and goes without a lock") {
  give(alloc, take(alloc, 1, 64));
  detail::slab::process_heap().lock_all();
  for (int i = 0; i < 1000; ++i) give(alloc, take(alloc, 1, 64));
  detail::slab::process_heap().unlock_all();
}

TEST_CASE_FIXTURE(with_caches, "on one node every placement uses the default's cache") {
  const blocks first = take(alloc, 1, 64);
  give(alloc, first);
  for (const auto placed : {placed_allocator::following(), placed_allocator::interleaved(),
                            placed_allocator::on_node(3)}) {
    const blocks again = take(placed, 1, 64);
    CHECK(again[0].bytes == first[0].bytes);
    CHECK(placed.node_of(again[0].bytes) == 0);
    CHECK_FALSE(placed.follows_users());
    give(placed, again);
    void* block = placed.allocate_on(1, 64, 8);
    CHECK(block == first[0].bytes);
    placed.deallocate(block, 64, 8);
  }
}

TEST_CASE_FIXTURE(with_caches, "a thread that only frees holds little, and nothing once it ends") {
  blocks taken;
  std::jthread([&] { taken = take(alloc, 50'000, 512); }).join();
  CHECK(in_use() == 50'000 * 512);
  std::jthread([&] {
    give(alloc, taken);
    CHECK(in_use() > 0);
    CHECK(in_use() <= 128 * kib);
    CHECK(slab_allocator::stats().resident <= 5 * mib);
  }).join();
  CHECK(in_use() == 0);
}

// Whether any of the blocks lies in a cache line with one of the others.
bool share_a_line(const blocks& some, const blocks& others) {
  const auto line_of = [](const block& b) { return reinterpret_cast<uintptr_t>(b.bytes) / 64; };
  return std::any_of(some.begin(), some.end(), [&](const block& one) {
    return std::any_of(others.begin(), others.end(),
                       [&](const block& other) { return line_of(one) == line_of(other); });
  });
}

TEST_CASE_FIXTURE(with_caches, "a thread does not reuse the small blocks of another CPU") {
  size_t own_first = 0;
  size_t handed_over = 20;
  SUBCASE("when it is new") {}
  SUBCASE("when it has used a few of its own") { own_first = 20; }
  SUBCASE("when it has used many, and is handed a stackful") { own_first = handed_over = 600; }
  for (const size_t size : {size_t{16}, size_t{32}, size_t{48}}) {
    blocks kept;
    blocks given;
    move_to_cpu(0);
    for (const block& each : take(alloc, 2 * handed_over, size)) {
      (kept.size() == given.size() ? kept : given).push_back(each);
    }
    std::jthread([&] {
      move_to_cpu(1);
      give(alloc, take(alloc, own_first, size));
      give(alloc, given);
      const blocks taken = take(alloc, 20, size);
      CHECK_FALSE(share_a_line(taken, kept));
      give(alloc, taken);
    }).join();
    give(alloc, kept);
  }
}

TEST_CASE_FIXTURE(with_caches,
                  "small blocks that stay with their thread come to be freed in line") {
  std::jthread([] {
    const unsigned size_class = detail::slab::class_of(16, 8);
    for (int i = 0; i < 200; ++i) give(alloc, take(alloc, 1, 16));
    const blocks taken = take(alloc, 1, 16);
    const auto& cache = detail::slab::cache_of(*detail::this_thread());
    CHECK(cache.top[size_class] < cache.limit[size_class]);
    give(alloc, taken);
  }).join();
}

TEST_CASE_FIXTURE(with_caches, "a thread that has used every class holds a bounded amount") {
  for (unsigned size_class = 0; size_class < detail::slab::class_count; ++size_class) {
    const size_t size = detail::slab::size_of(size_class);
    give(alloc, take(alloc, size <= 512 ? 1000 : 200 * kib / size + 2, size));
  }
  CHECK(in_use() <= 3 * mib);
}

TEST_CASE_FIXTURE(with_caches, "threads that come and go leave nothing behind") {
  const auto visit = [] { std::jthread([] { give(alloc, take(alloc, 20, 100)); }).join(); };
  visit();
  const size_t mapped = host_so_far().mapped;
  for (int i = 0; i < 300; ++i) visit();
  CHECK(host_so_far().mapped == mapped);
}

TEST_CASE_FIXTURE(with_caches, "a thread may allocate after it has given up its record") {
  static pthread_key_t key;
  static blocks taken;
  static bool served;
  // It asks for a second round, so as to run after grain's own destructor.
  REQUIRE(pthread_key_create(&key, [](void* round) {
            if (round == &key) return void(pthread_setspecific(key, &taken));
            taken.push_back(block::from(alloc, 100, 8));
            served = detail::this_thread() == nullptr && taken.back().bytes != nullptr;
            give(alloc, taken);
          }) == 0);
  std::jthread([] {
    taken = take(alloc, 10, 100);
    pthread_setspecific(key, &key);
  }).join();
  CHECK(served);
}

TEST_CASE_FIXTURE(with_caches, "when the host refuses, what is free is still used") {
  give(alloc, take(alloc, 10, 3000));
  const host_filter refuse([](int) { return false; });
  const blocks taken = take(alloc, SIZE_MAX, 512);
  CHECK(taken.size() == (2 * mib - GRAIN_HOST_PAGE) / 512);
  // These threads can get neither a record nor a cache, once the spare ones are taken.
  constexpr int threads = 12;
  std::latch all_alive(threads);
  run_threads(threads, [&](int thread) {
    for (auto i = static_cast<size_t>(thread); i < taken.size(); i += threads) {
      give(alloc, {taken[i]});
    }
    give(alloc, take(alloc, 1, 512));
    all_alive.arrive_and_wait();
  });
}

TEST_CASE_FIXTURE(with_caches, "when the host refuses, cached blocks make way for a large one") {
  give(alloc, take(alloc, 1, 512));
  const host_filter refuse([](int) { return false; });
  blocks taken = take(alloc, SIZE_MAX, 512);
  blocks one_of_each_span;
  for (size_t i = 0; i < taken.size(); i += 100) {
    one_of_each_span.push_back(std::exchange(taken[i], {}));
  }
  give(alloc, taken);
  give(alloc, one_of_each_span);
  taken = take(alloc, 1, 300 * kib);
  CHECK(taken.size() == 1);
  give(alloc, taken);
}

TEST_CASE_FIXTURE(with_caches, "the process heap can be told to use no huge pages") {
  slab_allocator::use_huge_pages(false);
  const size_t huge = host_so_far().huge_bytes;
  give(alloc, take(alloc, 32, 512 * kib));
  CHECK(host_so_far().huge_bytes == huge);
  slab_allocator::use_huge_pages(true);
}

TEST_CASE_FIXTURE(with_caches, "a release build names a wrong size in another CPU's small block") {
  move_to_cpu(0);
  const blocks taken = take(alloc, 1, 32);
  CHECK(panics_with("wrong size", [&] {
    move_to_cpu(1);
    detail::slab::deallocate_slowly(taken[0].bytes, detail::slab::class_of(16, 8));
    slab_allocator::trim();
  }));
  give(alloc, taken);
}

TEST_CASE_FIXTURE(with_caches, "a double free is named") {
  const blocks taken = take(alloc, 2, 64);
  const auto drop = [&] { alloc.deallocate(taken[0].bytes, 64, 8); };
  CHECK(panics_with("double free", [&] { drop(), drop(); }));
  CHECK(panics_with("double free", [&] { drop(), slab_allocator::trim(), drop(); }));
  // As in a release build, which finds it when both copies reach their span.
  CHECK(panics_with("double free", [&] {
    drop();
    detail::slab::deallocate_cached(taken[0].bytes, detail::slab::class_of(64, 8));
    slab_allocator::trim();
  }));
  CHECK(panics_with("wrong size", [&] { alloc.deallocate(taken[0].bytes, 32, 8); }));
  CHECK(panics_with("power of two", [&] { take(alloc, 1, 8, 3); }));
  give(alloc, taken);
}

}  // namespace
}  // namespace grain::test
