// A map under test, behind an interface that the scenarios and the torture share.
#pragma once

#include <cstddef>
#include <cstdint>

#include "tests/support/probes.h"
#include "tests/verify/history/map_operation.h"
#include "tests/verify/history/map_program.h"

namespace grain::verify {

using test::tracked;
using test::two_words;

// What a test lends the map.
class surroundings {
 public:
  virtual void* allocate(size_t size, size_t align) noexcept = 0;
  virtual void deallocate(void* block, size_t size, size_t align) noexcept = 0;
  // From each callback, which is a good place to lose the processor.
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

class map_subject {
 public:
  virtual ~map_subject() = default;

  // Makes the call and fills in its result.
  virtual void perform(map_operation& call) = 0;

  // Splits and joins so far, or steps of maintenance.
  [[nodiscard]] virtual uint64_t adaptations() const = 0;
};

struct map_kind {
  map_promises promises;
  verb_set verbs;
  size_t size;
  size_t align;
  map_subject* (*construct)(void* place, surroundings& around);
};

// Makes the call on a map of that kind. `short_of_memory` says that allocations may fail.
void perform(const map_kind& kind, map_subject& map, map_operation& call, bool short_of_memory);

}  // namespace grain::verify
