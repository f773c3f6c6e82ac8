// What a benchmark needs to know of the machine.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace grain::bench {

// The CPUs that the process was allowed when this was first called: one of each core, then their
// hyperthreads.
const std::vector<int>& allowed_cpus();

// Pins the calling thread to allowed CPU number `index`, wrapping round. Returns whether it could.
bool pin_thread(unsigned index);

// The processor's name.
std::string cpu_model();

// The anonymous memory of this process that is in RAM.
uint64_t resident_bytes();

// What this process can still take, by the machine's, its control group's and its own limits.
uint64_t available_bytes();

}  // namespace grain::bench
