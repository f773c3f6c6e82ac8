// ca_queue. With no relaxation its histories must be those of a priority queue. With both they must
// be those of a bag: each item comes out once, and a pop finds nothing only if there is nothing.
#include <grain/trees/ca_queue.h>

#include <array>
#include <bit>

#include "tests/trees/queue/eager_policy.h"
#include "tests/verify/history/linearizable.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

// Items are numbered below 64, and each four share a priority.
constexpr unsigned item_count = 64;
constexpr unsigned priority_of(unsigned item) { return item / 4; }

struct call : interval {
  bool is_push = false;
  bool succeeded = false;
  unsigned item = 0;
};

struct queue_model {
  fit apply(const call& made) {
    if (!made.succeeded) return made.is_push || present == 0 ? fit::reads : fit::no;
    const uint64_t bit = uint64_t{1} << made.item;
    if (!made.is_push) {
      if ((present & bit) == 0) return fit::no;
      if (is_strict && priority_of(std::countr_zero(present)) != priority_of(made.item)) {
        return fit::no;
      }
    }
    present ^= bit;
    return fit::writes;
  }
  [[nodiscard]] size_t mark() const { return present; }
  void undo(size_t earlier) { present = earlier; }
  [[nodiscard]] uint64_t hash() const { return bench::scramble(present); }

  bool is_strict;
  uint64_t present = 0;
};

struct flaky_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    return is_flaky && choose(4) == 0 ? nullptr : verify::allocate(size, align);
  }
  static void deallocate(void* block, size_t size, size_t /*align*/) noexcept {
    verify::deallocate(block, size);
  }

  bool is_flaky;
};

template <bool Relaxed>
class queue_scenario final : public scenario {
 public:
  queue_scenario() {
    the_machine.cpus = 2 + choose(2);
    for (unsigned i = 0; i < item_count; ++i) {
      const unsigned other = choose(i + 1);
      items_[i] = items_[other];
      items_[other] = i;
    }
    // The threads start with items in the tree and in the buffers of any CPU, or with none.
    const bool migrates = std::exchange(the_machine.migrates, choose(2) == 0);
    const unsigned pushes = choose(2) == 0 ? choose(4) : choose(24);
    for (unsigned i = 0; i < pushes; ++i) make_call(used_++, true);
    for (unsigned i = choose(pushes + 1); i != 0; --i) make_call(used_++, false);
    the_machine.migrates = migrates;
  }

  [[nodiscard]] int threads() const override { return threads_; }

  void run(int thread) override {
    for (unsigned i = 0; i < rounds; ++i) {
      if (thread * rounds + i == flush_at_) (void)queue_.flush();
      make_call(used_ + thread * rounds + i, (pushes_ >> (thread * rounds + i) & 1) != 0);
    }
  }

  void finish() override {
    require(queue_.check(), "the queue fails its own check");
    used_ += threads_ * rounds;
    while (make_call(used_++, false)) require(used_ < calls_.size(), "the queue never empties");

    std::vector<const call*> history;
    for (unsigned i = 0; i < used_; ++i) history.push_back(&calls_[i]);
    queue_model model{!Relaxed};
    require(linearization(history, model).search(100'000).answer == verdict::linearizable,
            "an item was lost, doubled, missed or out of order");
  }

 private:
  static constexpr unsigned rounds = 4;

  bool make_call(unsigned index, bool is_push) {
    call& made = calls_[index];
    made.is_push = is_push;
    made.invoked = timestamp();
    if (is_push) {
      made.item = items_[index];
      made.succeeded = queue_.push(priority_of(made.item), made.item) == status::ok;
    } else if (const auto popped = queue_.pop()) {
      require(popped->key == priority_of(popped->value), "an item changed its priority");
      made.item = popped->value;
      made.succeeded = true;
    }
    made.returned = timestamp();
    return made.succeeded;
  }

  using policy = test::eager_queue_policy<Relaxed, Relaxed, 4>;
  ca_queue<unsigned, unsigned, less, flaky_allocator, policy> queue_{
      flaky_allocator{choose(4) == 0}};
  const int threads_ = 2 + int(choose(2));
  const unsigned pushes_ = choose(1U << 3 * rounds);  // A bit for each call of each thread.
  const unsigned flush_at_ = choose(6 * rounds);
  std::array<unsigned, item_count> items_{};
  std::array<call, 2 * size_t{item_count}> calls_;
  unsigned used_ = 0;
};

// Two threads each push and then pop, with no clock to order them. The queue is never empty during
// a pop, though its one item may be the other thread's, in another base or buffer.
template <bool Relaxed>
class queue_litmus final : public scenario {
 public:
  queue_litmus() {
    const unsigned count = choose(16);
    for (unsigned item = 0; item < count; ++item) push(item);
    for (unsigned item = 0; item < count; ++item) pop();
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    push(priorities_[thread]);
    pop();
  }

  void finish() override { require(!queue_.pop(), "an item was doubled"); }

 private:
  void push(unsigned item) { require(queue_.push(item, item) == status::ok, "a push failed"); }
  void pop() { require(queue_.pop().has_value(), "a pop missed an item"); }

  using policy = test::eager_queue_policy<Relaxed, Relaxed, 4>;
  ca_queue<unsigned, unsigned, less, flaky_allocator, policy> queue_{flaky_allocator{false}};
  const std::array<unsigned, 2> priorities_{choose(16), choose(16)};
};

constexpr plan quick{.model = 5'000, .random = 10'000, .programs = 2, .bound = 1};

const std::array added{
    add<queue_scenario<true>>("ca_queue", quick),
    add<queue_scenario<false>>("ca_queue_strict", quick),
    add<queue_litmus<true>>("ca_queue_litmus", {.model = 3'000}),
    add<queue_litmus<false>>("ca_queue_strict_litmus", {.model = 1'500}),
};

}  // namespace
}  // namespace grain::verify
