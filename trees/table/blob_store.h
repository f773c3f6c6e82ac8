// Making the blobs of long values, and freeing them once no reader can be copying them.
#pragma once

#include <grain/sync/per_cpu_retire_list.h>
#include <grain/trees/table/account.h>
#include <grain/trees/table/cell.h>
#include <grain/trees/table/snapshot_holds.h>

namespace grain::detail::table {

class blob_store {
 public:
  explicit blob_store(account& memory) noexcept : memory_(memory) {}
  ~blob_store();

  // Blobs are read in the sections of the table's tree, which has this scope.
  void serve(const void* scope) noexcept { retired_.serve(scope); }
  [[nodiscard]] const void* scope() const noexcept { return retired_.readers(); }

  // Null if memory has run out.
  [[nodiscard]] blob* make(bytes_view text) noexcept;

  // For a blob that no other thread can be reading. Null is allowed.
  void destroy(blob* unseen) noexcept {
    if (unseen != nullptr) memory_.deallocate(unseen, unseen->footprint, alignof(blob));
  }

  // For one that has left the tree. It never waits.
  void retire(blob* replaced) noexcept;

  // For one whose grace period is over. A snapshot may keep it for longer.
  void release(blob* ripe) noexcept;

  // Ends a snapshot's hold, and frees what only that kept.
  void let_go(snapshot_holds::hold& own) noexcept { destroy_chain(holds_.cancel(own)); }

  [[nodiscard]] snapshot_holds& holds() noexcept { return holds_; }

  // Frees all that it can without waiting. Returns whether there was any.
  bool collect() noexcept;

  [[nodiscard]] bool has_backlog() const noexcept { return retired_.backlog() != 0; }

 private:
  auto reclaimer() noexcept;
  void destroy_chain(blob* chain) noexcept;

  account& memory_;
  snapshot_holds holds_;
  per_cpu_retire_list retired_;
};

}  // namespace grain::detail::table
