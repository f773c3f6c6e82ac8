// Waiting. A thread that has polled in vain is set aside until another changes a word that it read,
// so spin loops do not multiply the schedules. When only such threads are left they poll in turn,
// since a wait may be bounded; if that changes nothing for long, it is a deadlock.
#include "tests/verify/sim/explorer.h"

#include <algorithm>
#include <array>
#include <bit>

#include "tests/verify/sim/address_map.h"
#include "tests/verify/sim/fibers.h"
#include "tests/verify/sim/instance.h"
#include "tests/verify/sim/races.h"
#include "tests/verify/sim/trace.h"

namespace grain::verify {

namespace {

struct vector_clock {
  std::array<uint64_t, max_threads> time{};

  void join(const vector_clock& other) {
    for (int i = 0; i < max_threads; ++i) time[i] = std::max(time[i], other.time[i]);
  }
};

// The words that a thread has read since its last turn of waiting.
class poll_set {
 public:
  void add(const void* word) { words_[count_++ % words_.size()] = word; }
  void clear() { count_ = 0; }
  [[nodiscard]] bool may_hold(const void* word) const {
    return count_ > words_.size() || std::count(words_.data(), words_.data() + count_, word) != 0;
  }

 private:
  std::array<const void*, 24> words_;
  size_t count_ = 0;
};

class explorer final : public engine {
 public:
  run_result run(const scenario_entry& entry, uint64_t seed, strategy& order, unsigned freeze_at) {
    order_ = &order;
    until_freeze_ = freeze_at;
    frozen_ = false;
    vain_turns_ = 0;
    races_.reset();
    released_.clear();
    const std::function<void(int)> thread_body = [this](int thread) {
      scenario_->run(thread);
      end_thread();
      leave();
    };
    begin_run(*this, seed);
    fibers::run([&] { run_main(entry, thread_body); });
    end_run();
    if (the_run.failure[0] != '\0') return run_result::failed;
    return frozen_ ? run_result::passed_frozen : run_result::passed;
  }

  uint64_t atomic(const atomic_access& access) override {
    thread_state& me = self();
    // Ordinary accesses run with the atomic one before them. So where one might rely on that
    // access, there is a place to switch after it as well.
    const bool guards =
        access.what != action::load || access.order != __ATOMIC_RELAXED || me.fenced;
    me.fenced = false;
    offer_switch(guards ? 4 : 1);

    heap::require_live(access.word, access.where);
    const uint64_t old = access.apply();
    const bool wrote = access.writes(old);
    if (trace::recording) trace::record(access, old, false);
    order_memory(access, wrote);
    if (access.what != action::store) me.polled.add(access.word);
    if (wrote && access.result(old) != old) announce_change(access.word);

    if (guards) offer_switch(2);
    return old;
  }

  void plain(const void* address, size_t size, bool write, site where) override {
    races_.check(address, size, write ? race_detector::write : race_detector::read,
                 self().clock.time.data(), where);
  }

  void fence(int order) override {
    thread_state& me = self();
    me.fenced = true;
    if (acquires(order)) me.clock.join(me.seen);
    if (releases(order)) {
      me.at_fence = me.clock;
      ++me.clock.time[the_run.thread];
    }
  }

  void pause() override {
    thread_state& me = self();
    if (me.haste.persists()) return;
    if (++vain_turns_ > max_vain_turns) fail_stuck();
    ++me.turns;
    if (!me.disturbed) idle_ |= bit();
    ready_ = fair_choices();
    dispatch(1);
    me.polled.clear();
    me.disturbed = false;
  }

  void sleep(const uint32_t* word, uint32_t expected) override {
    self().haste.interrupt();
    offer_switch(4);
    if (*word != expected || choose(8) == 0) return;  // The host may return early.
    self().asleep_on = word;
    awake_ &= ~bit();
    ready_ = fair_choices();
    dispatch(1);
  }

  void wake(const uint32_t* word) override {
    offer_switch(4);
    for (int thread = 0; thread < max_threads; ++thread) {
      if (threads_[thread].asleep_on != word) continue;
      threads_[thread].asleep_on = nullptr;
      awake_ |= 1U << thread;
      ready_ |= 1U << thread;
    }
  }

  void step() override { offer_switch(4); }
  void recycled(const void* block, size_t size) override { races_.forget(block, size); }
  [[noreturn]] void abandon() override { fibers::abandon(); }

 private:
  static constexpr unsigned max_vain_turns = 4000;

  struct thread_state {
    vector_clock clock;
    vector_clock seen;      // What an acquire fence would add to `clock`.
    vector_clock at_fence;  // `clock` at the last release fence.
    bool fenced = false;    // A fence came after the last atomic access.
    poll_set polled;
    bool disturbed = false;  // A word in `polled` has changed since.
    unsigned turns = 0;
    impatience haste;
    const uint32_t* asleep_on = nullptr;
  };

