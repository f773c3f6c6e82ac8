#include <doctest/doctest.h>
#include <grain/alloc/slab_allocator.h>
#include <grain/lib/atomic.h>
#include <grain/lib/host.h>
#include <grain/lib/linux/topology.h>
#include <grain/sync/qsbr.h>

#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <latch>
#include <memory>
#include <set>
#include <string>
#include <thread>

#include "tests/lib/child.h"
#include "tests/support/panics.h"

namespace grain::test {
namespace {

using detail::linux_host::topology;

constexpr size_t huge_page = size_t{2} << 20;

// 1 if the page is in memory, 0 if not, and -1 if it is not mapped.
int residence(void* page) {
  unsigned char state = 0;
  return mincore(page, 1, &state) == 0 ? state & 1 : -1;
}

TEST_CASE("pages are aligned, can be discarded, and are unmapped") {
  for (size_t align = GRAIN_HOST_PAGE; align <= 32 * huge_page; align *= 4) {
    for (const int node : {0, 5000, int{GRAIN_HOST_ANY_NODE}, int{GRAIN_HOST_INTERLEAVE}}) {
      constexpr size_t half = 65536;
      auto* pages = static_cast<char*>(grain_host_map(2 * half, align, node));
      REQUIRE(pages != nullptr);
      CHECK(reinterpret_cast<uintptr_t>(pages) % align == 0);
      std::memset(pages, 1, 2 * half);
      grain_host_advise(pages, half, GRAIN_HOST_DISCARD);
      CHECK(residence(pages) == 0);
      CHECK(pages[half] == 1);
      grain_host_unmap(pages, 2 * half);
      CHECK(residence(pages + half) == -1);
    }
  }
}

TEST_CASE("an absurd map fails and leaves errno alone") {
  errno = EDOM;
  for (const size_t huge : {SIZE_MAX / (sizeof(size_t) == 8 ? 16 : 2) + 1, SIZE_MAX / 2 + 1}) {
    CHECK(grain_host_map(huge, GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE) == nullptr);
    CHECK(grain_host_map(GRAIN_HOST_PAGE, huge, GRAIN_HOST_ANY_NODE) == nullptr);
  }
  CHECK(errno == EDOM);
}

TEST_CASE("pages keep their content when they become huge") {
  auto* pages = static_cast<char*>(grain_host_map(huge_page, huge_page, GRAIN_HOST_ANY_NODE));
  pages[0] = pages[huge_page - 1] = 7;
  grain_host_advise(pages, huge_page, GRAIN_HOST_HUGE);
  CHECK(pages[0] + pages[huge_page - 1] == 14);
  grain_host_unmap(pages, huge_page);
}

TEST_CASE("a wait ends by a changed word, a timeout or a wake") {
  atomic<uint32_t> word;
  grain_host_wait(word.address(), 1, 0);
  grain_host_wait(word.address(), 0, 1'000'000);
  atomic<uint32_t> answer;
  const std::jthread sleeper([&] {
    while (word.load(relaxed) == 0) grain_host_wait(word.address(), 0, 0);
    answer.store(word.load(relaxed), relaxed);
    grain_host_wake(answer.address());
  });
  word.store(5, relaxed);
  grain_host_wake(word.address());
  while (answer.load(relaxed) == 0) grain_host_wait(answer.address(), 0, 0);
  CHECK(answer.load(relaxed) == 5);
}

TEST_CASE("a panic prints its cause") {
  CHECK(last_words([] { grain_host_panic("100% broken"); }) == "grain: panic: 100% broken\n");
  const std::string essay(1000, 'e');
  CHECK(last_words([&] { grain_host_panic(essay.c_str()); }) == "grain: panic: " + essay + "\n");
}

TEST_CASE("each allowed CPU has a number of its own") {
  std::jthread([] {
    cpu_set_t allowed;
    REQUIRE(sched_getaffinity(0, sizeof(allowed), &allowed) == 0);
    std::set<unsigned> numbers;
    for (int id = 0; id < CPU_SETSIZE; ++id) {
      if (!CPU_ISSET(id, &allowed)) continue;
      cpu_set_t one;
      CPU_ZERO(&one);
      CPU_SET(id, &one);
      REQUIRE(sched_setaffinity(0, sizeof(one), &one) == 0);
      CHECK(grain_host_here().cpu < grain_host_extent().cpu);
      CHECK(grain_host_here().node < grain_host_extent().node);
      CHECK(numbers.insert(grain_host_here().cpu).second);
    }
  }).join();
}

TEST_CASE("the host works where the kernel refuses all but mmap") {
  for (const int error : {EPERM, ENOSYS}) {
    CHECK(holds_in_child([&] {
      for (const long call :
           {SYS_mbind, SYS_get_mempolicy, SYS_getcpu, SYS_madvise, SYS_membarrier, SYS_openat}) {
        if (!refuse(call, error)) return false;
      }
      errno = 0;
      const auto unreadable = std::make_unique<topology>();
      unreadable->read("/sys/devices/system", 3);
      auto* pages = static_cast<char*>(grain_host_map(huge_page, huge_page, GRAIN_HOST_INTERLEAVE));
      grain_host_advise(pages, huge_page, GRAIN_HOST_HUGE);
      grain_host_advise(pages, huge_page, GRAIN_HOST_DISCARD);
      pages[0] = 1;
      return unreadable->extent().cpu == 3 && unreadable->extent().node == 1 &&
             grain_host_here().cpu < grain_host_extent().cpu && !grain_host_barrier() && errno == 0;
    }));
  }
}

TEST_CASE("a forked child can allocate, and waits for no thread that it lost") {
  constexpr size_t uncached = 100'000;
  atomic<bool> stop;
  std::latch started(1);
  const std::jthread busy([&] {
    const qsbr::section online;
    started.count_down();
    while (!stop.load(relaxed)) {
      slab_allocator().deallocate(slab_allocator().allocate(uncached, 8), uncached, 8);
    }
  });
  started.wait();
  for (int round = 0; round < 40; ++round) {
    CHECK(holds_in_child([] {
      qsbr::synchronize();
      return slab_allocator().allocate(uncached, 8) != nullptr;
    }));
  }
  stop.store(true, relaxed);
}

// A made-up /sys/devices/system.
class made_up_machine {
 public:
  made_up_machine() {
    const char* folder = std::getenv("TEST_TMPDIR");
    root_ = std::string(folder != nullptr ? folder : "/tmp") + "/sysXXXXXX";
    REQUIRE(mkdtemp(root_.data()) != nullptr);
  }
  ~made_up_machine() { std::filesystem::remove_all(root_); }

