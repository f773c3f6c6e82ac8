// The simulated heap. It lies at a fixed address, so a replay sees the same pointers.
//
// A block takes whole cache lines, with an unallocated one after it. New blocks are filled with
// 0xcd and freed ones with 0xdd; neither makes a valid pointer.
#pragma once

#include <cstddef>
#include <cstdint>

#include "tests/verify/sim/engine.h"

// libc's memset, which is not an access of the checked program. See hooks.cc.
// NOLINTNEXTLINE(bugprone-reserved-identifier)
extern "C" void* __real_memset(void* to, int byte, size_t size);

namespace grain::verify::heap {

inline constexpr uintptr_t base = 0x2000'0000'0000;
inline constexpr size_t capacity = size_t{8} << 30;
inline constexpr size_t line = 64;

inline bool contains(const void* address) {
  return reinterpret_cast<uintptr_t>(address) - base < capacity;
}

// Frees everything.
void reset();

// `counted` blocks must be freed by the end of the run. The host's pages need not be.
void* allocate(size_t size, size_t align, bool counted);
void deallocate(void* block, size_t size, bool counted, site where);
void require_no_leak();

enum line_state : uint8_t { unallocated, live, freed };
inline constexpr uintptr_t line_states = base + capacity;
[[noreturn]] void fail_access(const void* address, site where);

// Fails the run if the address is in the heap but in no block.
inline void require_live(const void* address, site where) {
  const uintptr_t offset = reinterpret_cast<uintptr_t>(address) - base;
  if (offset < capacity && reinterpret_cast<line_state*>(line_states)[offset / line] != live) {
    fail_access(address, where);
  }
}

// Reserves zeroed address space, or ends the program.
void* reserve(uintptr_t address, size_t size);

}  // namespace grain::verify::heap
