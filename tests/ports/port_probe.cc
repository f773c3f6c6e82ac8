// Tries grain with another C library or word size, as a program or as a plugin of plugin_host.c.
#include <grain/lib/host.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/linux/maintenance_thread.h>

#include <pthread.h>

#include <cstdio>
#include <ctime>

#include "tests/lib/workout.h"

namespace {

using namespace grain;

bool expect(bool holds, const char* what) {
  if (!holds) std::fprintf(stderr, "port_probe: expected %s\n", what);
  return holds;
}

bool structures_work() {
  if (!test::begin_workout()) return false;
  pthread_t other{};
  void* other_is_right = nullptr;
  const auto second = [](void* yes) { return test::work_out(1) ? yes : nullptr; };
  if (pthread_create(&other, nullptr, second, &other_is_right) != 0) return false;
  const bool right = test::work_out(0);
  pthread_join(other, &other_is_right);
  return right && other_is_right != nullptr && test::end_workout();
}

// A wrong shortcut to the thread's word would give two threads one record, or none.
bool threads_have_own_records() {
  const auto own_record = [](void*) -> void* {
    detail::this_thread();
    return detail::this_thread() == *grain_host_thread() ? *grain_host_thread() : nullptr;
  };
  void* const first = own_record(nullptr);
  void* second = nullptr;
  pthread_t other{};
  return pthread_create(&other, nullptr, own_record, nullptr) == 0 &&
         pthread_join(other, &second) == 0 && first != nullptr && second != nullptr &&
         first != second;
}

int64_t now_ns() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return int64_t{now.tv_sec} * 1'000'000'000 + now.tv_nsec;
}

// Nothing wakes it and no signal comes, so only a misread timeout ends it early.
bool naps_last() {
  constexpr int64_t nap_ns = 200'000'000;
  const uint32_t word = 0;
  const int64_t start = now_ns();
  grain_host_wait(&word, 0, nap_ns);
  return now_ns() - start >= nap_ns;
}

bool maintainer_starts() {
  maintenance_thread background;
  cf_hash_set<int> set;
  return background.attach(set) == status::ok && set.insert(1) == status::ok;
}

}  // namespace

extern "C" int probe() {
  const bool right = expect(structures_work(), "every structure to work") &&
                     expect(threads_have_own_records(), "a record for each thread") &&
                     expect(naps_last(), "a nap to last its time") &&
                     expect(maintainer_starts(), "a maintenance thread");
  return right ? 0 : 1;
}

int main() { return probe(); }
