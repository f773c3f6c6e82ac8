// Relacy schedules the threads, keeps their vector clocks and decides which store a load sees.
//
// grain's atomics are plain words with constexpr constructors, so each gets its Relacy history when
// it is first used. The word itself always holds the latest value. If it holds another, ordinary
// code has written it, and it starts a new history: the race detector checks that such a write is
// ordered with all uses of the word.
//
// The asymmetric barrier. Of a light fence and a barrier, one comes first, and what precedes it
// happens before what follows the other. That is all that the host promises, and all that is
// modelled: each thread has a gate, its light fence acquires and releases that gate, and a barrier
// passes the gates one by one. The barrier releases only what its caller knew at the start, so it
// orders no two other threads. Relacy's own systemwide_fence() would order everything.
#include "tests/verify/sim/weak_model.h"

#include <algorithm>
#include <array>
#include <utility>

#include "bench/support/random.h"
#include "tests/verify/sim/address_map.h"
#include "tests/verify/sim/instance.h"
#include "tests/verify/sim/races.h"
#include "tests/verify/sim/trace.h"

// Relacy replaces operator new and would report the tools' own tables as leaks. Make it believe
// that no test is running, so that it calls malloc. <relacy/relacy.hpp> is left out for its macros.
// clang-format off
#include <relacy/base.hpp>
#include <relacy/thread_local_ctx.hpp>
#include <relacy/context_base.hpp>
#define is_ctx() context_holder<1>::instance_
#include <relacy/context.hpp>
#undef is_ctx
#include <relacy/context_base_impl.hpp>
#include <relacy/atomic.hpp>
#include <relacy/var.hpp>
#include <relacy/stdlib/mutex.hpp>
#include <relacy/stdlib/condition_variable.hpp>
#include <relacy/stdlib/semaphore.hpp>
#include <relacy/stdlib/event.hpp>
// clang-format on

namespace grain::verify {

namespace {

rl::thread_info_base& relacy_thread() { return *rl::ctx().threadx_; }

// The stores to one word that a load may still see.
class history {
 public:
  void open(uint64_t initial) {
    data_ = rl::ctx().atomic_ctor(this);
    const unsigned index = relacy_thread().atomic_init(data_);
    auto& record = static_cast<rl::atomic_data_impl<max_threads>*>(data_)->history_[index];
    std::fill_n(record.first_seen_order_, max_threads, rl::timestamp_t(-1));  // By nobody yet.
    values_[index] = latest_ = initial;
  }
  void close() { rl::ctx().atomic_dtor(data_); }

  [[nodiscard]] uint64_t latest() const { return latest_; }

  uint64_t load(int order) {
    auto& thread = relacy_thread();
    if (order == __ATOMIC_SEQ_CST) return values_[thread.atomic_load_seq_cst(data_)];
    return values_[acquires(order) ? thread.atomic_load_acquire(data_)
                                   : thread.atomic_load_relaxed(data_)];
  }

  void store(uint64_t value, int order) {
    auto& thread = relacy_thread();
    // Relacy lets a thread's later stores continue its release sequence. C++20 does not.
    auto& data = *static_cast<rl::atomic_data_impl<max_threads>*>(data_);
    auto& previous = data.history_[data.current_index_ % rl::atomic_history_size];
    const auto writer = std::exchange(previous.thread_id_, -1);
    const unsigned index = order == __ATOMIC_SEQ_CST ? thread.atomic_store_seq_cst(data_)
                           : releases(order)         ? thread.atomic_store_release(data_)
                                                     : thread.atomic_store_relaxed(data_);
    previous.thread_id_ = writer;
    values_[index] = latest_ = value;
  }

  void modify(uint64_t value, int order) {
    auto& thread = relacy_thread();
    bool aba = false;
    const unsigned index = order == __ATOMIC_SEQ_CST   ? thread.atomic_rmw_seq_cst(data_, aba)
                           : order == __ATOMIC_ACQ_REL ? thread.atomic_rmw_acq_rel(data_, aba)
                           : order == __ATOMIC_ACQUIRE ? thread.atomic_rmw_acquire(data_, aba)
                           : order == __ATOMIC_RELEASE ? thread.atomic_rmw_release(data_, aba)
                                                       : thread.atomic_rmw_relaxed(data_, aba);
    values_[index] = latest_ = value;
  }

