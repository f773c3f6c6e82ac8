// A queue that does within a few calls, and without contention, all that a busy one does.
#pragma once

#include <grain/trees/ca_queue_policy.h>

#include "tests/support/ca_policies.h"

namespace grain::test {

template <bool Pop, bool Push, size_t Patrol = 64>
struct eager_queue_policy : ca_queue_policy {
  static constexpr bool relaxes_pop = Pop;
  static constexpr bool relaxes_push = Push;
  static constexpr size_t max_batch = 4;
  static constexpr size_t max_buffer = 4;
  static constexpr int pop_uncontended = 2;
  static constexpr int pop_limit = 1;
  static constexpr int push_uncontended = 2;
  static constexpr int push_limit = 1;
  static constexpr size_t patrol_period = Patrol;
  using tree = with_lock<tatas_lock>;
};

}  // namespace grain::test
