// What keeps a snapshot's nodes in place after their grace period. A scan of a ca_map uses one in
// place of the grace period, with its pins for the section: see persistent/detachable.h.
//
// The map has an era, which each snapshot ends. A node's `birth` is the era in which it was made,
// and its death is the era in which its grace period is found to be over. A reservation of
// era e keeps the nodes with birth <= e < death. These include all that its snapshot can reach:
//
//   - The snapshot ends era e after it has read its roots, so they and all under them have
//     birth <= e.
//   - It reads them, ends the era and sets the reservation in one QSBR section. Those nodes were
//     still linked when the section began, so their grace periods end after it: sift() then sees
//     the reservation, and a later era.
//
// Beyond them a reservation keeps only the garbage that was waiting when it was set. Nothing born
// later waits for it. A kept node is parked on a reservation, and sifted again when that is
// cancelled.
#pragma once

#include <grain/lib/thread.h>
#include <grain/trees/persistent/node.h>

#include <bit>
#include <new>

namespace grain::detail::persistent {

struct reservation {
  static constexpr uint64_t vacant = 0;
  static constexpr uint64_t claimed = UINT64_MAX;
  enum class loan_phase : uint8_t { none, lent, counted, returned };

  [[nodiscard]] bool is_of_this_thread() const noexcept {
    const thread_record* self = this_thread();
    return self != nullptr && taker.load(relaxed) == self->serial;
  }

  // A parker pushes and then reads `era`; vacate() writes `era` and then takes `parked`. All four
  // are seq_cst, so one of the two finds the node. They also order a snapshot's reads before the
  // free.
  atomic<uint64_t> era{claimed};
  atomic<node_header*> parked;
  reservation* next = nullptr;  // Reservations are reused, and freed only with the map.

  // A thread's serial number, or zero. Set only if lfca/extract.h may wait for the snapshot.
  atomic<uint64_t> taker;

  // For a clone: see lfca/loans.h.
  void* lent_roots = nullptr;
  atomic<loan_phase> loan;
  bool is_counted = false;

  // For resting calls: see lfca/resting.h.
  atomic<bool> is_for_rests;
  bool is_shown = false;
};

// For an owner that has no more use for a node. Returns whether it was the last, and must free it.
inline bool let_go_of(node_header& node) noexcept {
  // Acquire and release pair with themselves: the last owner sees every other one finish.
  return node.sharers.load(acquire) == 0 || node.sharers.fetch_sub(1, acq_rel) == 0;
}

class reservations {
 public:
  struct keeper {
    reservation* held;  // Null if there is none.
    uint64_t era;
  };

  // For the tree's move constructor.
  void take_over(reservations& other) noexcept {
    era_.store(other.era_.exchange(1, relaxed), relaxed);
    first_.store(other.first_.exchange(nullptr, relaxed), relaxed);
    left_to_clones_.store(other.left_to_clones_.exchange(false, relaxed), relaxed);
  }

  // For a new clone, whose own nodes must be younger than all that `loan` keeps.
  void begin_after(const reservation& loan) noexcept {
    era_.store(loan.era.load(relaxed) + 1, relaxed);
  }

  [[nodiscard]] GRAIN_INLINE uint64_t era() const noexcept { return era_.load(relaxed); }

  // A reservation that keeps nothing yet. Null if memory has run out.
  template <class Alloc>
  [[nodiscard]] reservation* claim(Alloc& alloc) noexcept {
    for (reservation* old = first(); old != nullptr; old = old->next) {
      uint64_t seen = old->era.load(relaxed);
      if (seen == reservation::vacant &&
          old->era.compare_exchange(seen, reservation::claimed, seq_cst, relaxed)) {
        return old;
      }
    }
    void* block = alloc.allocate(sizeof(reservation), alignof(reservation));
    if (block == nullptr) return nullptr;
    auto* fresh = ::new (block) reservation;
    fresh->next = first_.load(relaxed);
    // Release: pairs with the acquire in first(), for the reservation's fields.
    while (!first_.compare_exchange(fresh->next, fresh, release, relaxed)) {
    }
    return fresh;
  }

  // The caller is still in the section in which it read its roots.
  void set(reservation& own) noexcept { own.era.store(era_.fetch_add(1, relaxed), seq_cst); }