 private:
  rl::atomic_data* data_;
  std::array<uint64_t, rl::atomic_history_size> values_;
  uint64_t latest_;
};

class weak_engine final : public engine {
 public:
  const scenario_entry* entry = nullptr;
  uint64_t next_seed = 0;

  void before() {
    const uint64_t seed = next_seed++;
    chance_ = bench::rng(bench::scramble(~seed));
    stride_ = uint64_t{1} << chance_.below(7);
    lags_ = chance_.below(3) == 0;
    words_.clear();
    races_.reset();
    haste_ = {};
    sleepers_ = {};
    for (history& gate : gates_) gate.open(0);
    clock_.open(0);
    begin_run(*this, seed);
    scenario_ = &build(*entry);
    threads_ = scenario_->threads();
  }

  void run_thread(int thread) {
    if (thread >= threads_) return;
    the_run.thread = thread;
    scenario_->run(thread);
    end_thread();
    the_run.thread = main_thread;
  }

  void after() {
    dismantle(*scenario_);
    end_run();
    words_.for_each([](uintptr_t, history& word) { word.close(); });
    for (history& gate : gates_) gate.close();
    clock_.close();
  }

  // Whether a load that may see an older store should pass over Relacy's coin. A fair coin seldom
  // lets a whole optimistic read see the same old state.
  bool prefers_older() { return lags_ && chance_.below(8) != 0; }

  uint64_t atomic(const atomic_access& access) override {
    step();
    heap::require_live(access.word, access.where);
    history& word = history_of(access);
    const uint64_t latest = word.latest();
    const uint64_t found = read(word, access);
    const bool wrote = access.writes(found);
    if (wrote) {
      const uint64_t value = access.result(found);
      if (access.what == action::store) {
        word.store(value, access.order);
      } else {
        word.modify(value, access.order);
      }
      access.poke(value);
      if (value != latest) haste_[the_run.thread].interrupt();
    }
    if (trace::recording) trace::record(access, found, found != latest);
    races_.check(access.word, access.size,
                 wrote ? race_detector::atomic_write : race_detector::atomic_read,
                 relacy_thread().acq_rel_order_, access.where);
    return found;
  }

  void plain(const void* address, size_t size, bool write, site where) override {
    ++relacy_thread().own_acq_rel_order_;
    races_.check(address, size, write ? race_detector::write : race_detector::read,
                 relacy_thread().acq_rel_order_, where);
  }

  void fence(int order) override {
    if (order == __ATOMIC_SEQ_CST) {
      switching([] { rl::ctx().atomic_thread_fence_seq_cst(); });
      return;
    }
    if (acquires(order)) rl::ctx().atomic_thread_fence_acquire();
    if (releases(order)) rl::ctx().atomic_thread_fence_release();
  }

  void light_fence() override { gates_[the_run.thread].modify(0, __ATOMIC_ACQ_REL); }

  void barrier() override {
    fence(__ATOMIC_RELEASE);
    const uint64_t first = chance_.below(max_threads);
    for (uint64_t i = 0; i < max_threads; ++i) {
      step();
      gates_[(first + i) % max_threads].modify(0, __ATOMIC_RELAXED);
    }
    fence(__ATOMIC_ACQUIRE);
  }

  // After a yield Relacy shows the thread newer values, so that waits end.
  void pause() override {
    if (!haste_[the_run.thread].persists()) switching([] { rl::ctx().yield(1, RL_INFO); });
  }

  // The kernel compares the latest value. Being woken orders nothing.
  void sleep(const uint32_t* word, uint32_t expected) override {
    haste_[the_run.thread].interrupt();
    step();
    if (*word == expected && chance_.below(8) != 0) {
      sleepers_[the_run.thread] = word;
      switching([] { rl::ctx().park_current_thread(false, false, false, RL_INFO); });
    }
    // A thread that saw the wake-up sees the store before it, as it does through the kernel.
    history* seen = words_.find(key_of(word, sizeof *word));
    while (seen != nullptr && seen->load(__ATOMIC_RELAXED) != seen->latest()) {
    }
  }

