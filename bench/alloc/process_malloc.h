// The malloc of a worker's process, whichever library that comes from.
#pragma once

namespace grain::bench {

// Throws `error` unless the library in LD_PRELOAD serves malloc and its kin.
void check_preloaded_malloc();

// Asks malloc to empty the calling thread's cache, and to give its free pages to the system.
void purge_malloc();

}  // namespace grain::bench
