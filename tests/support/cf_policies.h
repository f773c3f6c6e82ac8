// Policies that make the contention-friendly maps easier to catch out.
#pragma once

#include <grain/trees/cf_policy.h>

namespace grain::test {

// Every update takes a few steps, so passes are nearly always half done.
struct eager_cf_policy : cf_policy {
  static constexpr unsigned period = 1;
  static constexpr size_t budget = 6;
  static constexpr size_t slack = 1;
  static constexpr size_t dead_percent = 10;
  static constexpr size_t min_changes = 1;
  static constexpr size_t regions = 2;
  static constexpr size_t min_buckets = 2;
  static constexpr size_t reclaim_batch = 16;
  static constexpr size_t small_map = 1;  // Counting calls would hide a missing order.
};

struct eager_lock_free_cf_policy : eager_cf_policy {
  static constexpr bool lock_free = true;
};

// Nothing but maintain() and tidy() changes the structure.
struct inert_cf_policy : cf_manual_policy {
  static constexpr bool repairs = false;
};

}  // namespace grain::test
