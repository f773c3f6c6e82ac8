// Loads shared objects that each hold a copy of grain, and checks that they behave as one.
//
//     loader SCENARIO local|global FIRST.so SECOND.so
//
// If plugin.cc is linked into the program too, its copy joins in.
#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <latch>
#include <semaphore>
#include <string_view>
#include <thread>
#include <utility>

#include "plugin.h"

extern "C" __attribute__((weak)) const plugin* get_plugin();

#define EXPECT(condition) expect(condition, #condition, __LINE__)

namespace {

void expect(bool holds, const char* condition, int line) {
  if (holds) return;
  std::fprintf(stderr, "loader.cc:%d: expected %s\n", line, condition);
  std::_Exit(1);
}

class object {
 public:
  object(const char* path, int scope) : path_(path), handle_(dlopen(path, RTLD_LAZY | scope)) {
    expect(handle_ != nullptr, handle_ == nullptr ? dlerror() : "", __LINE__);
    calls_ = reinterpret_cast<const plugin* (*)()>(dlsym(handle_, "get_plugin"))();
  }

  const plugin* operator->() const { return calls_; }
  const plugin& operator*() const { return *calls_; }

  // Returns whether it is really gone.
  bool unload() {
    EXPECT(dlclose(handle_) == 0);
    void* again = dlopen(path_, RTLD_LAZY | RTLD_NOLOAD);
    if (again != nullptr) dlclose(again);
    return again == nullptr;
  }

 private:
  const char* path_;
  void* handle_;
  const plugin* calls_;
};

constexpr uint64_t keys = 3000;

void fill(const map_calls& by, void* map, uint64_t first, uint64_t step) {
  for (uint64_t key = first; key < keys; key += step) EXPECT(by.insert(map, key));
}

void empty_and_destroy(const map_calls& by, void* map) {
  EXPECT(by.holds_exactly(map, keys));
  for (uint64_t key = 0; key < keys; key += 2) EXPECT(by.erase(map, key));
  EXPECT(by.holds_exactly(map, keys / 2));
  by.destroy(map);
}

// Calls `meanwhile` while another thread is in the body that it gave to `enter`.
template <class Fn>
void beside(void (*enter)(void (*body)(void*), void* context), Fn meanwhile) {
  struct gates {
    std::latch entered{1};
    std::latch may_leave{1};
  } both;
  std::thread other(
      enter,
      [](void* context) {
        static_cast<gates*>(context)->entered.count_down();
        static_cast<gates*>(context)->may_leave.wait();
      },
      &both);
  both.entered.wait();
  meanwhile();
  both.may_leave.count_down();
  other.join();
}

template <class Fn>
void beside_section(const plugin& reader, Fn meanwhile) {
  beside(reader.state.in_section, meanwhile);
}

void expect_one_grain(const plugin& a, const plugin& b) {
  const void* record = a.state.own_record();
  EXPECT(b.state.finds_record_without_call());
  EXPECT(b.state.own_record() == record);
  beside_section(a, [&] { EXPECT(!b.state.grace_period_elapses()); });
  beside_section(b, [&] { EXPECT(!a.state.grace_period_elapses()); });
  EXPECT(a.state.grace_period_elapses());
  EXPECT(b.state.grace_period_elapses());
  if (a.heap == nullptr || b.heap == nullptr) return;
  EXPECT(a.heap() == b.heap());
  EXPECT(a.maintainers() == b.maintainers());
}

// A handler that ran twice would hang on its own locks, and one that was lost would fail the child.
void expect_fork_works(const plugin& by) {
  beside_section(by, [&] {
    const pid_t child = fork();
    if (child == 0) {
      EXPECT(by.state.grace_period_elapses());
      void* map = by.map.create();
      fill(by.map, map, 0, 1);
      empty_and_destroy(by.map, map);
      std::_Exit(0);
    }
    int status = -1;
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
  });
}

// `leaver` makes a map, and both fill it. The thread that first met grain through `leaver` ends
// after that is unloaded. Returns whether it went.
bool share_and_unload(object& leaver, const object& stayer) {
  expect_one_grain(*leaver, *stayer);
  if (get_plugin != nullptr) expect_one_grain(*get_plugin(), *leaver);
  expect_fork_works(*leaver);
  void* map = leaver->map.create();
  const size_t records = stayer->state.records_taken();
  std::latch filled(1);
  std::latch unloaded(1);
  std::thread survivor([&] {
    fill(leaver->map, map, 0, 2);
    filled.count_down();
    unloaded.wait();
  });
  fill(stayer->map, map, 1, 2);
  filled.wait();
  const bool gone = leaver.unload();
  EXPECT(stayer->state.records_taken() == records + 1);
  unloaded.count_down();
  survivor.join();
  EXPECT(stayer->state.records_taken() == records);
  expect_fork_works(*stayer);
  empty_and_destroy(stayer->map, map);
  return gone;
}

// Threads end, and the process forks, after the last object is unloaded.
void outlive(object& last) {
  std::latch used(1);
  std::latch unloaded(1);
  std::thread survivor([&] {
    last->map.destroy(last->map.create());
    used.count_down();
    unloaded.wait();
  });
  used.wait();
  last.unload();
  unloaded.count_down();
  survivor.join();
  const pid_t child = fork();
  if (child == 0) std::_Exit(0);
  int status = -1;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
}

// Both of these leave pointers to the second object's code in something that outlives it.

void share_table(const object& first, object& second) {
  void* table = second->table.create();
  fill(second->table, table, 0, 2);
  EXPECT(!second.unload());
  fill(first->table, table, 1, 2);
  empty_and_destroy(first->table, table);
}

void share_maintained_map(const object& first, object& second) {
  void* map = first->cf_map.create();
  second->attach(map);
  EXPECT(!second.unload());
  fill(first->cf_map, map, 0, 1);
  first->await_maintenance(map);
  empty_and_destroy(first->cf_map, map);
}

// Neither using a table nor detaching a map does.
void visit_and_unload(const object& first, object& second) {
  void* table = first->table.create();
  void* map = first->cf_map.create();
  fill(second->table, table, 0, 1);
  second->detach(map);
  EXPECT(second.unload());
  empty_and_destroy(first->table, table);
  first->attach(map);
  fill(first->cf_map, map, 0, 1);
  first->await_maintenance(map);
  empty_and_destroy(first->cf_map, map);
}

void expect_child_makes_table_and_maintainer(const plugin& by) {
  const pid_t child = fork();
  if (child == 0) {
    alarm(30);
    by.table.destroy(by.table.create());
    void* map = by.cf_map.create();
    by.attach(map);
    by.cf_map.destroy(map);
    std::_Exit(0);
  }
  int status = -1;
  EXPECT(waitpid(child, &status, 0) == child && status == 0);
}

auto real_iterate() {
  return reinterpret_cast<decltype(&dl_iterate_phdr)>(dlsym(RTLD_NEXT, "dl_iterate_phdr"));
}

template <class Fn>
void with_loader_locked(Fn body) {
  real_iterate()(
      [](dl_phdr_info*, size_t, void* context) {
        (*static_cast<Fn*>(context))();
        return 1;
      },
      &body);
}

void fork_beside_loader(const plugin& by) {
  beside([](void (*body)(void*), void* context) { with_loader_locked([&] { body(context); }); },
         [&] { expect_child_makes_table_and_maintainer(by); });
}

// It stretches the next dl_iterate_phdr() of its thread.
struct stall {
  std::binary_semaphore begun{0};
  std::binary_semaphore forked{0};
};
thread_local stall* next_stall = nullptr;

void fork_beside_first_table(const plugin& by) {
  stall look_up;
  std::thread maker([&] {
    next_stall = &look_up;
    by.table.destroy(by.table.create());
  });
  look_up.begun.acquire();
  expect_child_makes_table_and_maintainer(by);
  look_up.forked.release();
  maker.join();
}

// A host's own fork handler waits for a thread, which only then begins to use the plugin.
std::binary_semaphore fork_has_begun{0};
std::binary_semaphore work_is_done{0};

void register_waiting_handler() {
  const auto prepare = [] {
    fork_has_begun.release();
    work_is_done.acquire();
  };
  EXPECT(pthread_atfork(prepare, nullptr, nullptr) == 0);
}

void fork_with_waiting_handler(const plugin& by) {
  std::thread worker([&] {
    fork_has_begun.acquire();
    by.table.destroy(by.table.create());
    work_is_done.release();
  });
  expect_child_makes_table_and_maintainer(by);
  worker.join();
}

}  // namespace

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int dl_iterate_phdr(int (*visit)(dl_phdr_info*, size_t, void*), void* context) {
  if (stall* const now = std::exchange(next_stall, nullptr)) {
    with_loader_locked([&] {
      now->begun.release();
      // A fork() that waits for this thread, as it should, lets the time run out.
      (void)now->forked.try_acquire_for(std::chrono::milliseconds(200));
    });
  }
  return real_iterate()(visit, context);
}

