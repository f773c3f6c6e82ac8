// Runs as init in the guest that tests/numa/run boots: CPUs 0 and 1 on node 0, CPUs 2 and 3 on node
// 1, and a node 2 with memory alone. The kernel says where each page is.
#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>
#include <grain/alloc/placed_allocator.h>
#include <grain/alloc/slab_allocator.h>
#include <grain/alloc/slab_heap.h>
#include <grain/lib/linux/sandbox.h>
#include <grain/sync/cohort_lock.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/per_cpu.h>
#include <grain/trees/ca_map.h>

#include <linux/mempolicy.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <termios.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <fstream>
#include <map>
#include <string>
#include <thread>

#include "tests/alloc/contract.h"
#include "tests/lib/child.h"

namespace grain::test {
namespace {

constexpr slab_allocator alloc;
constexpr int near = 0;  // The kernel's ids of the nodes.
constexpr int far = 1;
constexpr int without_cpus = 2;

int node_of_cpu(int cpu) { return cpu < 2 ? near : far; }

void move_to_cpu(int cpu) {
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(cpu, &one);
  REQUIRE(sched_setaffinity(0, sizeof(one), &one) == 0);
}

int node_of(const void* address) {
  int node = -1;
  syscall(SYS_get_mempolicy, &node, nullptr, 0UL, address, long{MPOL_F_NODE | MPOL_F_ADDR});
  return node;
}

size_t count_on(int node, const blocks& taken) {
  return static_cast<size_t>(std::count_if(
      taken.begin(), taken.end(), [&](const block& each) { return node_of(each.bytes) == node; }));
}

bool write_file(const std::string& path, const std::string& text) {
  return static_cast<bool>(std::ofstream(path) << text << std::flush);
}

TEST_CASE("only the nodes that have CPUs count") {
  CHECK(grain_host_extent().cpu == 4);
  CHECK(grain_host_extent().node == 2);
  for (int cpu = 0; cpu < 4; ++cpu) {
    move_to_cpu(cpu);
    CHECK(grain_host_here().cpu == cpu);
    CHECK(grain_host_here().node == cpu / 2);
    CHECK(grain_host_node_of(static_cast<unsigned>(cpu)) == cpu / 2);
  }
}

TEST_CASE("a block is on the node that allocated it, whichever touches it first") {
  for (const size_t size : {8 * kib, 500 * kib, 3 * mib}) {
    for (const int cpu : {0, 2}) {
      slab_allocator::trim();
      move_to_cpu(cpu);
      blocks taken(12 * mib / size);
      for (block& each : taken) each = {static_cast<unsigned char*>(alloc.allocate(size, 8)), size};
      move_to_cpu(2 - cpu);
      for (const block& each : taken) each.bytes[0] = 1;
      CHECK(count_on(node_of_cpu(cpu), taken) == taken.size());
      for (const block& each : taken) alloc.deallocate(each.bytes, size, 8);
    }
  }
}

TEST_CASE("a block that is freed on another node goes home") {
  move_to_cpu(0);
  const blocks kept = take(alloc, 2000, 512);
  std::jthread([&] {
    move_to_cpu(2);
    for (size_t i = 0; i < kept.size(); i += 2) give(alloc, {kept[i]});
    CHECK(count_on(far, take(alloc, 1000, 512)) == 1000);
  }).join();
  const size_t resident = slab_allocator::stats().resident;
  CHECK(count_on(near, take(alloc, 1000, 512)) == 1000);
  CHECK(slab_allocator::stats().resident == resident);
}

TEST_CASE("an interleaved heap spreads over the nodes that have CPUs") {
  slab_heap heap({.interleave = true});
  const blocks taken = take(heap.allocator(), 900, 4 * kib);
  const blocks large = take(heap.allocator(), 1, 16 * mib);
  blocks pages = taken;
  for (size_t at = 0; at < 16 * mib; at += 16 * kib + GRAIN_HOST_PAGE) {
    large[0].bytes[at] = 1;
    pages.push_back({large[0].bytes + at});
  }
  CHECK(count_on(near, pages) + count_on(far, pages) == pages.size());
  CHECK(count_on(near, pages) > pages.size() / 5);
  CHECK(count_on(far, pages) > pages.size() / 5);
}

// The blocks that a map holds, with their sizes.
using holdings = std::map<const void*, size_t>;

// Only one thread may use it if it has `held`. It leaves out the cells of the CPUs.
struct noting_allocator : placed_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    void* made = placed_allocator::allocate(size, align);
    if (held != nullptr) held->emplace(made, size);
    return made;
  }

