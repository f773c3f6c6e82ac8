// Built with NDEBUG and no sanitizer.
#include <grain/alloc/slab_allocator.h>

void* release_allocate(size_t size) { return grain::slab_allocator().allocate(size, 8); }

void release_deallocate(void* block, size_t size) {
  grain::slab_allocator().deallocate(block, size, 8);
}
