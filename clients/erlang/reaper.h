// A thread that frees what would take a scheduler too long: whole tables, and very large blocks.
//
// It lasts as long as the process, so unloading the module waits for nothing. Its code stays
// mapped, because grain keeps a shared object loaded once that has created a table.
#pragma once

#include <grain/trees/table.h>

#include <cstddef>

namespace grain::erlang {

// The start of a block of the slab allocator. The reaper destroys `table`, if there is one, and
// then frees the block. So handing one over needs no memory.
struct remains {
  grain_table* table;
  size_t size;
  size_t alignment;
  remains* next = nullptr;
};

// Starts the thread, unless it is running. False if it cannot.
[[nodiscard]] bool start_reaper() noexcept;

void reap_later(remains* block) noexcept;

// Frees the large blocks that wait for the reaper. It is for a dirty scheduler.
void reap_blocks() noexcept;

// A table's allocator: the slab, except that a scheduler leaves a large block to the reaper. Any
// change may free the garbage of another, so a call's own arguments do not show what it will free.
void* allocate(void* context, size_t size, size_t alignment) noexcept;
void deallocate(void* context, void* block, size_t size, size_t alignment) noexcept;

}  // namespace grain::erlang