int main(int argc, char** argv) {
  EXPECT(argc == 5);
  alarm(120);  // A hang fails.
  const std::string_view scenario = argv[1];
  const int scope = std::string_view(argv[2]) == "global" ? RTLD_GLOBAL : RTLD_LOCAL;
  if (scenario == "handler-before-loading") register_waiting_handler();
  object first(argv[3], scope);
  object second(argv[4], scope);

  if (scenario == "unload-first" || scenario == "unload-second") {
    object& leaver = scenario == "unload-first" ? first : second;
    object& stayer = scenario == "unload-first" ? second : first;
    std::puts(share_and_unload(leaver, stayer) ? "gone" : "kept");
    outlive(stayer);
  } else if (scenario == "table") {
    share_table(first, second);
  } else if (scenario == "maintainer") {
    share_maintained_map(first, second);
  } else if (scenario == "visit") {
    visit_and_unload(first, second);
  } else if (scenario == "slab-in-second") {
    expect_one_grain(*first, *second);
    expect_fork_works(*second);
    outlive(second);
  } else if (scenario == "fork-in-loader") {
    if (get_plugin != nullptr) fork_beside_loader(*get_plugin());
    second->table.destroy(second->table.create());
    fork_beside_loader(*second);
  } else if (scenario == "fork-in-first-table") {
    fork_beside_first_table(*second);
  } else if (scenario == "fork-in-maintainer") {
    beside(first->with_lists_locked, [&] { expect_child_makes_table_and_maintainer(*second); });
  } else if (scenario.starts_with("handler-")) {
    if (scenario == "handler-after-loading") register_waiting_handler();
    fork_with_waiting_handler(*second);
  } else if (scenario == "reload") {
    // More rounds than there are pthread keys, or words of spare static TLS.
    for (int round = 0; round < 1100; ++round) {
      EXPECT(second.unload());
      second = object(argv[4], scope);
      std::thread([&] { second->map.destroy(second->map.create()); }).join();
    }
    EXPECT(first->state.records_taken() == 0);
    expect_one_grain(*first, *second);
  } else {
    EXPECT(scenario == "apart");
    EXPECT(first->state.own_record() != second->state.own_record());
    expect_fork_works(*first);
    expect_fork_works(*second);
    outlive(second);
  }
}
