// Memory for a set's nodes, from the arena that holds its memtable's entries.
//
// A WriteBufferManager counts that arena and nothing else, so all of RocksDB's accounts are right
// only if the nodes are there too. An arena takes nothing back, so freed nodes are kept for reuse.
//
// The manager closes an arena's account when the memtable becomes read-only, and would count later
// blocks for ever. But a reader may want memory at any time, to adapt the set. So only a thread
// that is inserting may take from the arena. The set skips an adaptation that gets no memory.
#pragma once

#include <grain/sync/tatas_lock.h>
#include <rocksdb/memtablerep.h>

#include <cstddef>

namespace grain_rocksdb {

class node_pool {
 public:
  // Marks the calling thread as inserting, for as long as it lives.
  class insertion {
   public:
    insertion() noexcept { is_inserting_ = true; }
    insertion(const insertion&) = delete;
    insertion& operator=(const insertion&) = delete;
    ~insertion() { is_inserting_ = false; }
  };

  // A grain allocator.
  struct handle {
    [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
      return pool->allocate(size, align);
    }
    void deallocate(void* block, size_t size, size_t align) const noexcept {
      pool->deallocate(block, size, align);
    }

    node_pool* pool;
  };

  explicit node_pool(rocksdb::Allocator* arena) noexcept : arena_(arena) {}

 private:
  // Free blocks of one size and alignment form a stack, and the tops of the stacks form a list.
  struct free_block {
    free_block* below;
    free_block* next_top;
    size_t size;
    size_t align;
  };

  // Smaller blocks hold one key each, and are hardly ever freed before the whole set is. They come
  // straight from the arena, which takes no lock of the pool's and puts them beside their entries.
  static bool is_reused(size_t size, size_t align) noexcept {
    return size > sizeof(free_block) && align >= alignof(free_block);
  }

  void* allocate(size_t size, size_t align) noexcept;
  void deallocate(void* block, size_t size, size_t align) noexcept;
  free_block*& top_for(size_t size, size_t align) noexcept;

  static inline thread_local bool is_inserting_ = false;

  rocksdb::Allocator* arena_;
  grain::tatas_lock lock_;  // Guards the free blocks.
  free_block* tops_ = nullptr;
};

}  // namespace grain_rocksdb
