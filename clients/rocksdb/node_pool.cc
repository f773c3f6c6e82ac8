#include <grain/clients/rocksdb/internals.h>
#include <grain/clients/rocksdb/node_pool.h>

#include <mutex>
#include <new>

namespace grain_rocksdb {

void* node_pool::allocate(size_t size, size_t align) noexcept {
  if (is_reused(size, align)) {
    const std::lock_guard guard(lock_);
    free_block*& top = top_for(size, align);
    if (free_block* block = top) {
      if (block->below != nullptr) block->below->next_top = block->next_top;
      top = block->below != nullptr ? block->below : block->next_top;
      return block;
    }
  }
  if (!is_inserting_) return nullptr;
  try {
    return allocate_in(arena_, size, align);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

void node_pool::deallocate(void* block, size_t size, size_t align) noexcept {
  if (block == nullptr || !is_reused(size, align)) return;
  const std::lock_guard guard(lock_);
  free_block*& top = top_for(size, align);
  top = ::new (block) free_block{top, top != nullptr ? top->next_top : nullptr, size, align};
}

// The link to that stack, or the null at the end of the list.
node_pool::free_block*& node_pool::top_for(size_t size, size_t align) noexcept {
  free_block** link = &tops_;
  while (*link != nullptr && ((*link)->size != size || (*link)->align != align)) {
    link = &(*link)->next_top;
  }
  return *link;
}

}  // namespace grain_rocksdb
