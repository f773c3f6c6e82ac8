// When a ca_queue relaxes its order, and how far. To change a part, derive and redefine it:
//
//     struct small_batches : grain::ca_queue_policy {
//       static constexpr size_t max_batch = 32;
//     };
#pragma once

#include <grain/lib/config.h>
#include <grain/sync/qd_lock.h>
#include <grain/sync/tatas_lock.h>
#include <grain/trees/ca_policy.h>

namespace grain {

struct ca_queue_policy {
  // Whether a contended pop may take a batch, and whether contended pushes may be buffered.
  static constexpr bool relaxes_pop = true;
  static constexpr bool relaxes_push = true;

  // The most items in a batch, and in a push buffer.
  static constexpr size_t max_batch = 256;
  static constexpr size_t max_buffer = 500;

  // What a use of the shared tree adds to a CPU's score: one that had to wait, and one that did
  // not. Above the limit the relaxation starts, at an eighth of its most, or doubles. Below minus
  // the limit it stops.
  static constexpr int pop_contended = 250;
  static constexpr int pop_uncontended = -1;
  static constexpr int pop_limit = 1000;
  static constexpr int push_contended = 25;
  static constexpr int push_uncontended = -1;
  static constexpr int push_limit = 100;

  // After this many calls on one CPU, times the number of CPUs, the caller empties the buffers that
  // nobody is using, and its own if no other CPU has used the queue.
  static constexpr size_t patrol_period = 1024;

  // The delegation lock through which pops reach the tree. An hqd_lock keeps each batch of them
  // on one NUMA node.
  using pop_lock = basic_qd_lock<15>;

  // The shared tree's. Nothing reads it without a lock.
  struct tree : ca_policy {
    using lock = tatas_lock;
    static constexpr int contended = 500;  // A wait may be for hundreds of items.
    static constexpr unsigned settle = 8;
  };
};

// Always linearizable.
struct strict_queue_policy : ca_queue_policy {
  static constexpr bool relaxes_pop = false;
  static constexpr bool relaxes_push = false;
};

}  // namespace grain
