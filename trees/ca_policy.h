// How a ca_map is put together and when it adapts. To change a part, derive and redefine it:
//
//     struct eager : grain::ca_policy {
//       static constexpr int split_above = 500;
//     };
#pragma once

#include <grain/lib/config.h>
#include <grain/sync/seq_lock.h>
#include <grain/trees/btree_container.h>

namespace grain {

struct ca_policy {
  // The lock in each base node. It decides how lookups run: without it if it is
  // optimistic_lockable, together if shared_lockable, and unscored if elidable.
  using lock = seq_lock;

  // The sequential container in each base node.
  using container = btree_container<>;

  // Off, the map stays one container under one lock.
  static constexpr bool adapts = true;

  // Lets a contended base with one item take inserts and erases of that key by compare-and-swap,
  // without its lock. It needs values that are trivially copyable and of at most 8 bytes.
  static constexpr bool lock_free_state = false;

  // What a use of a base adds to its score: one that had to wait, one that did not, and, on top,
  // one by an operation that needed several bases. The paper has 250 for a wait. That makes six
  // times the bases, which lengthen every search and take longer to join when contention ends.
  static constexpr int contended = 40;
  static constexpr int uncontended = -1;
  static constexpr int multi_base = -100;

  // A scan adds no `multi_base` once it has visited so many items for each base that it holds. Its
  // locks then cost it little, and larger bases would only keep more writers waiting.
  static constexpr size_t long_walk = 1024;

  // The scores at which a base is split, and joined with its neighbour.
  static constexpr int split_above = 1000;
  static constexpr int join_below = -1000;

  // A base is not split before this many uses. It bounds the cost of adapting to contention that no
  // split can relieve, such as at the hot end of ascending keys.
  static constexpr unsigned settle = 256;

  // A use that waits for so many holders has met a crowd. Its waits count towards `settle`, and
  // from then on those who wait for the base look at its lock less often.
  static constexpr unsigned crowd = 8;

  // A writer of one key that finds several scans in its base lets later ones pass before it holds
  // them off: so many for each scan there but the first.
  static constexpr unsigned scans_may_pass = 8;

  // After each so many uses of a base, the user joins a few idle bases and reclaims memory.
  static constexpr unsigned sweep_period = 1024;

  // A base is idle once so many sweeps, from any base, have passed without a use of it.
  static constexpr unsigned idle_sweeps = 8;

  // Lookups of values that cannot be read optimistically stop writing to a base after so many in a
  // row, and until its next writer. On a machine of more than four CPUs it grows with their number.
  static constexpr unsigned bias_after = 16;

  // With an allocator that follows its users, one call in `vote_period` votes for its NUMA node,
  // and a base moves after a round of so many votes.
  static constexpr unsigned vote_period = 16;
  static constexpr unsigned votes_to_move = 16;

  // How many retired nodes make a grace period worth its cost. A small map takes fewer.
  static constexpr size_t reclaim_batch = 64;

  // Until it has more items than this, a map counts its calls and frees its garbage at once. Only
  // one with byte nodes needs to.
  // With zero it never does, and so no lookup writes to it.
  static constexpr size_t small_map = 64;

  // The most children of a route node, from 4 to 1024. Zero suits it to the key.
  static constexpr size_t route_capacity = 0;
};

}  // namespace grain
