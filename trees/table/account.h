// A table's allocator: it counts every byte, and keeps to the limit.
//
// Bytes are drawn from one shared total, which never passes the limit, a chunk at a time. What is
// drawn and not yet spent is the credit of a CPU, so most allocations write only that CPU's line:
//
//     bytes in use = drawn - the sum of the credits
//
// There is one credit until two threads first collide on it. Before it refuses, it calls in every
// credit. The counts guard no data, so all are relaxed.
//
// The top of the limit may be set aside for scans, so that a table that is full can still be read.
#pragma once

#include <grain/alloc/placed_allocator.h>
#include <grain/lib/atomic.h>
#include <grain/sync/per_cpu.h>
#include <grain/trees/table.h>
#include <grain/trees/table/open_scans.h>

namespace grain::detail::table {

// The user's callbacks, or the slab allocator.
class memory_source {
 public:
  explicit memory_source(const grain_table_options& options) noexcept;

  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept;
  [[nodiscard]] void* allocate_on(unsigned node, size_t size, size_t align) const noexcept;
  void deallocate(void* block, size_t size, size_t align) const noexcept;

 private:
  decltype(grain_table_options::allocate) allocate_;
  decltype(grain_table_options::deallocate) deallocate_;
  void* context_;
  placed_allocator slab_;
};

class account {
 public:
  // `spent` is the table's own block.
  account(const grain_table_options& options, size_t spent, bool scans_allocate,
          const open_scans& scans) noexcept;
  ~account();

  [[nodiscard]] void* allocate(size_t size, size_t align) noexcept;
  [[nodiscard]] void* allocate_on(unsigned node, size_t size, size_t align) noexcept;
  void deallocate(void* block, size_t size, size_t align) noexcept;

  [[nodiscard]] size_t used() const noexcept;

  // Whether some of what is set aside for scans is in use.
  [[nodiscard]] bool is_overdrawn() const noexcept {
    return store_limit_ != limit_ && drawn_.load(relaxed) > store_limit_;
  }

  // Whether a refusal is final, with no search for garbage.
  [[nodiscard]] bool fails_fast() const noexcept { return fails_fast_; }

  [[nodiscard]] bool is_contended() const noexcept { return credits_.is_allocated(); }

  [[nodiscard]] const memory_source& source() const noexcept { return source_; }

 private:
  atomic<size_t>& own_credit() noexcept;
  void call_in(atomic<size_t>& credit) noexcept;
  template <class Obtain>
  void* allocate_with(size_t size, size_t align, Obtain obtain) noexcept;
  bool charge(size_t size) noexcept;
  bool draw(size_t size, size_t ceiling) noexcept;
  void refund(size_t size) noexcept;

  // These two are written often, and so are kept apart from the rest.
  atomic<size_t> drawn_;
  atomic<size_t> shared_credit_;
  [[maybe_unused]] char apart_[false_sharing_range - 2 * sizeof(size_t)] = {};

  memory_source source_;
  size_t limit_;
  size_t store_limit_;  // For all but scans.
  size_t chunk_;
  const open_scans& scans_;
  per_cpu<atomic<size_t>> credits_;
  atomic<bool> has_collided_;
  bool fails_fast_;
};

// The handle that trees and keys hold.
struct account_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    return owner->allocate(size, align);
  }
  [[nodiscard]] void* allocate_on(unsigned node, size_t size, size_t align) const noexcept {
    return owner->allocate_on(node, size, align);
  }
  void deallocate(void* block, size_t size, size_t align) const noexcept {
    owner->deallocate(block, size, align);
  }

  account* owner;
};

}  // namespace grain::detail::table
