"""The allocators under test. NAME stands for grain::NAME_allocator in <grain/alloc/NAME_allocator.h>."""

# The first is the one that the others are compared with. A library that replaces malloc needs no row:
# see default_contestants() in contestant.cc.
ALLOCATORS = {
    "slab": "//:core",
    "jemalloc": "//:jemalloc_allocator",
    "mimalloc": "//:mimalloc_allocator",
    "system": "//:system_allocator",
}
