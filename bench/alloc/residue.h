// The memory that a process keeps after it has freed most of its blocks.
#pragma once

#include <cstdint>

#include "bench/alloc/stopwatch.h"

namespace grain::bench {

enum class survivors { scattered, newest };

// Resident bytes, less those that the process had before the first block.
struct residue {
  uint64_t unasked;
  uint64_t purged;  // After each thread has called linked_allocator::purge().
};

// The threads allocate blocks of many sizes, and free all but one in twenty. They then do
// light work for a while, since some allocators return pages only after a delay, during a call.
// Call it once in a
// process: the survivors are never freed.
residue measure_residue(settings how, survivors which);

}  // namespace grain::bench
