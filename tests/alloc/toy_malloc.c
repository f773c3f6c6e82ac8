// A malloc that never reuses memory, for bench_test.sh to preload. Each macro gives it one fault.
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

static char heap[(size_t)1 << 30];
static atomic_size_t used;

static void* take(size_t size, size_t align) {
  const size_t room = sizeof(size_t) + align + size;
  const size_t first = atomic_fetch_add(&used, room);
  if (first + room > sizeof heap) return NULL;
  char* block = heap + first + sizeof(size_t);
  block += -(uintptr_t)block % align;
  ((size_t*)block)[-1] = size;
  return block;
}

#ifdef FORWARDS
void* memalign(size_t align, size_t size);
void* malloc(size_t size) { return memalign(16, size); }
#else
void* malloc(size_t size) { return take(size, 16); }
#endif

#ifndef LACKS_ALIGNED_ALLOC
void* aligned_alloc(size_t align, size_t size) {
#ifdef MISALIGNS
  align = 16;
#endif
  return take(size, align < 16 ? 16 : align);
}
#endif

void free(void* block) {
  (void)block;
#ifdef CRASHES
  if (used > (size_t)4 << 20) __builtin_trap();
#endif
}

void* calloc(size_t count, size_t size) { return take(count * size, 16); }

void* realloc(void* old, size_t size) {
  char* block = take(size, 16);
  for (size_t i = 0; block != NULL && old != NULL && i < size && i < ((size_t*)old)[-1]; ++i) {
    block[i] = ((char*)old)[i];
  }
  return block;
}
