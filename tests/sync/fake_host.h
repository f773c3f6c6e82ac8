// A host for tests: 40 CPUs on 10 nodes, no barrier, and faults on request.
#pragma once

#include <atomic>
#include <cstddef>

namespace grain::test::fake_host {

inline constexpr unsigned cpus = 40;
inline constexpr unsigned nodes = 10;  // CPU n is on node n % nodes.
inline constexpr int anywhere = -1;

// Where this thread runs. If `anywhere`, it migrates after each time that it asks.
inline thread_local int cpu = anywhere;

inline thread_local bool out_of_memory = false;
inline thread_local bool refuses_exit_hook = false;

// If set, this thread raises it on going to sleep.
inline thread_local std::atomic<bool>* sleep_signal = nullptr;

// Sleeps ignore their time limits, so that only a wake ends them.
inline thread_local bool sleeps_for_ever = false;

inline std::atomic<size_t> mapped_bytes{0};

}  // namespace grain::test::fake_host
