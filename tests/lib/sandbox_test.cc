// The host under seccomp filters that kill, held to the table in docs/linux.md. Only children use
// grain, so that each reads the machine anew.
#include <doctest/doctest.h>
#include <grain/lib/linux/sandbox.h>

#include <sys/syscall.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <set>
#include <string>
#include <thread>

#include "tests/lib/child.h"
#include "tests/lib/two_nodes.h"
#include "tests/lib/workout.h"
#include "tests/support/panics.h"

namespace grain::test {
namespace {

#define CALL(name) \
  { #name, SYS_##name }
const std::map<std::string, long> numbers{
    CALL(mmap),          CALL(munmap),   CALL(futex),        CALL(sched_yield),       CALL(write),
    CALL(membarrier),    CALL(madvise),  CALL(openat),       CALL(sched_getaffinity), CALL(read),
    CALL(close),         CALL(getcpu),   CALL(prctl),        CALL(sched_setaffinity), CALL(mbind),
    CALL(get_mempolicy), CALL(mprotect), CALL(clock_gettime)};

struct row {
  std::vector<long> calls;
  std::string its_switch;  // Empty if the calls are needed.
};

std::vector<std::string> quoted_in(const std::string& text) {
  std::vector<std::string> words;
  for (size_t open = 0; (open = text.find('`', open)) != std::string::npos;) {
    const size_t close = text.find('`', open + 1);
    words.push_back(text.substr(open + 1, close - open - 1));
    open = close + 1;
  }
  return words;
}

std::vector<row> manual() {
  std::vector<row> rows;
  std::ifstream page("docs/linux.md");
  for (std::string line; std::getline(page, line) && line != "## Sandboxes";) {
    if (!line.starts_with("| `")) continue;
    row& added = rows.emplace_back();
    for (const std::string& name : quoted_in(line.substr(0, line.find('|', 1)))) {
      added.calls.push_back(numbers.at(name));
    }
    if (!line.ends_with("| needed |")) {
      added.its_switch = quoted_in(line.substr(line.rfind(" | "))).at(0);
    }
  }
  REQUIRE(!rows.empty());
  return rows;
}

// The calls that are left after these switches.
std::vector<long> listed_calls(const std::string& switches = "") {
  std::vector<long> calls{SYS_exit_group};
  for (const row& each : manual()) {
    if (!each.its_switch.empty() && switches.find(each.its_switch) != std::string::npos) continue;
    calls.insert(calls.end(), each.calls.begin(), each.calls.end());
  }
  return calls;
}

// Two threads each call `confine`, and then work out. It ends the process.
template <class Confine>
bool work_out_after(Confine confine) {
  std::atomic<int> ready = 0;
  std::atomic<int> finished = 0;
  const auto body = [&](unsigned thread) {
    if (!confine() || (thread == 0 && !begin_workout())) _exit(1);
    for (++ready; ready != 2;) grain_host_yield();
    if (!work_out(thread)) _exit(1);
    if (++finished == 2) _exit(end_workout() ? 0 : 1);
    for (const uint32_t never = 0;;) grain_host_wait(&never, 0, 0);
  };
  std::thread(body, 1).detach();
  body(0);
  return false;
}

bool runs_with_only(const std::vector<long>& calls) {
  return work_out_after([&] { return filter(calls, SECCOMP_RET_ALLOW, SECCOMP_RET_KILL_PROCESS); });
}

TEST_CASE("the host makes only the calls that the manual lists") {
  const std::vector<long> calls = listed_calls();
  CHECK(holds_in_fresh_child([&] { return runs_with_only(calls); }));
  CHECK(holds_in_fresh_child([&] {
    return pretend_two_nodes() && grain_linux_system_calls("+mbind") && runs_with_only(calls);
  }));
}

TEST_CASE("the manual lists each call that the host's sources name") {
  const std::vector<long> calls = listed_calls();
  std::set<std::string> named;
  for (const auto& source : std::filesystem::directory_iterator("lib/linux")) {
    std::ifstream text(source.path());
    for (std::string word; text >> word;) {
      const size_t at = word.find("SYS_");
      if (at == std::string::npos) continue;
      word.erase(0, at + 4);
      named.insert(word.substr(0, std::min(word.find_first_of(",;)"), word.find("_time64"))));
    }
  }
  CHECK(named.contains("futex"));
  for (const std::string& name : named) {
    CAPTURE(name);
    CHECK(std::ranges::count(calls, numbers.at(name)) == 1);
  }
}

TEST_CASE("each switch does without its calls, and all together do without all") {
  std::set<std::string> switches;
  std::string all;
  for (const row& each : manual()) {
    if (switches.insert(each.its_switch).second) all += each.its_switch + ",";
  }
  switches.erase("");
  for (const std::string& one : switches) {
    CAPTURE(one);
    const std::vector<long> calls = listed_calls(one);
    CHECK(holds_in_fresh_child([&] {
      return (one == "-openat" || pretend_two_nodes()) &&
             grain_linux_system_calls(("+mbind," + one).c_str()) && runs_with_only(calls);
    }));
  }
  const std::vector<long> needed = listed_calls(all);
  CHECK(holds_in_fresh_child(
      [&] { return grain_linux_system_calls(all.c_str()) && runs_with_only(needed); }));
}

TEST_CASE("each optional call may be refused with an error") {
  std::vector<long> optional;
  for (const row& each : manual()) {
    if (!each.its_switch.empty())
      optional.insert(optional.end(), each.calls.begin(), each.calls.end());
  }
  for (const bool several_nodes : {false, true}) {
    CHECK(holds_in_fresh_child([&] {
      return (!several_nodes || (pretend_two_nodes() && grain_linux_system_calls("+mbind"))) &&
             work_out_after(
                 [&] { return filter(optional, SECCOMP_RET_ERRNO | EPERM, SECCOMP_RET_ALLOW); });
    }));
  }
}

TEST_CASE("a hardened service needs no switch, even if its filter comes after pages were placed") {
  for (const bool late : {false, true}) {
    CHECK(holds_in_fresh_child([&] {
      if (!pretend_two_nodes()) return false;
      if (late) grain_host_map(GRAIN_HOST_PAGE, GRAIN_HOST_PAGE, 1);
      return work_out_after([] {
        return kill_on({SYS_mincore, SYS_mbind, SYS_get_mempolicy, SYS_set_mempolicy,
                        SYS_move_pages, SYS_migrate_pages, SYS_sched_setaffinity});
      });
    }));
  }
}

TEST_CASE("pages are placed where there is no filter, or where the switch says so") {
  const auto places = [] {
    const unsigned before = placements();
    return grain_host_map(GRAIN_HOST_PAGE, GRAIN_HOST_PAGE, 1) != nullptr && placements() != before;
  };
  CHECK(holds_in_fresh_child([&] {
    const bool unfiltered = prctl(PR_GET_SECCOMP, 0, 0, 0, 0) == 0;  // Not so in a container.
    return pretend_two_nodes() && places() == unfiltered && kill_on({SYS_mincore}) && !places() &&
           grain_linux_system_calls("+mbind") && places();
  }));
}

TEST_CASE("a list that cannot be read changes nothing") {
  CHECK(holds_in_fresh_child([] {
    const bool had_barrier = grain_host_barrier();
    for (const char* list : {"membarrier", "-", "-membarrier,-futex", "-membarriers", "-mem"}) {
      if (grain_linux_system_calls(list)) return false;
    }
    return !grain_linux_system_calls(nullptr) && grain_linux_system_calls("") &&
           grain_host_barrier() == had_barrier;
  }));
}

// Starts this program again, for one of the two skipped cases below.
bool start_again(const char* switches, const std::string& test_case) {
  setenv("GRAIN_SYSTEM_CALLS", switches, 1);
  const std::string option = "--test-case=" + test_case;
  execl("/proc/self/exe", "again", "--no-skip", "--quiet", option.c_str(), nullptr);
  return false;
}

TEST_CASE("work out" * doctest::skip()) {
  REQUIRE(work_out_after([] { return true; }));
}

// The kernel refuses an expedited barrier to a process that has not registered.
TEST_CASE("be registered" * doctest::skip()) {
  constexpr int private_expedited = 1 << 3;
  const long offered = syscall(SYS_membarrier, 0, 0, 0);
  const bool exists = offered > 0 && (offered & private_expedited) != 0;
  REQUIRE((syscall(SYS_membarrier, private_expedited, 0, 0) == 0) == exists);
}

TEST_CASE("the host registers for the barrier before main") {
  CHECK(holds_in_fresh_child([] { return start_again("", "be registered"); }));
}

TEST_CASE("the environment's switches hold from the start") {
  const auto confined_with = [](const char* switches) {
    return holds_in_fresh_child(
        [&] { return kill_on({SYS_membarrier}) && start_again(switches, "work out"); });
  };
  CHECK(confined_with("-madvise, -membarrier"));
  CHECK(!confined_with("-madvise"));
  CHECK(holds_in_fresh_child([] {
    return panics_with("GRAIN_SYSTEM_CALLS takes", [] { start_again("-barrier", "work out"); });
  }));
}

}  // namespace
}  // namespace grain::test