  thread_state& self() { return threads_[the_run.thread]; }
  static unsigned bit() { return 1U << the_run.thread; }

  void run_main(const scenario_entry& entry, const std::function<void(int)>& thread_body) {
    scenario_ = &build(entry);
    for (int thread = 0; thread < max_threads; ++thread) {
      threads_[thread] = {};
      threads_[thread].clock.time[thread] = 1;
      fibers::spawn(thread, thread_body);
    }
    alive_ = awake_ = ready_ = (1U << scenario_->threads()) - 1;
    idle_ = 0;
    dispatch(1);
    if (frozen_) {
      scenario_->finish_frozen();
    } else {
      dismantle(*scenario_);
    }
  }

  // The C++20 rules: only read-modify-writes continue a release sequence.
  void order_memory(const atomic_access& access, bool wrote) {
    thread_state& me = self();
    const int order = wrote ? access.order : access.failure_order;
    const auto key = reinterpret_cast<uintptr_t>(access.word);
    vector_clock* released = released_.find(key);
    if (released != nullptr && access.what != action::store) {
      (acquires(order) ? me.clock : me.seen).join(*released);
    }
    races_.check(access.word, access.size,
                 wrote ? race_detector::atomic_write : race_detector::atomic_read,
                 me.clock.time.data(), access.where);
    if (!wrote) return;
    const vector_clock& mine = releases(order) ? me.clock : me.at_fence;
    if (released != nullptr && access.what != action::store) {
      released->join(mine);
    } else {
      *(released != nullptr ? released : released_.add(key)) = mine;
    }
    if (releases(order)) ++me.clock.time[the_run.thread];
  }

  void announce_change(const void* word) {
    vain_turns_ = 0;
    self().haste.interrupt();
    for (unsigned others = awake_ & ~bit(); others != 0; others &= others - 1) {
      const int thread = std::countr_zero(others);
      thread_state& other = threads_[thread];
      if (other.disturbed || !other.polled.may_hold(word)) continue;
      other.disturbed = true;
      if ((idle_ >> thread & 1) != 0) {
        idle_ &= ~(1U << thread);
        ready_ |= within(order_->unfairness(), awake_ & ~idle_);
      }
    }
  }

  // Those of `candidates` that have waited at most `slack` turns more than any other.
  [[nodiscard]] unsigned within(unsigned slack, unsigned candidates) const {
    unsigned least = UINT32_MAX;
    for (unsigned rest = candidates; rest != 0; rest &= rest - 1) {
      least = std::min(least, threads_[std::countr_zero(rest)].turns);
    }
    for (int thread = 0; thread < max_threads; ++thread) {
      if (threads_[thread].turns - least > slack) candidates &= ~(1U << thread);
    }
    return candidates;
  }

  unsigned fair_choices() {
    if ((awake_ & ~idle_) != 0) return within(order_->unfairness(), awake_ & ~idle_);
    if (awake_ == 0) fail_stuck();
    const unsigned next = 1U << std::countr_zero(within(0, awake_));
    idle_ &= ~next;
    return next;
  }

  void dispatch(unsigned weight) {
    fibers::switch_to(std::has_single_bit(ready_) ? std::countr_zero(ready_)
                                                  : order_->pick(the_run.thread, ready_, weight));
  }

  void offer_switch(unsigned weight) {
    if (self().haste.is_spinning()) return;
    if (until_freeze_ != 0 && the_run.thread == 0 && --until_freeze_ == 0) {
      trace::note("frozen", nullptr);
      frozen_ = true;
      leave();
    }
    if (ready_ != bit()) dispatch(weight);
  }

  // The calling thread never runs again.
  void leave() {
    alive_ &= ~bit();
    awake_ &= ~bit();
    if (alive_ == 0) fibers::switch_to(main_thread);
    ready_ = fair_choices();
    dispatch(1);
  }

  [[noreturn]] void fail_stuck() const {
    if (frozen_) fail("not lock-free: the others wait for the frozen thread");
    fail("deadlock: %d threads poll in vain and %d sleep", std::popcount(awake_),
         std::popcount(alive_ & ~awake_));
  }

  scenario* scenario_ = nullptr;
  strategy* order_ = nullptr;
  std::array<thread_state, max_threads> threads_;
  // Sets of threads. Ready ones are awake and not idle.
  unsigned alive_ = 0;
  unsigned awake_ = 0;
  unsigned idle_ = 0;
  unsigned ready_ = 0;
  unsigned vain_turns_ = 0;
  unsigned until_freeze_ = 0;
  bool frozen_ = false;
  race_detector races_;
  address_map<vector_clock> released_;  // For each word, what acquiring its value gains.
};

}  // namespace

run_result explore(const scenario_entry& entry, uint64_t seed, strategy& order,
                   unsigned freeze_at) {
  static explorer the_explorer;
  return the_explorer.run(entry, seed, order, freeze_at);
}

}  // namespace grain::verify
