// What libcds's maps share: its set-up, its reclamation and a three-way comparison.
#pragma once

#include <cds/init.h>
#include <cds/urcu/general_buffered.h>

#include <cstdint>
#include <string>

namespace grain::bench {

using cds_rcu = cds::urcu::gc<cds::urcu::general_buffered<>>;

// Attaches the calling thread. Scopes may nest.
class cds_thread_scope {
 public:
  cds_thread_scope() {
    // It frees in batches of 4096, and lasts as long as the process.
    [[maybe_unused]] static const cds_rcu* const rcu = (cds::Initialize(), new cds_rcu(4096));
    cds::threading::Manager::attachThread();
  }
  cds_thread_scope(const cds_thread_scope&) = delete;
  cds_thread_scope& operator=(const cds_thread_scope&) = delete;
  // NOLINTNEXTLINE(bugprone-exception-escape): it throws only in a thread that is not attached.
  ~cds_thread_scope() { cds::threading::Manager::detachThread(); }
};

struct cds_compare {
  int operator()(uint64_t a, uint64_t b) const { return a < b ? -1 : int{a > b}; }
  int operator()(const std::string& a, const std::string& b) const { return a.compare(b); }
};

}  // namespace grain::bench
