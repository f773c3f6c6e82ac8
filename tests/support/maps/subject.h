// A map under test, with its types erased, so that the suite and the checkers are compiled once for
// all maps. adapter.h makes one of any map.
#pragma once

#include <cstddef>
#include <cstdint>

#include "tests/support/maps/operation.h"

namespace grain::test {

// What a test lends the map.
class surroundings {
 public:
  virtual void* allocate(size_t size, size_t align) noexcept = 0;
  virtual void deallocate(void* block, size_t size, size_t align) noexcept = 0;
  // From each callback, which is a good place to lose the processor or to spoil an argument.
  virtual void delay() noexcept = 0;

 protected:
  ~surroundings() = default;
};

struct lent_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    return from->allocate(size, align);
  }
  void deallocate(void* block, size_t size, size_t align) const noexcept {
    from->deallocate(block, size, align);
  }

  surroundings* from;
};

// What does not apply to a map is 0.
struct map_shape {
  size_t base_nodes = 0;
  uint64_t splits = 0;
  uint64_t joins = 0;
  uint64_t maintenance_steps = 0;

  [[nodiscard]] uint64_t adaptations() const { return splits + joins + maintenance_steps; }
};

class map_subject {
 public:
  virtual ~map_subject() = default;

  // Makes the call and fills in its result.
  virtual void perform(map_operation& call) = 0;

  [[nodiscard]] virtual map_shape shape() const = 0;
};

void record(map_operation& call, item seen);

// The callbacks of a call. Each runs the test's own, if the call has one. Otherwise it records what
// it is shown, and does what map_model expects.
bool on_visit(map_operation& call, item seen);
uint64_t on_change(map_operation& call, item old);
bool on_transaction(map_operation& call, named_values& values);

}  // namespace grain::test
