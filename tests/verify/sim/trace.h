// Telling what a failed run did, with source lines.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tests/verify/sim/engine.h"

namespace grain::verify::trace {

// Whether events are kept. A replay turns it on.
extern bool recording;

void clear();

void record(const atomic_access& access, uint64_t found, bool stale);
void record(const char* event, site where, const void* address);

inline void note(const char* event, site where, const void* address = nullptr) {
  if (recording) record(event, where, address);
}

// Names a place that has a part in the failure about to be reported.
void blame(const char* role, site where);

// Prints the last `count` events and the places blamed.
void print(size_t count);

// For each site, "file:line < caller's file:line ...", by way of addr2line.
std::vector<std::string> describe(const std::vector<site>& sites);

}  // namespace grain::verify::trace
