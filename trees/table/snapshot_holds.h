// What keeps a snapshot's blobs after their grace period. lfca/reservations.h does that for nodes,
// which have room for the era of their death. A blob records only that of its birth.
//
// Each snapshot ends an era, in the read section in which it read its roots. So its blobs were born
// in that era or before, and its hold is set before their grace periods end. A ripe blob is parked
// on the newest hold that is not older than it. No newer snapshot can show it, so when that hold is
// cancelled the blob goes to the next older one, or is freed.
#pragma once

#include <grain/trees/table/account.h>
#include <grain/trees/table/cell.h>

namespace grain::detail::table {

class snapshot_holds {
 public:
  struct hold {
    static constexpr uint64_t vacant = 0;
    static constexpr uint64_t busy = UINT64_MAX;  // Taken, but it keeps nothing.

    // sift() pushes and then reads `era`; cancel() writes `era` and then takes `parked`. All four
    // are seq_cst, so one of the two finds the blob. They also order a snapshot's reads before the
    // free.
    atomic<uint64_t> era{busy};
    atomic<blob*> parked;
    hold* next = nullptr;  // Holds are reused, and freed only with the table.
  };

  // For a new blob. Once the eras outgrow it, blobs seem older than they are, which is safe.
  [[nodiscard]] uint32_t birth() const noexcept {
    const uint64_t now = era_.load(relaxed);
    return now < UINT32_MAX ? static_cast<uint32_t>(now) : UINT32_MAX;
  }

  // A hold that keeps nothing yet. Null if memory has run out.
  [[nodiscard]] hold* claim(account& memory) noexcept;

  // The caller is still in the section in which it read its roots.
  void set(hold& own) noexcept { own.era.store(era_.fetch_add(1, relaxed), seq_cst); }

  // Each returns a chain of the blobs that no snapshot needs.
  [[nodiscard]] blob* cancel(hold& own) noexcept;
  [[nodiscard]] blob* sift(blob* ripe) noexcept {
    ripe->next = nullptr;
    return first() == nullptr ? ripe : park(ripe, hold::busy);
  }

  [[nodiscard]] bool any() const noexcept;

  // For the table's destructor.
  void give_back(account& memory) noexcept;

 private:
  [[nodiscard]] hold* first() const noexcept {
    return first_.load(acquire);  // Pairs with the release in claim().
  }

  // Only snapshots of eras below `before` can show the blobs of `chain`.
  blob* park(blob* chain, uint64_t before) noexcept;

  atomic<uint64_t> era_{1};
  atomic<hold*> first_;
};

}  // namespace grain::detail::table
