// What keeps a snapshot's nodes in place after their grace period.
//
// The map has an era, which each snapshot ends. A node's `birth` is the era in which it was made,
// and when its grace period is over its `version` becomes the era of its death. A reservation of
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

#include <grain/trees/lfca/nodes.h>

#include <new>

namespace grain::detail::lfca {

struct reservation {
  static constexpr uint64_t vacant = 0;
  static constexpr uint64_t claimed = UINT64_MAX;

  // A parker pushes and then reads `era`; cancel() writes `era` and then takes `parked`. All four
  // are seq_cst, so one of the two finds the node. They also order a snapshot's reads before the
  // free.
  atomic<uint64_t> era{claimed};
  atomic<node_header*> parked;
  reservation* next = nullptr;  // Reservations are reused, and freed only with the map.
};

class reservations {
 public:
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

  template <class Free>
  void cancel(reservation& own, const Free& free) noexcept {
    own.era.store(reservation::vacant, seq_cst);
    place(own.parked.exchange(nullptr, seq_cst), free);
  }

  // Parks a node whose grace period is over, or calls free(node).
  template <class Free>
  GRAIN_INLINE void sift(node_header* node, const Free& free) noexcept {
    const uint64_t now = era();
    if (node->birth == now) return free(node);
    node->version = now;
    node->next = nullptr;
    place(node, free);
  }

  // For the map's destructor.
  template <class Alloc>
  void give_back(Alloc& alloc) noexcept {
    for (reservation* old = first(); old != nullptr;) {
      alloc.deallocate(std::exchange(old, old->next), sizeof(reservation), alignof(reservation));
    }
  }

  [[nodiscard]] bool any() const noexcept {
    const reservation* at = first();
    while (at != nullptr && at->era.load(relaxed) == reservation::vacant) at = at->next;
    return at != nullptr;
  }

 private:
  [[nodiscard]] reservation* first() const noexcept {
    return first_.load(acquire);  // Pairs with the release in claim().
  }

  template <class Free>
  GRAIN_NOINLINE void place(node_header* chain, const Free& free) noexcept {
    while (chain != nullptr) {
      node_header* node = std::exchange(chain, chain->next);
      reservation* keeper = first();
      uint64_t kept = 0;
      for (; keeper != nullptr; keeper = keeper->next) {
        kept = keeper->era.load(seq_cst);
        if (node->birth <= kept && kept < node->version) break;
      }
      if (keeper == nullptr) {
        free(node);
        continue;
      }
      node->next = keeper->parked.load(relaxed);
      while (!keeper->parked.compare_exchange(node->next, node, seq_cst, relaxed)) {
      }
      if (keeper->era.load(seq_cst) == kept) continue;
      for (node_header* late = keeper->parked.exchange(nullptr, seq_cst); late != nullptr;) {
        node_header* one = std::exchange(late, late->next);
        one->next = std::exchange(chain, one);
      }
    }
  }

  atomic<uint64_t> era_{1};
  atomic<reservation*> first_;
};

}  // namespace grain::detail::lfca
