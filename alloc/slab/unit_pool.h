// The free units of one node: where spans come from, and what goes back to the host.
//
// Freed units stay resident up to an allowance; past it, half of the allowance is kept. The
// allowance is smaller for a heap that has shrunk to half its size. A heap that takes again what it
// returned earns a bounded credit on top, so that one that breathes stops faulting its pages in. It
// loses the credit as soon as it frees more than that covers.
//
// The lock is never held across a call to the host. Units being discarded count as taken meanwhile,
// which keeps their chunk mapped. take() and give() wait for the lock only briefly.
#pragma once

#include <grain/alloc/slab/brief_lock.h>
#include <grain/alloc/slab/chunk.h>
#include <grain/alloc/slab/list.h>

namespace grain::detail::slab {

class unit_pool {
 public:
  struct request {
    size_t units;
    unsigned shard = 0;
    size_t align = GRAIN_HOST_PAGE;
    bool may_be_short = false;  // Unit 0, less the header, will do.
  };

  struct usage {
    size_t mapped;
    size_t resident;
  };

  struct origin {
    unsigned home = 0;
    int placement = GRAIN_HOST_ANY_NODE;       // What grain_host_map is told.
    const atomic<bool>* wants_huge = nullptr;  // It outlives the pool.
  };

  void use_host(node_heap& owner, origin pages) noexcept;
  [[nodiscard]] const origin& host() const noexcept { return host_; }

  // Makes the bytes a chunk, and the only one. Null if they cannot hold a header and a unit.
  chunk* use_region(char* begin, char* end) noexcept;

  // A span with `blocks`, `units` and `shard` set, or null. It sets `stalled` if it could not look.
  span* take(request wanted, bool& stalled) noexcept;
  void give(span& run) noexcept;

  // Returns every free unit to the host.
  void trim() noexcept;

  // Returns every chunk, in use or not. No other thread may be using the pool.
  void release_all() noexcept;

  usage measure() noexcept;

  brief_lock lock;

 private:
  [[nodiscard]] chunk& chunk_of(const span& run) const noexcept;
  bool acquire_lock(bool waits) noexcept;
  void leave(span& run) noexcept;
  span* take_listed(request wanted, size_t patience, bool& stalled) noexcept;
  span* take_warm(request wanted) noexcept;
  span* take_from(chunk& home, request wanted) noexcept;
  span* claim(chunk& home, size_t first, request wanted) noexcept;
  void mark_taken(chunk& home, size_t first, size_t count) noexcept;
  void mark_free(chunk& home, size_t first, size_t count, unit_state state) noexcept;
  void adopt(chunk& fresh) noexcept;
  span* grow(request wanted, bool& stalled) noexcept;
  void make_all_huge() noexcept;
  void count_huge_pages_as_dirty() noexcept;
  void shrink_to(size_t dirty_units, bool waits) noexcept;
  bool unmap_empty_chunks(size_t dirty_units, bool waits) noexcept;
  bool discard_one_run(size_t dirty_units, bool waits) noexcept;

  list<chunk, &chunk::all> chunks_;                // Those without huge pages come first.
  list<chunk, &chunk::with_free_units> unfilled_;  // The one last freed into comes first.
  // Dirty units by the shard that used them last, whose CPU may still have them in its cache.
  span_list warm_[most_shards];
  size_t all_units_ = 0;
  size_t taken_units_ = 0;
  size_t dirty_units_ = 0;
  size_t returned_units_ = 0;  // Given to the host, and not yet made up for.
  size_t credit_units_ = 0;
  chunk* region_ = nullptr;
  left_items<span> left_;  // Given back while the lock's holder was stalled.
  node_heap* owner_ = nullptr;
  origin host_;
};

}  // namespace grain::detail::slab
