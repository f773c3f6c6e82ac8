// What a checked build of the library calls.
#pragma once

#include <cstddef>
#include <cstdint>

namespace grain::verify {

enum class action : uint8_t { load, store, exchange, compare_exchange, add };

// One constant for each call site keeps the checked code small. Orders are __ATOMIC_ numbers.
constexpr uint32_t encode(action what, size_t size, int order, int failure_order) noexcept {
  return uint32_t(what) | uint32_t(size) << 8 | uint32_t(order) << 16 |
         uint32_t(failure_order) << 24;
}

// Returns the value that the word had.
uint64_t on_atomic(const void* word, uint32_t form, uint64_t operand, uint64_t expected) noexcept;
void on_fence(int order) noexcept;
void on_light_fence() noexcept;
void on_relax() noexcept;

// The number of the seeded fault that is switched on, or -1. Only the seeded copy reads it.
extern int active_fault;

}  // namespace grain::verify
