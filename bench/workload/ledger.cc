#include "bench/workload/ledger.h"

#include <string>

#include "bench/support/error.h"

namespace grain::bench {

ledger& ledger::operator+=(const ledger& other) {
  items += other.items;
  key_sum += other.key_sum;
  updates += other.updates;
  erased += other.erased;
  wrong_values += other.wrong_values;
  out_of_order += other.out_of_order;
  unnamed += other.unnamed;
  return *this;
}

void check_contents(const ledger& expected, const ledger& found) {
  using std::to_string;
  if (expected.wrong_values != 0) {
    throw error(to_string(expected.wrong_values) + " lookups returned a wrong value");
  }
  if (found.wrong_values != 0) {
    throw error(to_string(found.wrong_values) + " items hold a wrong value");
  }
  if (found.out_of_order != 0) {
    throw error(to_string(found.out_of_order) + " items are out of order");
  }
  if (found.items != expected.items) {
    throw error("the map holds " + to_string(found.items) + " items, but its operations reported " +
                to_string(static_cast<int64_t>(expected.items)));
  }
  if (expected.unnamed == 0 && found.key_sum != expected.key_sum) {
    throw error("the map holds other keys than its operations reported");
  }
  // Multiplying compares the counts as far as a value has bits for them.
  const bool all_there = found.updates * update_step == expected.updates * update_step;
  if (found.updates > expected.updates || (expected.erased == 0 && !all_there)) {
    throw error("the values show " + to_string(found.updates) + " updates, but " +
                to_string(expected.updates) + " were reported");
  }
}

}  // namespace grain::bench
