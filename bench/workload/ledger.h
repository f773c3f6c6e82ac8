// Checks a map's contents against what its operations reported.
#pragma once

#include <cstdint>

#include "bench/support/random.h"
#include "bench/workload/keys.h"

namespace grain::bench {

// A summary of a map's items, or of one thread's changes to them. All sums wrap round.
struct ledger {
  uint64_t items = 0;
  uint64_t key_sum = 0;       // of the scrambled key numbers
  uint64_t updates = 0;       // updates of single items
  uint64_t erased = 0;        // items, which took their counts of updates with them
  uint64_t wrong_values = 0;  // values that belong to another key
  uint64_t out_of_order = 0;
  uint64_t unnamed = 0;  // items that came or went in bulk, and so are missing from `key_sum`

  // These have no branch on `done`, which no processor could predict.
  void note_insert(uint64_t number, bool done) {
    items += uint64_t{done};
    key_sum += scramble(number + 1) * uint64_t{done};
  }
  void note_erase(uint64_t number, bool done) {
    items -= uint64_t{done};
    erased += uint64_t{done};
    key_sum -= scramble(number + 1) * uint64_t{done};
  }

  void note_bulk(uint64_t inserted, uint64_t removed) {
    items += inserted - removed;
    erased += removed;
    unnamed += inserted + removed;
  }

  ledger& operator+=(const ledger& other);
};

// Throws `error`, naming the first difference, unless a map that holds `found` can be the result
// of operations that reported `expected`.
void check_contents(const ledger& expected, const ledger& found);

}  // namespace grain::bench
