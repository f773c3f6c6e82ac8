// ca_queue on a pretended machine of three CPUs on two nodes, so that one thread can play several.
#include <grain/sync/hqd_lock.h>
#include <grain/trees/ca_queue.h>

#include <doctest/doctest.h>

#include <algorithm>
#include <atomic>
#include <functional>
#include <memory>
#include <set>
#include <string>
#include <thread>
#include <vector>

#include "bench/support/random.h"
#include "tests/support/counting_allocator.h"
#include "tests/support/panics.h"
#include "tests/support/probes.h"
#include "tests/support/threads.h"
#include "tests/trees/queue/eager_policy.h"
#include "tests/trees/queue/turns.h"

namespace {
constexpr unsigned cpus = 3;
thread_local unsigned cpu = 0;
}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier): the linker chooses these names.
extern "C" grain_host_place __wrap_grain_host_here() noexcept { return {cpu, cpu % 2}; }
extern "C" grain_host_place __wrap_grain_host_extent() noexcept { return {cpus, 2}; }

// A thread that takes turns passes when it has to wait.
extern "C" void __real_grain_host_yield() noexcept;
extern "C" void __real_grain_host_wait(const uint32_t*, uint32_t, uint64_t) noexcept;
extern "C" void __wrap_grain_host_yield() noexcept {
  if (!grain::test::turns::pass()) __real_grain_host_yield();
}
extern "C" void __wrap_grain_host_wait(const uint32_t* word, uint32_t held, uint64_t ns) noexcept {
  if (!grain::test::turns::pass()) __real_grain_host_wait(word, held, ns);
}
// NOLINTEND(bugprone-reserved-identifier)

namespace grain::test {
namespace {

template <bool Pop, bool Push, class Lock>
struct policy : eager_queue_policy<Pop, Push> {
  using pop_lock = Lock;
};

// It names nodes, so that the slots lie in a block for each.
struct node_allocator : counting_allocator {
  [[nodiscard]] void* allocate_on(unsigned /*node*/, size_t size, size_t align) const noexcept {
    return allocate(size, align);
  }
};

template <bool Pop, bool Push, class Lock = ca_queue_policy::pop_lock,
          class Alloc = counting_allocator>
using eager_queue = ca_queue<tracked, tracked, less, Alloc, policy<Pop, Push, Lock>>;

// One interface over the queues, so that each test is compiled once.
struct subject {
  template <class Queue>
  static subject of() {
    auto account = std::make_shared<memory_account>();
    const std::shared_ptr<Queue> queue(
        new Queue(typename Queue::allocator_type{counting_allocator{account.get()}}),
        [account](Queue* dead) {
          delete dead;
          CHECK(account->live_bytes() == 0);
          CHECK(tracked::alive == 0);
        });
    return {
        *account,
        Queue::rank_bound(),
        [=](int64_t priority, int64_t id) { return queue->push(tracked(priority), tracked(id)); },
        [=]() -> optional<item> {
          const auto popped = queue->pop();
          if (!popped) return {};
          return item{popped->key.number(), popped->value.number()};
        },
        [=] { return queue->flush(); },
        [=] { return queue->stats(); },
        [=](size_t size) { return queue->check() && queue->size() == size; }};
  }

  using item = std::pair<int64_t, int64_t>;