  void wake(const uint32_t* word) override {
    step();
    for (int thread = 0; thread < max_threads; ++thread) {
      if (sleepers_[thread] != word) continue;
      sleepers_[thread] = nullptr;
      rl::ctx().unpark_thread(thread, false, RL_INFO);
    }
  }

  // Relacy would draw a thread at every step, and so never let one get far ahead.
  void step() override {
    if (!haste_[the_run.thread].is_spinning() && chance_.below(stride_) == 0) {
      switching([] { rl::ctx().sched(); });
    }
  }

  void synchronize() override { clock_.modify(0, __ATOMIC_ACQ_REL); }
  void recycled(const void* block, size_t size) override {
    races_.forget(block, size);
    const auto start = reinterpret_cast<uintptr_t>(block);
    words_.for_each([&](uintptr_t key, history& word) {
      if (key / 16 - start >= size) return;
      word.close();
      word.open(word.latest());
    });
  }

  [[noreturn]] void abandon() override {
    rl::ctx().fail_test("", rl::test_result_user_assert_failed, RL_INFO);
    std::abort();
  }

 private:
  template <class Switch>
  static void switching(Switch may_switch) {
    const int thread = the_run.thread;
    may_switch();
    the_run.thread = thread;
  }

  static uintptr_t key_of(const void* word, size_t size) {
    return reinterpret_cast<uintptr_t>(word) * 16 + size;
  }

  history& history_of(const atomic_access& access) {
    const uintptr_t key = key_of(access.word, access.size);
    history* word = words_.find(key);
    if (word != nullptr && word->latest() == access.peek()) return *word;
    if (word != nullptr) {
      word->close();
    } else {
      word = words_.add(key);
    }
    word->open(access.peek());
    return *word;
  }

  // A compare-exchange that fails is only a load. Relacy's own would always see the latest value.
  static uint64_t read(history& word, const atomic_access& access) {
    if (access.what == action::load) return word.load(access.order);
    if (access.what != action::compare_exchange) return word.latest();
    for (;;) {
      const uint64_t found = word.load(access.failure_order);
      if (!access.writes(found) || found == word.latest()) return found;
    }
  }

  scenario* scenario_ = nullptr;
  int threads_ = 0;
  bench::rng chance_{0};
  uint64_t stride_ = 1;
  bool lags_ = false;
  address_map<history> words_;
  std::array<history, max_threads> gates_{};
  history clock_{};
  race_detector races_;
  std::array<impatience, max_threads> haste_;
  std::array<const uint32_t*, max_threads> sleepers_{};
};

weak_engine the_engine;

struct lagging_scheduler : rl::random_scheduler<max_threads> {
  using random_scheduler::random_scheduler;

  unsigned rand(unsigned limit, rl::sched_type what) {
    if (what == rl::sched_type_atomic_load && the_engine.prefers_older()) return 1;
    return random_scheduler::rand(limit, what);
  }
};

struct suite : rl::test_suite<suite, max_threads> {
  static void before() { the_engine.before(); }
  static void thread(unsigned index) { the_engine.run_thread(int(index)); }
  static void after() { the_engine.after(); }
};

}  // namespace

uint64_t run_weak_model(const scenario_entry& entry, uint64_t first, uint64_t last) {
  the_engine.entry = &entry;
  the_engine.next_seed = first;
  std::ostream silence(nullptr);
  rl::test_params params;
  params.output_stream = params.progress_stream = &silence;
  params.execution_depth_limit = UINT32_MAX;  // The run has a step limit of its own.
  params.initial_state = std::to_string(first).c_str();
  params.iteration_count = last;
  const auto result = rl::run_test<suite, lagging_scheduler>(params, silence, false);
  end_run();
  if (result == rl::test_result_success) return 0;
  if (the_run.failure[0] == '\0') {
    std::snprintf(the_run.failure, sizeof the_run.failure, "%s",
                  result == rl::test_result_deadlock ? "deadlock: every thread sleeps"
                                                     : rl::test_result_str(result));
  }
  return params.stop_iteration;
}

}  // namespace grain::verify
