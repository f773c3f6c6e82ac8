// Reclamation and the slab allocator.
#include <grain/alloc/placed_allocator.h>
#include <grain/alloc/slab/chunk.h>
#include <grain/alloc/slab_allocator.h>
#include <grain/alloc/slab_heap.h>
#include <grain/sync/paced_list.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/retire_list.h>

#include <array>
#include <optional>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

struct object : qsbr::node {
  int payload = 42;

  static object* make() { return ::new (allocate(sizeof(object), alignof(object))) object; }
  static void reclaim(qsbr::node* dead) { deallocate(static_cast<object*>(dead), sizeof(object)); }
};

// Threads replace one shared object, and read it in every kind of section. The heap reports a use
// after its free, and the race detector a free that is not ordered after a use.
class replacing_scenario : public scenario {
 public:
  ~replacing_scenario() override { object::reclaim(current_.load(relaxed)); }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    for (int round = 0; round < 2; ++round) {
      if (thread < writers_) {
        dispose(current_.exchange(object::make(), acq_rel));
      } else {
        read(styles_[thread] >> 2 * round & 3);
      }
    }
  }

 private:
  virtual void dispose(object* unlinked) = 0;

  static void use(const object* seen) {
    step();
    require(seen->payload == 42, "a reader saw a damaged object");
  }

  void read(unsigned style) {
    qsbr::section outer;
    const object* seen = current_.load(acquire);
    if (style == 1) {
      qsbr::section inner;
      inner.quiescent();  // It must not give up `seen`.
      use(current_.load(acquire));
    }
    use(seen);
    if (style == 2) {
      outer.quiescent();
      use(current_.load(acquire));
    }
  }

  atomic<object*> current_{object::make()};
  const int writers_ = 1 + int(choose(2));
  const std::array<unsigned, 3> styles_{choose(16), choose(16), choose(16)};
};

class synchronize_scenario final : public replacing_scenario {
  void dispose(object* unlinked) override {
    qsbr::synchronize();
    object::reclaim(unlinked);
  }
};

class retire_scenario final : public replacing_scenario {
  void finish() override {
    retired_.collect(object::reclaim);
    retired_.collect(object::reclaim);
    require(retired_.backlog() == 0, "threads that have ended hold garbage back");
  }

  void dispose(object* unlinked) override {
    if (inside_section_) {
      const qsbr::section online;
      retire(unlinked);
    } else {
      retire(unlinked);
    }
  }

  void retire(object* unlinked) {
    retired_.retire(unlinked);
    retired_.collect(object::reclaim);
  }

  qsbr::retire_list retired_;
  const bool inside_section_ = choose(2) == 0;
};

class paced_scenario final : public replacing_scenario {
  void finish() override {
    retired_.collect_all(this, object::reclaim);
    require(retired_.backlog() == 0, "threads that have ended hold garbage back");
  }

  void dispose(object* unlinked) override {
    retired_.retire(unlinked);
    if (retired_.is_due(batch_)) retired_.collect(this, batch_, 1, object::reclaim);
  }

  detail::paced_list retired_;
  const size_t batch_ = 1 + choose(3);
};

// Threads allocate, swap their blocks with each other, and free what they get. A block that is
// handed out twice, or reused without ordering, is a race on its content.
template <bool Stalls, bool Placed = false, bool Small = false>
class slab_scenario final : public scenario {
 public:
  // With `Stalls`, waiters soon give up on a lock's holder.
  slab_scenario() { the_machine.impatient = the_machine.impatient || Stalls; }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    for (int round = 0; round < 3; ++round) {
      auto* block =
          static_cast<size_t*>(Placed ? placed_block() : slab_allocator().allocate(size_, 8));
      block[0] = block[1] = size_;
      free_block(passed_.exchange(block, acq_rel));
      if (thread == 0 && round == trim_round_) slab_allocator::trim();
    }
  }

  void finish() override {
    free_block(passed_.load(relaxed));
    slab_allocator::trim();
    require(slab_allocator::stats().in_use == 0, "the slab heap lost a block");
  }

 private:
  // From a node, or from the interleaved home, which follows the nodes.
  [[nodiscard]] void* placed_block() const {
    const unsigned home = choose(the_machine.nodes + 1);
    void* block = home == the_machine.nodes ? placed_allocator::interleaved().allocate(size_, 8)
                  : choose(4) != 0          ? placed_allocator::on_node(home).allocate(size_, 8)
                                            : slab_allocator().allocate_on(home, size_, 8);
    require(detail::slab::host_chunk_of(block).home == home, "a block is in the wrong place");
    return block;
  }

  void free_block(size_t* block) const {
    if (block == nullptr) return;
    require(block[0] == size_ && block[1] == size_, "a block was overwritten while in use");
    slab_allocator().deallocate(block, size_, 8);
  }

  // A small block of another CPU goes home in a batch, not into the cache.
  const size_t size_ = Small ? size_t{16} << choose(2) : size_t{256} << 3 * choose(4);
  const int trim_round_ = int(choose(6));
  atomic<size_t*> passed_;
};

