// How the contention-friendly maps are put together and when they are maintained. To change a part,
// derive and redefine it:
//
//     struct transactional : grain::cf_policy {
//       using lock = grain::rtm_lock;
//     };
#pragma once

#include <grain/lib/config.h>
#include <grain/sync/tatas_lock.h>

namespace grain {

struct cf_policy {
  // The lock in each node of the tree and of the skip list.
  using lock = tatas_lock;

  // Whether the skip list's updates use compare-and-swap instead, and never wait. The tree has no
  // such form, and the hash table no other.
  static constexpr bool lock_free = false;

  // Whether updaters share the maintenance while no maintainer is attached. Off, it waits for
  // maintain().
  static constexpr bool shared = true;

  // Each `period` updates, an updater frees retired memory and takes up to `budget` steps of a pass
  // that is due. A step is a node or a bucket.
  static constexpr unsigned period = 32;
  static constexpr size_t budget = 512;

  // Whether a call that meets a bad spot mends that spot, whoever does the other maintenance. A
  // spot is bad if it is `slack` nodes longer than it should be.
  static constexpr bool repairs = true;
  static constexpr size_t slack = 6;

  // Erased nodes are left for inserts to revive until there are this many for 100 items.
  static constexpr size_t dead_percent = 150;

  // Fewer changes than this do not make a pass over the tree or the skip list due.
  static constexpr size_t min_changes = 128;

  // Up to so many threads maintain a map at once, each in a region of its keys. A
  // power of two, up to 64.
  static constexpr size_t regions = 64;

  // The hash table's least size: a power of two, from 2.
  static constexpr size_t min_buckets = 16;

  // How many retired nodes make a grace period worth its cost. A small map takes fewer.
  static constexpr size_t reclaim_batch = 1024;

  // Until it has more items than this, a map counts its calls and frees its garbage at once.
  // With zero it never does, and so no lookup writes to it.
  static constexpr size_t small_map = 64;
};

// For a runtime that calls maintain() from its own scheduler.
struct cf_manual_policy : cf_policy {
  static constexpr bool shared = false;
};

// For cf_skip_map and cf_skip_set. An update's function may run again, and there is no transact().
struct cf_lock_free_policy : cf_policy {
  static constexpr bool lock_free = true;
};

}  // namespace grain