  void deallocate(void* block, size_t size, size_t align) const noexcept {
    if (held != nullptr) held->erase(block);
    placed_allocator::deallocate(block, size, align);
  }

  holdings* held = nullptr;
};

using placed_map = ca_map<uint64_t, uint64_t, less, noting_allocator>;

// A map that is filled from node 0.
struct filled_map {
  static constexpr uint64_t items = 20'000;

  explicit filled_map(placed_allocator placed) : map(noting_allocator{placed, &held}) {
    move_to_cpu(0);
    slab_allocator::trim();
    for (uint64_t n = 0; n < items; ++n) REQUIRE(map.insert(bench::scramble(n), n) == status::ok);
  }

  // The percentage of its bytes that are on node 1.
  size_t percent_far() {
    map.reclaim();
    size_t all = 0;
    size_t on_far = 0;
    for (const auto& [block, size] : held) {
      all += size;
      if (node_of(block) == far) on_far += size;
    }
    return 100 * on_far / all;
  }

  holdings held;
  placed_map map;
};

size_t percent_far_after_fill(placed_allocator placed) { return filled_map(placed).percent_far(); }

TEST_CASE("a map that one thread fills lies where its allocator says") {
  CHECK(percent_far_after_fill(placed_allocator::local()) == 0);
  CHECK(percent_far_after_fill(placed_allocator::following()) == 0);
  CHECK(percent_far_after_fill(placed_allocator::on_node(1)) == 100);
  const size_t interleaved = percent_far_after_fill(placed_allocator::interleaved());
  CHECK(interleaved > 35);
  CHECK(interleaved < 65);
}

TEST_CASE("a following map moves to the nodes that read it") {
  filled_map filled(placed_allocator::following());
  // Node 1 looks up the keys from `border` on, and node 0 the others.
  const auto read_all = [&](uint64_t border) {
    size_t found = 0;
    for (int pass = 0; pass < 8; ++pass) {
      move_to_cpu(pass % 2 * 2);
      for (uint64_t n = 0; n < filled_map::items; ++n) {
        const uint64_t key = bench::scramble(n);
        if ((key >= border) == (pass % 2 == 1) && filled.map.find(key) == n) ++found;
      }
    }
    CHECK(found == 4 * filled_map::items);
    return filled.percent_far();
  };
  const size_t half = read_all(uint64_t{1} << 63);
  CHECK(half > 35);
  CHECK(half < 65);
  const size_t whole = read_all(0);
  CHECK(whole > 90);
}