  memory_account& account;
  size_t rank_bound;
  std::function<status(int64_t priority, int64_t id)> push;
  std::function<optional<item>()> pop;
  std::function<status()> flush;
  std::function<queue_stats()> stats;
  std::function<bool(size_t)> is_sound_with;
};

constexpr auto relaxed_queue = subject::of<eager_queue<true, true>>;
constexpr std::array variants{
    relaxed_queue, subject::of<eager_queue<true, false, hqd_lock, node_allocator>>,
    subject::of<eager_queue<false, true>>, subject::of<eager_queue<false, false>>};

// Leaves the least items in both buffers of CPU 1, and returns how many items the queue has.
size_t strand_items(const subject& queue) {
  cpu = 1;
  for (int i = 0; i < 200; ++i) REQUIRE(queue.push(i, i) == status::ok);
  size_t size = 200;
  for (; size > 190 || queue.stats().held_items < 2; --size) REQUIRE(queue.pop());
  REQUIRE(queue.push(-1, -1) == status::ok);
  REQUIRE(queue.stats().batching == 1);
  REQUIRE(queue.stats().buffering == 1);
  cpu = 0;
  return size + 1;
}

TEST_CASE("every variant keeps to its rank bound and loses nothing, with memory or without") {
  for (size_t variant = 0; variant < variants.size(); ++variant) {
    CAPTURE(variant);
    const subject queue = variants[variant]();
    std::set<subject::item> model;
    bench::rng random(variant);
    size_t worst_rank = 0;
    size_t refused = 0;
    for (int step = 0; step < 20'000; ++step) {
      if (random.below(8) == 0) cpu = unsigned(random.below(cpus));
      if (step % 50 == 0) queue.account.allow(random.below(3) == 0 ? step / 50 % 8 : INT64_MAX);
      if (random.below(100) < (step / 1000 % 2 == 0 ? 70U : 25U)) {
        const auto priority = int64_t(random.below(40));
        const status pushed = queue.push(priority, step);
        if (pushed == status::ok) model.emplace(priority, step);
        refused += pushed == status::no_memory ? 1 : 0;
      } else if (const auto popped = queue.pop()) {
        const auto rank = std::distance(model.begin(), model.lower_bound({popped->first, 0}));
        worst_rank = std::max(worst_rank, size_t(rank));
        REQUIRE(model.erase(*popped) == 1);
      } else {
        REQUIRE(model.empty());
      }
      if (step % 64 == 0) REQUIRE(queue.is_sound_with(model.size()));
    }
    CHECK(refused > 0);
    CHECK(worst_rank <= queue.rank_bound);
    CHECK((worst_rank == 0) == (variant == 3));
    CHECK(queue.stats().tree.joins > 0);
  }
}

TEST_CASE("the strict policy lets a pop pass over nothing") {
  CHECK(ca_queue<int, int, less, slab_allocator, strict_queue_policy>::rank_bound() == 0);
}

TEST_CASE("a batch is given up once too many items have arrived") {
  const subject queue = relaxed_queue();
  strand_items(queue);
  for (size_t i = 0; i <= queue.rank_bound; ++i) REQUIRE(queue.push(-2, 0) == status::ok);
  cpu = 1;
  CHECK(queue.pop()->first == -2);
}

TEST_CASE("pop finds what another CPU holds, with no memory at all") {
  const subject queue = relaxed_queue();
  const size_t size = strand_items(queue);
  queue.account.allow(0);
  std::set<subject::item> popped;
  while (const auto next = queue.pop()) REQUIRE(popped.insert(*next).second);
  CHECK(popped.size() == size);
  CHECK(queue.is_sound_with(0));
}

TEST_CASE("an idle CPU's items come out though the tree never empties") {
  const subject queue = relaxed_queue();
  strand_items(queue);
  bool found = false;
  for (int i = 0; i < 1000 && !found; ++i) {
    REQUIRE(queue.push(1000 + i, 0) == status::ok);
    found = queue.pop()->first == -1;
  }
  CHECK(found);
}

TEST_CASE("flush restores the order, or says that it could not") {
  const subject queue = relaxed_queue();
  size_t size = strand_items(queue);
  queue.account.allow(0);
  for (cpu = 1; queue.push(-1, -1) == status::ok;) ++size;
  CHECK(queue.flush() == status::no_memory);
  CHECK(queue.is_sound_with(size));
  queue.account.allow_all();
  CHECK(queue.flush() == status::ok);
  CHECK(queue.stats().held_items == 0);
  cpu = 0;
  CHECK(queue.pop()->first == -1);
}

TEST_CASE("each allocation of the first push may fail") {
  for (int allowed = 0;; ++allowed) {
    const subject queue = relaxed_queue();
    CHECK(!queue.pop());
    CHECK(queue.account.live_bytes() == 0);
    queue.account.allow(allowed);
    const bool pushed = queue.push(1, 1) == status::ok;
    CHECK(queue.is_sound_with(pushed ? 1 : 0));
    CHECK(queue.pop().has_value() == pushed);
    if (queue.account.refusals() == 0) break;
  }
}

TEST_CASE("another thread destroys a queue whose buffers hold items") {
  auto queue = std::make_unique<subject>(relaxed_queue());
  std::jthread([&] { strand_items(*queue); }).join();
  CHECK(tracked::alive > 0);
  std::jthread([&] { queue.reset(); }).join();
  CHECK(tracked::alive == 0);
}

// Each thread pushes before it pops, so no pop may find the queue empty.
TEST_CASE("threads that migrate and end get each item once, and never a false empty") {
  constexpr int threads = 4;
  constexpr int each = 1200;
  for (const auto& make : variants) {
    const subject queue = make();
    std::vector<std::atomic<int>> seen(size_t{threads} * each);
    std::atomic<int> faults = 0;
    run_threads(threads, [&](int id) {
      bench::rng random(id);
      for (int next = id * each, end = next + each; next < end;) {
        const int burst = std::min(end - next, 1 + int(random.below(12)));
        for (int i = 0; i < burst; ++i) {
          if (queue.push(int64_t(random.below(20)), next++) != status::ok) ++faults;
        }
        cpu = unsigned(random.below(cpus));
        for (int i = 0; i < burst; ++i) {
          const auto popped = queue.pop();
          if (!popped || seen[popped->second]++ != 0) ++faults;
        }
      }
    });
    CHECK(faults == 0);
    CHECK(queue.is_sound_with(0));
  }
}

// It can run anything with the queue's locks held.
struct meddling_greater {
  bool operator()(int a, int b) const {
    if (meddle) meddle();
    return a > b;
  }
  static inline std::function<void()> meddle;
};
using default_queue = ca_queue<int, std::string, meddling_greater>;
constinit default_queue constant_queue;

TEST_CASE("by default it is exact alone, relaxes under contention, and is exact again after") {
  default_queue queue;
  std::multiset<int, std::greater<>> model;
  bench::rng random(1);
  const auto is_exact = [&] {
    bool exact = true;
    for (int i = 0; i < 3000; ++i) {
      cpu = unsigned(random.below(cpus));
      const int priority = int(random.below(500));
      exact = queue.push(priority, std::to_string(priority)) == status::ok && exact;
      model.insert(priority);
      if (i % 3 == 0) continue;
      const int first = model.extract(model.begin()).value();
      exact = queue.pop() == default_queue::entry{first, std::to_string(first)} && exact;
    }
    return exact;
  };
  CHECK(is_exact());

  int faults = 0;
  const auto cycle = [&](size_t count) {  // It leaves the same items in the queue.
    std::vector<optional<default_queue::entry>> popped;
    for (; popped.size() < count; turns::pass()) popped.push_back(queue.pop());
    for (const auto& item : popped) {
      if (!item || queue.push(item->key, item->value) != status::ok) ++faults;
      turns::pass();
    }
  };
  // The others get a turn at each comparison, and so find the locks held. Cycles differ in length,
  // so that pops meet pushes, and outgrow a push buffer, so that they go on using the tree.
  meddling_greater::meddle = turns::pass;
  turns::run(cpus, [&](int id) {
    cpu = unsigned(id);
    cycle(size_t{40} << id);
  });
  meddling_greater::meddle = nullptr;
  CHECK(queue.stats().batching != 0);
  CHECK(queue.stats().buffering != 0);

  for (size_t i = 0; i < ca_queue_policy::patrol_period * cpus; ++i) cycle(1);
  const queue_stats after = queue.stats();
  CHECK(after.batching + after.buffering + after.held_items == 0);
  CHECK(faults == 0);
  CHECK(is_exact());
  CHECK(queue.check());
}

TEST_CASE("a comparator that re-enters the queue is named") {
  if (!detail::debug) return;
  CHECK(panics_with("re-entered its own queue", [] {
    meddling_greater::meddle = [] { constant_queue.pop(); };
    (void)constant_queue.push(1, "");
    (void)constant_queue.push(2, "");
  }));
}

}  // namespace
}  // namespace grain::test