goal heap_goals[] = {{"an allocation is refused"}, {"a block is freed by another thread"}};

// The same on a heap of its own, on the host's pages or in a region, with room for a few blocks.
class slab_heap_scenario final : public scenario {
 public:
  slab_heap_scenario() {
    if (region_ != nullptr) {
      heap_.emplace(region_, region_size, room_ * size_);
    } else {
      heap_.emplace(slab_options{.limit = room_ * size_, .interleave = choose(2) == 0});
    }
  }

  ~slab_heap_scenario() override {
    heap_.reset();
    if (region_ != nullptr) deallocate(region_, region_size);
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    for (int round = 0; round < 3; ++round) {
      auto* block = static_cast<int*>(heap_->allocator().allocate(size_, 8));
      if (block == nullptr) {
        reach(heap_goals[0]);
      } else {
        require(held_.fetch_add(1, acq_rel) < room_, "the heap passed its limit");
        block[0] = block[1] = thread;
      }
      free_block(passed_.exchange(block, acq_rel), thread);
      if (thread == 0 && round == trim_round_) heap_->trim();
    }
  }

  void finish() override {
    free_block(passed_.load(relaxed), 0);
    require(heap_->stats().in_use == 0, "the heap lost a block");
    for (size_t i = 0; i < room_; ++i) {
      require(heap_->allocator().allocate(size_, 8) != nullptr, "the heap lost some of its limit");
    }
    require(heap_->allocator().allocate(size_, 8) == nullptr, "the heap passed its limit");
  }

 private:
  static constexpr size_t region_size = size_t{512} << 10;

  void free_block(int* block, int thread) {
    if (block == nullptr) return;
    require(block[0] == block[1], "a block was overwritten while in use");
    if (block[0] != thread) reach(heap_goals[1]);
    held_.fetch_sub(1, acq_rel);
    heap_->allocator().deallocate(block, size_, 8);
  }

  const size_t size_ = size_t{16} << 4 * choose(4);
  const size_t room_ = 1 + choose(4);
  const int trim_round_ = int(choose(6));
  void* const region_ = choose(2) == 0 ? allocate(region_size, 8) : nullptr;
  std::optional<slab_heap> heap_;
  atomic<size_t> held_;
  atomic<int*> passed_;
};

const std::array added{
    add<synchronize_scenario>("qsbr",
                              {.model = 30'000, .random = 10'000, .programs = 8, .bound = 1}),
    add<retire_scenario>(
        "retire_list",
        {.model = 20'000, .random = 10'000, .programs = 8, .bound = 1, .freezes = 50}),
    add<paced_scenario>("paced_list", {.model = 10'000, .random = 5'000, .freezes = 50}),
    add<slab_scenario<false>>("slab", {.model = 2'000, .random = 2'000}),
    add<slab_scenario<true>>("slab_stalls", {.model = 500, .random = 1'000, .freezes = 12}),
    add<slab_scenario<false, true>>("slab_placed", {.model = 200, .random = 500}),
    add<slab_scenario<false, false, true>>("slab_small", {.model = 200, .random = 500}),
    add<slab_heap_scenario>("slab_heap", {.model = 1'000, .random = 1'000, .goals = heap_goals}),
};

}  // namespace
}  // namespace grain::verify