TEST_CASE("a large interleaved heap stays even on huge pages") {
  move_to_cpu(0);
  constexpr auto interleaved = placed_allocator::interleaved();
  const blocks taken = take(interleaved, 10'000, 4 * kib);
  CHECK(count_on(near, taken) + count_on(far, taken) == taken.size());
  CHECK(count_on(near, taken) > 4000);
  CHECK(count_on(far, taken) > 4000);
  give(interleaved, taken);
  slab_allocator::trim();
}

TEST_CASE("a following allocator puts a block on any node, and knows where it is") {
  constexpr placed_allocator following;
  CHECK(following.follows_users());
  move_to_cpu(0);
  for (const size_t size : {size_t{512}, 500 * kib, 3 * mib}) {
    for (const unsigned node : {1U, 0U}) {
      auto* block = static_cast<char*>(following.allocate_on(node, size, 8));
      block[size - 1] = 1;
      CHECK(node_of(block + size - 1) == node);
      CHECK(following.node_of(block) == node);
      following.deallocate(block, size, 8);
    }
  }
}

template <class Alloc>
void check_cells(Alloc source) {
  detail::per_cpu<atomic<int>> cells;
  REQUIRE(cells.allocate(source));
  for (int cpu = 0; cpu < 4; ++cpu) {
    move_to_cpu(cpu);
    CHECK(node_of(cells.local()) == node_of_cpu(cpu));
  }
  cells.deallocate(source);
}

TEST_CASE("each CPU's cell is on its node") {
  check_cells(alloc);
  check_cells(placed_allocator::interleaved());
  check_cells(detail::page_allocator());
}

// Whether fresh heaps of both kinds, used on node 0, have all their blocks on `node`.
bool heaps_land_on(int node, bool interleaved_too) {
  slab_heap local;
  slab_heap interleaved({.interleave = interleaved_too});
  return count_on(node, take(local.allocator(), 200, 32 * kib)) == 200 &&
         count_on(node, take(interleaved.allocator(), 200, 32 * kib)) == 200;
}

TEST_CASE("a cpuset that forbids the caller's node is obeyed") {
  move_to_cpu(0);
  REQUIRE(mount("none", "/sys/fs/cgroup", "cgroup2", 0, nullptr) == 0);
  REQUIRE(write_file("/sys/fs/cgroup/cgroup.subtree_control", "+cpuset"));
  REQUIRE(mkdir("/sys/fs/cgroup/far", 0700) == 0);
  REQUIRE(write_file("/sys/fs/cgroup/far/cpuset.cpus", "1"));
  REQUIRE(write_file("/sys/fs/cgroup/far/cpuset.mems", std::to_string(far)));
  CHECK(holds_in_child([] {
    return write_file("/sys/fs/cgroup/far/cgroup.procs", "0") && grain_host_here().cpu == 1 &&
           heaps_land_on(far, true);
  }));
}

TEST_CASE("the program's own memory policy is obeyed") {
  move_to_cpu(0);
  CHECK(holds_in_child([] {
    const unsigned long mask = 1UL << without_cpus;
    return syscall(SYS_set_mempolicy, long{MPOL_BIND}, &mask, 64UL) == 0 &&
           heaps_land_on(without_cpus, false);
  }));
}

TEST_CASE("where mbind is refused, pages go to the node that touches them") {
  move_to_cpu(0);
  CHECK(holds_in_child([] {
    return refuse(SYS_mbind, EPERM) && grain_linux_system_calls("+mbind") &&
           heaps_land_on(near, true);
  }));
}

TEST_CASE("a filter that kills on mbind does no harm") {
  move_to_cpu(0);
  CHECK(holds_in_child([] { return kill_on({SYS_mbind}) && heaps_land_on(near, true); }));
}

size_t count_mappings() {
  std::ifstream maps("/proc/self/maps");
  size_t count = 0;
  for (std::string line; std::getline(maps, line);) ++count;
  return count;
}

TEST_CASE("chunks that alternate between the nodes share mappings") {
  const size_t before = count_mappings();
  std::vector<char*> chunks;
  for (int i = 0; i < 128; ++i) {
    chunks.push_back(static_cast<char*>(grain_host_map(2 * mib, 2 * mib, i % 2)));
    *chunks.back() = 1;
    CHECK(node_of(chunks.back()) == i % 2);
  }
  CHECK(count_mappings() <= before + 8);
  for (char* chunk : chunks) grain_host_unmap(chunk, 2 * mib);
}

TEST_CASE("a full node spills over") {
  move_to_cpu(2);
  slab_heap heap;
  blocks taken = take(heap.allocator(), 160, mib);
  for (block& each : taken) {
    for (size_t at = 0; at < mib; at += GRAIN_HOST_PAGE) each.bytes[at] = 1;
    each.bytes += mib / 2;  // Its ends were touched before the node was full.
  }
  CHECK(taken.size() == 160);
  CHECK(count_on(far, taken) > 50);
  CHECK(count_on(far, taken) < 160);
}

bool is_asleep(pid_t thread) {
  std::string line;
  std::getline(std::ifstream("/proc/self/task/" + std::to_string(thread) + "/stat"), line);
  return line.find(") S ") != std::string::npos;
}

// While the lock is held, threads queue for it one by one on these CPUs. Returns their positions in
// that line, in the order in which they got the lock.
template <class Lock>
std::string order_of_service(std::initializer_list<int> cpus) {
  Lock lock;
  std::string order;
  {
    std::vector<std::jthread> threads;
    const std::lock_guard first(lock);
    for (const int cpu : cpus) {
      std::atomic<pid_t> id = 0;
      threads.emplace_back([&, cpu, name = static_cast<char>('0' + threads.size())] {
        move_to_cpu(cpu);
        id = gettid();
        const std::lock_guard guard(lock);
        order += name;
      });
      while (id == 0 || !is_asleep(id)) usleep(1000);
    }
  }
  return order;
}

TEST_CASE("the cohort lock stays on a node, up to its bound") {
  CHECK(order_of_service<cohort_lock>({0, 2, 1, 3, 0, 2}) == "024135");
  CHECK(order_of_service<basic_cohort_lock<1>>({0, 2, 1, 3, 0, 2}).starts_with("021"));
}

TEST_CASE("a map and a counter stay exact under threads that change nodes") {
  constexpr int threads = 4;
  constexpr uint64_t keys = 20'000;
  placed_map map;  // It follows its users.
  per_core_counter items;
  REQUIRE(items.reserve());
  std::vector<char> present(keys);  // Each key belongs to one thread.
  std::atomic<int> wrong = 0;
  run_threads(threads, [&](int thread) {
    bench::rng random(static_cast<uint64_t>(thread));
    for (int step = 0; step < 40'000; ++step) {
      if (step % 4000 == 0) move_to_cpu((thread + step / 4000) % 4);
      const uint64_t key = random.below(keys / threads) * threads + static_cast<uint64_t>(thread);
      const bool had = present[key] != 0;
      if ((had ? map.erase(key) : map.insert(key, ~key)) != status::ok) ++wrong;
      present[key] = had ? 0 : 1;
      items.add(had ? -1 : 1);
    }
  });
  for (uint64_t key = 0; key < keys; ++key) {
    if (map.find(key).value_or(0) != (present[key] != 0 ? ~key : 0)) ++wrong;
  }
  CHECK(wrong == 0);
  CHECK(map.check());
  CHECK(items.sum() == std::count(present.begin(), present.end(), 1));
  CHECK(map.size() == items.sum());
}

}  // namespace
}  // namespace grain::test

int main() {
  if (getpid() != 1) {
    std::fputs("This program is the guest's init. Start it with tests/numa/run.\n", stderr);
    return 1;
  }
  const auto mounted = [](const char* folder, const char* type) {
    return mkdir(folder, 0700) == 0 && mount("none", folder, type, 0, nullptr) == 0;
  };
  doctest::Context tests;
  tests.setOption("no-colors", true);
  // The last CPU is offline while grain reads the machine.
  const std::string online = "/sys/devices/system/cpu/cpu3/online";
  if (mounted("/sys", "sysfs") && mounted("/proc", "proc") &&
      grain::test::write_file(online, "0")) {
    grain_host_extent();
    if (grain::test::write_file(online, "1")) tests.run();
  }
  std::fflush(stdout);
  tcdrain(STDOUT_FILENO);  // Or the power could go before the serial port has sent the verdict.
  reboot(RB_POWER_OFF);
}
