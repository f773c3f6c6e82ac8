// How an lfca_map is put together and when it adapts. To change a part, derive and redefine it:
//
//     struct papers : grain::lfca_policy {
//       using container = grain::persistent_treap_container<>;
//     };
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/persistent_btree_container.h>

namespace grain {

struct lfca_policy {
  // The persistent container in each base node.
  using container = persistent_btree_container<>;

  // Whether the B+tree keeps each std::string key as an object, so that a snapshot's references to
  // keys last. Off, a map takes a third of the memory, and its iterators give copies of the keys.
  static constexpr bool keeps_key_objects = true;

  // Off, the map stays one container behind one reference.
  static constexpr bool adapts = true;

  // What an update adds to its base's score: one that met another, one that copied a long path
  // since the container is tall, and any other. Then what a range query adds if it had to mark
  // several bases.
  static constexpr int contended = 250;
  static constexpr int long_path = 16;
  static constexpr int uncontended = -1;
  static constexpr int multi_base = -100;

  // The scores at which a base is split, and joined with its neighbour.
  static constexpr int split_above = 1000;
  static constexpr int join_below = -1000;

  // A base is not split before this many updates.
  static constexpr unsigned settle = 64;

  // After a split, and each so many updates of a base, the updater visits so many bases and joins
  // the idle ones.
  static constexpr unsigned sweep_period = 1024;
  static constexpr size_t sweep_visits = 4;

  // How many turns a thread spins for a split or join in its way before it aborts that.
  static constexpr unsigned patience = 128;

  // A scan of up to this many bases first tries to go without writing. Each takes 16 bytes of
  // stack.
  static constexpr size_t optimistic_bases = 128;

  // How many updates on one CPU make a grace period worth its cost. A small map takes fewer.
  static constexpr size_t reclaim_batch = 1024;

  // Until it has more items than this, a map counts its calls and frees its garbage at once.
  // With zero it never does, and so no lookup writes to it.
  static constexpr size_t small_map = 64;

  // The most children of a route node, from 4 to 1024. Zero suits it to the key.
  static constexpr size_t route_capacity = 0;
};

}  // namespace grain
