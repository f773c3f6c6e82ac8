#include "tests/support/maps/subject.h"

#include <algorithm>

namespace grain::test {

void record(map_operation& call, item seen) { call.result.seen.push_back(seen); }

bool on_visit(map_operation& call, item seen) {
  if (call.callbacks != nullptr) return call.callbacks->visit(seen.key, int64_t(seen.value));
  record(call, seen);
  return call.result.seen.size() < call.limit;
}

uint64_t on_change(map_operation& call, item old) {
  if (call.callbacks != nullptr) return uint64_t(call.callbacks->change(int64_t(old.value)));
  record(call, old);
  return old.value + call.value;
}

bool on_transaction(map_operation& call, named_values& values) {
  if (call.callbacks != nullptr) return call.callbacks->transact(values);
  for (size_t i = 0; i < values.size(); ++i) {
    record(call, {call.items[i].key, uint64_t(values[i].value_or(0))});
  }
  if (!values.empty()) std::rotate(values.begin(), values.begin() + 1, values.end());
  return !call.gives_up;
}

}  // namespace grain::test
