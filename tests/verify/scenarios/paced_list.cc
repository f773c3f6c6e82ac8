// The two ways in which a list frees objects with no whole grace period: past a section that rests,
// and at once when a structure has no reader. The heap reports a use after free, and the race
// detector a free that is not ordered after a use.
#include <grain/sync/per_cpu_retire_list.h>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

struct object : qsbr::node {
  static object* make() { return ::new (allocate(sizeof(object), alignof(object))) object; }
  static void destroy(qsbr::node* old) { deallocate(old, sizeof(object)); }

  void use() const { require(number == 42, "a reader saw a damaged object"); }

  int number = 42;
};

// Thread 0 replaces two objects again and again, and the others read them.
class replacing : public scenario {
 public:
  ~replacing() override {
    garbage.drain(object::destroy);
    for (auto& one : current) object::destroy(one.load(relaxed));
  }

  [[nodiscard]] int threads() const override { return threads_; }

  void run(int thread) override {
    for (int round = 0; round < 2; ++round) {
      if (thread != 0) {
        read();
        continue;
      }
      for (auto& one : current) garbage.retire(one.exchange(object::make(), acq_rel));
      collect();
    }
  }

 protected:
  virtual void read() = 0;
  virtual void collect() = 0;

  atomic<object*> current[2] = {atomic<object*>(object::make()), atomic<object*>(object::make())};
  detail::paced_list garbage;

 private:
  const int threads_ = 2 + int(choose(4) == 0);
};

class resting_scenario final : public replacing {
 public:
  static inline goal goals[] = {{"an object is spared for a section that rests"},
                                {"a section wakes and goes on with its pointers"}};

 private:
  void read() override {
    const detail::read_section online(this);
    detail::section_rest rest(online);
    for (int n = 0; n < 2; ++n) {
      const object* shown = current[0].load(acquire);
      const object* other = current[1].load(acquire);
      rest.keeping(shown, nullptr, [&] { shown->use(); });
      if (!rest.must_start_over()) {
        reach(goals[1]);
        other->use();
      }
      step();
      shown->use();
    }
  }

  void collect() override {
    const detail::sparing_shown free_one{[](qsbr::node* old) { object::destroy(old); }};
    if (garbage.collect(this, 0, SIZE_MAX, free_one) % 2 == 1) reach(goals[0]);
  }
};

class unread_scenario final : public replacing {
 public:
  static inline goal goals[] = {{"objects are freed at once"}};

 private:
  void read() override {
    if (choose(8) == 0) readers_.stop();
    const auto enter_and_load = [&] {
      const detail::counted_section online(readers_, this);
      const object* seen = current[0].load(acquire);
      step();
      seen->use();
      return seen;
    };
    if (choose(3) != 0) return (void)enter_and_load();
    const qsbr::section outer;
    const object* seen = enter_and_load();
    step();
    seen->use();
  }

  void collect() override {
    if (garbage.collect_unread(this, readers_, SIZE_MAX, object::destroy) != 0) reach(goals[0]);
  }

  detail::reader_count readers_;
};

const bool added[] = {
    add<resting_scenario>("section_rest",
                          {.model = 10'000, .random = 5'000, .goals = resting_scenario::goals}),
    add<unread_scenario>("reader_count",
                         {.model = 5'000, .random = 5'000, .goals = unread_scenario::goals}),
};

}  // namespace
}  // namespace grain::verify
