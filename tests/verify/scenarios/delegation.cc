// The delegation locks, with queues so short that they fill and turns so short that they end.
#include <grain/sync/ccsynch_lock.h>
#include <grain/sync/hqd_lock.h>
#include <grain/sync/qd_lock.h>

#include <array>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

template <delegation_lock Lock>
class delegation_scenario final : public scenario {
 public:
  delegation_scenario() { the_machine.migrates = choose(2) == 0; }

  [[nodiscard]] int threads() const override { return users; }

  void run(int thread) override {
    for (int round = 0; round < rounds; ++round) {
      // A thread's word tells who is running a section.
      const auto section = [this, thread, round] {
        require(next_[thread]++ == round, "a section ran twice or out of order");
        step();
        ++total_;
        for (caller& each : callers_) {
          if (each.word.load(relaxed) == grain_host_thread()) ++each.sections_run;
        }
        return round;
      };
      caller& self = callers_[thread];
      self.word.store(grain_host_thread(), relaxed);
      self.sections_run = 0;
      if ((waits_ >> (thread * rounds + round) & 1) != 0) {
        require(lock_.delegate_and_wait(section) == round, "a result went astray");
        require(next_[thread] == round + 1, "a wait ended before its section");
      } else {
        lock_.delegate(section);
      }
      require(self.sections_run <= Lock::max_help + 1, "a thread helped without bound");
    }
  }

  void finish() override {
    require(total_ == users * rounds, "a section was lost");
    require(!lock_.is_locked(), "the lock was left held");
  }

 private:
  static constexpr int users = 3;
  static constexpr int rounds = 3;

  struct caller {
    atomic<void**> word;
    unsigned sections_run = 0;
  };

  Lock lock_;
  int total_ = 0;
  std::array<int, users> next_{};
  std::array<caller, users> callers_;
  const unsigned waits_ = choose(1U << users * rounds);
};

constexpr plan quick{.model = 5'000, .random = 5'000, .programs = 2, .bound = 1};

const std::array added{
    add<delegation_scenario<basic_qd_lock<2>>>("qd_lock", quick),
    add<delegation_scenario<basic_hqd_lock<2, 2>>>("hqd_lock", quick),
    add<delegation_scenario<basic_ccsynch_lock<1, 2>>>("ccsynch_lock", quick),
};

}  // namespace
}  // namespace grain::verify
