// Starts and stops the slots' relaxations, and gives each slot buffers for as long as it needs
// them.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/sync/lockable.h>

#include <utility>

namespace grain::detail::queue {

template <class Store>
class regulator : public Store {
  using slot = typename Store::slot;

 public:
  using Store::slots;
  using Store::Store;
  using Store::tree;

  // How many slots have buffers. A slot is counted before it gets an item, and until it has none.
  [[nodiscard]] size_t equipped() const noexcept { return equipped_.load(relaxed); }

  // Brings a slot's buffers in line with its relaxations. Without memory, those do not start, and
  // items stay where they are.
  GRAIN_NOINLINE void adjust(slot& any) noexcept {
    assert_locked(any.lock);
    const bool is_relaxed = any.batching.level() != 0 || any.buffering.level() != 0;
    if (any.held == nullptr) {
      if (!is_relaxed) return;
      any.held = tree.context.template create<typename slot::buffers_type>();
      if (any.held != nullptr) return (void)equipped_.fetch_add(1, relaxed);
      any.batching.stop();
      any.buffering.stop();
      return;
    }
    if (any.batching.level() == 0) {
      this->give_back_batch(any);
      any.held->found_none = false;
    }
    if (any.buffering.level() == 0) this->spill(any, 0);
    if (is_relaxed || any.has_items()) return;
    tree.context.destroy(std::exchange(any.held, nullptr));
    equipped_.fetch_sub(1, relaxed);
  }

  void stop(slot& any) noexcept {
    any.batching.stop();
    any.buffering.stop();
    adjust(any);
  }

  // Scores move only when a slot uses the tree, which an idle one never does and a relaxed one
  // seldom. This ends the relaxations that they would leave on.
  GRAIN_NOINLINE void review_all(slot& mine) noexcept {
    assert_locked(mine.lock);
    mine.calls = 0;
    if (equipped() == 0) return;
    uint64_t others = 0;
    bool is_alone = true;
    for (slot& each : slots()) {
      if (&each == &mine) continue;
      others += each.pushes.load(relaxed) + each.pops.load(relaxed);
      if (each.lock.try_lock()) {
        review(each);
        each.lock.unlock();
      } else {
        is_alone = false;
      }
    }
    if (std::exchange(mine.others_at_review, others) == others && is_alone) return stop(mine);
    review(mine);
  }

 private:
  // Stops relaxing an operation that the slot has not seen since its last review.
  void review(slot& any) noexcept {
    if (any.held == nullptr) return;
    const uint64_t pushes = any.pushes.load(relaxed);
    const uint64_t pops = any.pops.load(relaxed);
    if (std::exchange(any.pushes_at_review, pushes) == pushes) any.buffering.stop();
    if (std::exchange(any.pops_at_review, pops) == pops) {
      any.batching.stop();
      this->spill(any, 0);
    }
    adjust(any);
  }

  atomic<size_t> equipped_;
};

}  // namespace grain::detail::queue
