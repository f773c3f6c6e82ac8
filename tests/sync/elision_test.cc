// Lock elision without the hardware: rtm_lock's decisions against a script, and the machine code.
#include <grain/sync/hle_lock.h>
#include <grain/sync/rtm_lock.h>

#include <doctest/doctest.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <functional>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "tests/support/panics.h"

namespace grain::test {
namespace {

using status = detail::rtm_status;
constexpr unsigned passing_conflict = status::conflict | status::may_retry;
constexpr unsigned found_held = status::of_request(0xff);

// Plays back what XBEGIN returns, and logs b for a begin, c for a commit and a for an abort.
struct script {
  static inline bool present = true;
  static inline std::vector<unsigned> results;  // The last one repeats.
  static inline std::string log;
  static inline int depth = 0;
  static inline std::function<void()> on_abort;

  static void play(std::vector<unsigned> next) {
    present = true;
    results = std::move(next);
    log.clear();
    depth = 0;
    on_abort = nullptr;
  }

  static bool available() { return present; }
  static bool active() { return depth > 0; }
  static unsigned begin() {
    log += 'b';
    const unsigned result = results.front();
    if (results.size() > 1) results.erase(results.begin());
    if (result == status::started) ++depth;
    return result;
  }
  static void commit() {
    log += 'c';
    --depth;
  }
  template <uint8_t Code>
  static void abort() {
    if (depth == 0) return;
    log += 'a';
    depth = 0;
    if (on_abort) on_abort();
  }
};

using scripted_lock = detail::transactional_lock<script>;

// What one lock() and unlock() do.
std::string one_turn(scripted_lock& lock, std::vector<unsigned> results) {
  script::play(std::move(results));
  lock.lock();
  lock.unlock();
  return script::log;
}

std::string first_turn(std::vector<unsigned> results) {
  scripted_lock lock;
  return one_turn(lock, std::move(results));
}

// Uses up the acquisitions that do not try to elide, and the next, which gets `result`.
int skipped_turns(scripted_lock& lock, unsigned result) {
  int skipped = 0;
  while (one_turn(lock, {result}).empty()) ++skipped;
  return skipped;
}

TEST_CASE("rtm_lock retries by the cause of the abort") {
  CHECK(first_turn({status::started}) == "bc");
  CHECK(first_turn({passing_conflict, passing_conflict, status::started}) == "bbbc");
  CHECK(first_turn({found_held, status::started}) == "bbc");
  CHECK(first_turn({passing_conflict}) == "bbbb");
  CHECK(first_turn({found_held}) == "bbbb");
  for (const unsigned lasting : {0U, status::conflict, status::capacity | status::may_retry,
                                 status::of_request(0xfe) | status::may_retry}) {
    CHECK(first_turn({lasting, status::started}) == "b");
  }
}

TEST_CASE("rtm_lock starts no transaction on a CPU that has none") {
  script::play({status::started});
  script::present = false;
  scripted_lock lock;
  lock.lock();
  CHECK(!lock.try_lock());
  lock.unlock();
  CHECK(script::log.empty());
}

TEST_CASE("rtm_lock reads the lock word in its transaction, and waits outside") {
  scripted_lock lock;
  script::play({found_held});
  lock.lock();
  script::play({status::started});
  CHECK(!lock.try_lock());
  std::atomic<bool> aborted{false};
  script::on_abort = [&] { aborted = true; };
  std::thread other([&] {
    lock.lock();
    lock.unlock();
  });
  while (!aborted) usleep(1);
  lock.unlock();
  other.join();
  CHECK(script::log == "babc");
}

TEST_CASE("rtm_lock backs off from a CPU that always aborts, and recovers") {
  scripted_lock lock;
  CHECK(skipped_turns(lock, 0) == 0);
  for (int pause = 1; pause <= 4096; pause *= 2) CHECK(skipped_turns(lock, 0) == pause);
  CHECK(skipped_turns(lock, status::started) == 4096);
  CHECK(skipped_turns(lock, status::capacity) == 0);
  CHECK(skipped_turns(lock, found_held) == 1);
  CHECK(skipped_turns(lock, status::started) == 0);
}

TEST_CASE("rtm_lock's try_lock elides, falls back, and never nests") {
  scripted_lock lock;
  script::play({status::started, status::capacity});
  REQUIRE(lock.try_lock());
  CHECK(script::active());
  script::on_abort = [&] { lock.lock(); };  // Where the hardware would resume.
  CHECK(!lock.try_lock());
  lock.unlock();
  CHECK(script::log == "bab");

  scripted_lock other;
  script::play({status::capacity});
  REQUIRE(other.try_lock());
  CHECK(!other.try_lock());
  other.unlock();
  CHECK(script::log == "b");
}

TEST_CASE("elided and real holds of rtm_locks end in any order") {
  scripted_lock locks[3];
  script::play({status::capacity, status::started});
  for (scripted_lock& lock : locks) lock.lock();
  locks[1].unlock();
  locks[0].unlock();
  CHECK(script::depth == 1);
  locks[2].unlock();
  CHECK(script::log == "bbbcc");
  if (detail::debug) CHECK(panics_with("rtm_lock: unlock of a free", [&] { locks[2].unlock(); }));
}

TEST_CASE("RTM counts as present only if CPUID does not say that it always aborts") {
  constexpr unsigned bit = 1U << 11;
  CHECK(detail::rtm_is_usable(bit, ~bit));
  CHECK(!detail::rtm_is_usable(bit, bit));
  CHECK(!detail::rtm_is_usable(~bit, 0));
}

#if defined(__x86_64__) && !GRAIN_WATCHED && !GRAIN_ASAN

// The instructions of this program's functions whose names contain `name`.
std::string machine_code(const std::string& name) {
  static const std::string listing = [] {
    const std::string command = "objdump -dC /proc/" + std::to_string(getpid()) + "/exe";
    FILE* output = popen(command.c_str(), "r");
    REQUIRE(output != nullptr);
    std::string text;
    for (char line[4096]; std::fgets(line, sizeof line, output) != nullptr;) text += line;
    REQUIRE(pclose(output) == 0);
    return text;
  }();
  std::string code;
  for (size_t begin = 0, end = 0; end != std::string::npos; begin = end + 2) {
    end = listing.find("\n\n", begin);
    const std::string function = listing.substr(begin, end - begin);
    if (function.find(name) < function.find('\n')) code += function;
  }
  return code;
}

template <class Lock>
GRAIN_NOINLINE __attribute__((flatten)) bool probe(Lock& lock) {
  lock.lock();
  lock.unlock();
  const bool taken = lock.try_lock();
  if (taken) lock.unlock();
  return taken;
}

TEST_CASE("the eliding locks compile to the eliding instructions") {
  hle_lock hle;
  rtm_lock rtm;
  tatas_lock plain;
  CHECK((probe(hle) && probe(rtm) && probe(plain)));
  const auto has = [](const std::string& code, const char* instruction) {
    return code.find(std::string("\t") + instruction) != std::string::npos;
  };
  const std::string hle_code = machine_code("probe<grain::hle_lock>");
  CHECK(has(hle_code, "xacquire xchg"));
  CHECK(has(hle_code, "xrelease mov"));
  const std::string rtm_code = machine_code("probe<grain::rtm_lock>") +
                               machine_code("transactional_lock<grain::detail::cpu_transactions>");
  CHECK(has(rtm_code, "xbegin"));
  CHECK(has(rtm_code, "xabort $0xff"));
  CHECK(has(rtm_code, "xend"));
  const std::string plain_code = machine_code("probe<grain::tatas_lock>");
  CHECK(has(plain_code, "xchg"));
  CHECK(!has(plain_code, "xacquire"));
}

#endif

}  // namespace
}  // namespace grain::test
