// The adapter to mimalloc.
#include <grain/alloc/mimalloc_allocator.h>

#include "allocators.h"

int main() { released::use_allocator(grain::mimalloc_allocator()); }
