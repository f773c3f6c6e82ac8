// Where a transaction shows all its changes at once, while it writes them into their nodes one by
// one. transactor.h has the protocol.
//
// A node has no room for a pointer to the list of changes. It has the number of a seat on this
// board, which one transaction holds at a time, and only while it waits for nothing. There is one
// seat until two transactions meet, and then one for each CPU.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/sync/per_cpu.h>
#include <grain/sync/tatas_lock.h>
#include <grain/trees/cf/retirable.h>
#include <grain/trees/common/merge_sort.h>
#include <grain/trees/node/sorted_keys.h>

#include <new>

namespace grain::detail::cf {

// What a node holds.
struct content {
  uintptr_t word = 0;  // The value's bytes, or the address of its box.
  bool live = false;
};

// The changes of one transaction. They follow it, and never change once it is shown.
class commit : public retirable {
  struct change {
    uintptr_t node;
    content after;
  };

 public:
  // With room for `count` changes. Null if memory has run out.
  template <class Alloc>
  static commit* create(Alloc& alloc, size_t count) noexcept {
    void* const block = alloc.allocate(bytes_for(count), alignof(commit));
    return block != nullptr ? ::new (block) commit(count) : nullptr;
  }

  template <class Alloc>
  void destroy(Alloc& alloc) noexcept {
    alloc.deallocate(this, bytes_for(count_), alignof(commit));
  }

  void add(const retirable* node, content after) noexcept {
    ::new (changes_ + added_++) change{reinterpret_cast<uintptr_t>(node), after};
  }

  // Call it after the last add().
  void sort() noexcept {
    changes_ = detail::merge_sort(changes_, changes_ + count_, count_,
                                  [](const change& a, const change& b) { return a.node < b.node; });
  }

  // Null if it leaves the node alone.
  [[nodiscard]] const content* change_to(const retirable* node) const noexcept {
    const auto wanted = reinterpret_cast<uintptr_t>(node);
    const size_t i =
        partition_point(0, count_, [&](size_t n) { return changes_[n].node < wanted; });
    return i != count_ && changes_[i].node == wanted ? &changes_[i].after : nullptr;
  }

 private:
  explicit commit(size_t count) noexcept
      : retirable(kind::commit), count_(count), changes_(reinterpret_cast<change*>(this + 1)) {}

  static size_t bytes_for(size_t count) noexcept {
    return sizeof(commit) + (count > short_sort ? 2 : 1) * count * sizeof(change);
  }

  const size_t count_;
  size_t added_ = 0;
  change* changes_;
};

class commit_board {
 public:
  template <class Alloc>
  [[nodiscard]] uint16_t take_seat(Alloc& alloc) noexcept {
    if (!more_.is_allocated()) {
      if (first_.taken.try_lock()) return 0;
      if (!more_.allocate(alloc)) return first_.taken.lock(), 0;
    }
    // The holder of this CPU's seat may have been preempted.
    const size_t seats = min_of(more_.all().size(), size_t{UINT16_MAX});
    const size_t own = grain_host_here().cpu;
    for (backoff wait;; wait.pause()) {
      for (size_t turn = 0; turn < seats; ++turn) {
        const size_t i = (own + turn) % seats;
        if (more_.all()[i].taken.try_lock()) return static_cast<uint16_t>(i + 1);
      }
    }
  }

  void show(uint16_t number, const commit* changes) noexcept {
    // Release: pairs with the acquire in change_to(), for the changes and for their nodes' marks.
    seat_at(number).shown.store(changes, release);
  }

  void leave_seat(uint16_t number) noexcept {
    seat& own = seat_at(number);
    own.shown.store(nullptr, release);  // Pairs with change_to(), for the nodes' new contents.
    own.taken.unlock();
  }

  // What the transaction that is shown in that seat makes of the node, or null. It needs a read
  // section.
  [[nodiscard]] const content* change_to(const retirable* node, uint16_t number) noexcept {
    // Acquire: pairs with the releases in show() and leave_seat().
    const commit* const changes = seat_at(number).shown.load(acquire);
    return changes != nullptr ? changes->change_to(node) : nullptr;
  }

  // For the owner's move constructor and its destructor. Nobody uses the board meanwhile.
  void take_over(commit_board& other) noexcept { more_.take_over(other.more_); }
  template <class Alloc>
  void deallocate(Alloc& alloc) noexcept {
    more_.deallocate(alloc);
  }

 private:
  struct seat {
    tatas_lock taken;
    atomic<const commit*> shown;
  };

  seat& seat_at(uint16_t number) noexcept {
    return number == 0 ? first_ : more_.all()[number - 1U];
  }

  seat first_;
  per_cpu<seat> more_;
};

}  // namespace grain::detail::cf
