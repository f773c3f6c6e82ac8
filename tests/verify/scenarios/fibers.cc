// Read sections as fibers use them: they overlap on one thread, end in any order, and end on
// another thread, perhaps after their own has ended.
#include <grain/lib/optional.h>
#include <grain/sync/read_section.h>
#include <grain/sync/scoped_period.h>

#include <utility>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

template <class T, class... Args>
T* make(Args&&... args) {
  return ::new (allocate(sizeof(T), alignof(T))) T(std::forward<Args>(args)...);
}

template <class T>
void destroy(T* object) {
  object->~T();
  deallocate(object, sizeof(T));
}

// What a fiber has while it is parked in a call.
struct parked_reader {
  explicit parked_reader(const atomic<int*>& shared)
      : online(&shared), seen(shared.load(acquire)) {}
  ~parked_reader() {
    step();
    require(*seen == 42, "a reader saw a damaged object");
  }

  detail::read_section online;
  const int* seen;
};

class read_section_scenario final : public scenario {
 public:
  ~read_section_scenario() override { destroy(current_.load(relaxed)); }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    if (thread == 0) return replace();
    // Sections in another structure, which may fill the slots of the thread's record.
    optional<detail::read_section> elsewhere[detail::section_slots::in_record];
    for (unsigned n = 0; n < crowd_; ++n) elsewhere[n].emplace(this);
    auto* first = make<parked_reader>(current_);
    auto* second = make<parked_reader>(current_);
    destroy(first);
    if (moves_) second = moving_.exchange(second, acq_rel);
    if (second != nullptr) destroy(second);
    const parked_reader next(current_);
  }

  void finish() override {
    if (parked_reader* left = moving_.load(relaxed)) destroy(left);
    for (int* old : unfreed_) {
      if (old != nullptr) destroy(old);
    }
  }

 private:
  // It never waits, since a reader may stay parked to the end.
  void replace() {
    for (int*& old : unfreed_) {
      old = current_.exchange(make<int>(42), acq_rel);
      if (period_elapses()) destroy(std::exchange(old, nullptr));
    }
  }

  [[nodiscard]] bool period_elapses() const {
    if (choose(2) == 0) {
      const auto period = qsbr::grace_period::start();
      return period.elapsed() || period.elapsed();
    }
    auto period = detail::scoped_period::start();
    return period.elapsed(&current_, false) || period.elapsed(&current_, choose(2) == 0);
  }

  const unsigned crowd_ = choose(8) == 0 ? detail::section_slots::in_record - choose(2) : 0;
  const bool moves_ = choose(2) == 0;
  atomic<int*> current_{make<int>(42)};
  atomic<parked_reader*> moving_;
  int* unfreed_[2] = {};
};

const bool added = add<read_section_scenario>("read_section", {.model = 10'000, .random = 5'000});

}  // namespace
}  // namespace grain::verify