  // The same for roots that were read in `past`, which may be the present era.
  void set_to(reservation& own, uint64_t past) noexcept {
    own.era.store(past, seq_cst);
    era_.compare_exchange(past, past + 1, relaxed, relaxed);
  }

  // Ends a reservation, and returns the chain of nodes that it kept, for place().
  [[nodiscard]] static node_header* vacate(reservation& own) noexcept {
    own.era.store(reservation::vacant, seq_cst);
    return own.parked.exchange(nullptr, seq_cst);
  }

  template <class Free>
  void cancel(reservation& own, const Free& free) noexcept {
    place(vacate(own), free);
  }

  // Parks each node of a chain from vacate() on a reservation that keeps it, or calls free(node).
  template <class Free>
  GRAIN_NOINLINE void place(node_header* chain, const Free& free) noexcept {
    while (chain != nullptr) {
      node_header* node = std::exchange(chain, chain->next);
      const auto [held, kept] = keeper_of(node->birth, death_of(*node));
      if (held == nullptr) {
        if (let_go_of(*node)) {
          free(node);
        } else {
          left_to_clones_.store(true, relaxed);
        }
        continue;
      }
      node->next = held->parked.load(relaxed);
      while (!held->parked.compare_exchange(node->next, node, seq_cst, relaxed)) {
      }
      if (held->era.load(seq_cst) == kept) continue;
      for (node_header* late = held->parked.exchange(nullptr, seq_cst); late != nullptr;) {
        node_header* one = std::exchange(late, late->next);
        one->next = std::exchange(chain, one);
      }
    }
  }

  // Parks a node whose grace period is over, or calls free(node).
  template <class Free>
  GRAIN_INLINE void sift(node_header* node, const Free& free) noexcept {
    const uint64_t now = era();
    if (node->birth == now) return free(node);
    set_death(*node, now);
    node->next = nullptr;
    place(node, free);
  }

  // The first reservation that keeps the nodes of this birth and death.
  [[nodiscard]] keeper keeper_of(uint64_t birth, uint64_t death,
                                 bool even_for_rests = true) const noexcept {
    for (reservation* one = first(); one != nullptr; one = one->next) {
      const uint64_t kept = one->era.load(seq_cst);
      if (birth <= kept && kept < death && (even_for_rests || !one->is_for_rests.load(relaxed))) {
        return {one, kept};
      }
    }
    return {nullptr, 0};
  }

  // visit(reservation&) may free its argument.
  template <class Visit>
  void for_each(Visit visit) const noexcept {
    for (reservation* one = first(); one != nullptr;) visit(*std::exchange(one, one->next));
  }

  // Whether any is held other than for a clone or for calls that rested. Nobody is using the map.
  [[nodiscard]] bool any_for_snapshot() const noexcept {
    bool found = false;
    for_each([&](const reservation& one) {
      found = found ||
              (one.era.load(relaxed) != reservation::vacant && !one.is_for_rests.load(relaxed) &&
               one.loan.load(relaxed) == reservation::loan_phase::none);
    });
    return found;
  }

  // Whether garbage may be kept for long, or has gone to a clone that will free it.
  [[nodiscard]] bool may_keep_garbage() const noexcept {
    if (left_to_clones_.load(relaxed)) return true;
    const reservation* at = first();
    while (at != nullptr && at->era.load(relaxed) == reservation::vacant) at = at->next;
    return at != nullptr;
  }

 private:
  // A node whose grace period is over keeps its length of life where its retire list's link was.
  // One too long for that word counts as endless.
  static void set_death(node_header& node, uint64_t now) noexcept {
    const uint64_t life = now - node.birth;
    static_cast<qsbr::node&>(node) =
        std::bit_cast<qsbr::node>(life < UINTPTR_MAX ? static_cast<uintptr_t>(life) : UINTPTR_MAX);
  }
  static uint64_t death_of(const node_header& node) noexcept {
    const auto life = std::bit_cast<uintptr_t>(static_cast<const qsbr::node&>(node));
    return life < UINTPTR_MAX ? node.birth + life : reservation::claimed;
  }

  [[nodiscard]] reservation* first() const noexcept {
    return first_.load(acquire);  // Pairs with the release in claim().
  }

  atomic<uint64_t> era_{1};
  atomic<reservation*> first_;
  atomic<bool> left_to_clones_;
};

}  // namespace grain::detail::persistent