  void write(const std::string& name, const std::string& text) const {
    const std::filesystem::path path = root_ + "/" + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text;
  }

  // The extent, then the places of these CPUs, each as CPU/NODE.
  std::string describe(std::initializer_list<unsigned> cpu_ids) {
    found = std::make_unique<topology>();
    found->read(root_.c_str(), 2);
    const auto show = [](grain_host_place place) {
      return std::to_string(place.cpu) + "/" + std::to_string(place.node);
    };
    std::string text = show(found->extent()) + ":";
    for (const unsigned id : cpu_ids) text += " " + show(found->place_of(id));
    return text;
  }

  std::unique_ptr<topology> found;

 private:
  std::string root_;
};

TEST_CASE_FIXTURE(made_up_machine, "sparse and large ids become dense") {
  write("cpu/present", "2-3,64,8190-8191\n");
  write("node/online", "0,8,252-253,1023\n");
  write("node/node0/cpulist", "\n");  // Memory alone.
  write("node/node8/cpulist", "2,8190\n");
  write("node/node252/cpulist", "5\n");  // Not present.
  write("node/node1023/cpulist", "3,64,8191\n");
  CHECK(describe({2, 3, 64, 8190, 8191}) == "5/2: 0/0 1/1 2/1 3/0 4/1");
  CHECK(found->node_id(0) == 8);
  CHECK(found->node_id(1) == 1023);
  for (const unsigned cpu : {0U, 3U, 5U}) CHECK(found->node_of(cpu) == 0);
  for (const unsigned cpu : {1U, 2U, 4U}) CHECK(found->node_of(cpu) == 1);
  CHECK(describe({0, 9, 8192, ~0U}) == "5/2: 0/0 4/0 2/0 0/0");
}

TEST_CASE_FIXTURE(made_up_machine, "a CPU that is offline has its real node") {
  write("cpu/present", "0-5\n");
  write("node/online", "0-1,4\n");
  write("node/node0/cpulist", "0\n");
  write("node/node1/cpulist", "2\n");
  write("node/node4/cpulist", "\n");  // It counts, though all its CPUs are offline.
  write("cpu/cpu1/node0", "");
  write("cpu/cpu3/node1", "");
  write("node/node4/cpu4", "");
  CHECK(describe({0, 1, 2, 3, 4, 5}) == "6/3: 0/0 1/0 2/1 3/1 4/2 5/0");
  CHECK(found->node_id(2) == 4);
}

TEST_CASE_FIXTURE(made_up_machine, "a list may be long") {
  std::string even = "0";
  for (int id = 2; id < 8192; id += 2) even += "," + std::to_string(id);
  write("cpu/present", even);
  CHECK(describe({8190}) == "4096/1: 4095/0");
}

TEST_CASE_FIXTURE(made_up_machine, "missing or senseless files still give a machine") {
  CHECK(describe({0, 1}) == "2/1: 0/0 1/0");
  for (const char* nonsense : {"", "\n", "cpu0", "-1", "5-2", "7-", "99999999999999999999999"}) {
    CAPTURE(nonsense);
    write("cpu/present", nonsense);
    write("node/online", nonsense);
    CHECK(describe({1}) == "2/1: 1/0");
  }
  write("cpu/present", "0-99999999999999999999999,0,0");
  write("node/online", "1,1,0-4294967297");
  write("node/node1/cpulist", "0-4294967297");
  CHECK(describe({8191}) == "8192/1: 8191/0");
}

}  // namespace
}  // namespace grain::test
