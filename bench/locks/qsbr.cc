// The read side of QSBR beside liburcu's. Each operation follows one shared pointer.
#define _LGPL_SOURCE  // NOLINT(bugprone-reserved-identifier): makes liburcu's read side inline.
#include <urcu/urcu-memb.h>
#include <urcu/urcu-qsbr.h>

#include <grain/sync/qsbr.h>

#include "bench/locks/contest.h"

namespace grain::bench {
namespace {

// Each of these lasts as long as its thread's loop.

struct grain_sections {
  static GRAIN_INLINE uint64_t protect(auto read) {
    const qsbr::section section;
    return read();
  }
};

struct grain_online {
  GRAIN_INLINE uint64_t protect(auto read) {
    const uint64_t value = read();
    section.quiescent();
    return value;
  }
  qsbr::section section;
};

struct memb_sections {
  memb_sections() { urcu_memb_register_thread(); }
  ~memb_sections() { urcu_memb_unregister_thread(); }
  static GRAIN_INLINE uint64_t protect(auto read) {
    urcu_memb_read_lock();
    const uint64_t value = read();
    urcu_memb_read_unlock();
    return value;
  }
};

struct urcu_online {
  urcu_online() { urcu_qsbr_register_thread(); }
  ~urcu_online() { urcu_qsbr_unregister_thread(); }
  static GRAIN_INLINE uint64_t protect(auto read) {
    const uint64_t value = read();
    urcu_qsbr_quiescent_state();
    return value;
  }
};

struct urcu_sections : urcu_online {
  static GRAIN_INLINE uint64_t protect(auto read) {
    urcu_qsbr_thread_online();
    const uint64_t value = read();
    urcu_qsbr_thread_offline();
    return value;
  }
};

constexpr uint64_t one = 1;
alignas(128) constinit atomic<const uint64_t*> published{&one};

template <class Reader>
timing measure(const trial& settings) {
  return timed_run(settings.threads, settings.seconds, [](unsigned, const stop_flag& stop) {
    Reader reader;
    uint64_t done = 0;
    while (!stop.raised()) done += reader.protect([] { return *published.load(acquire); });
    return done;
  });
}

}  // namespace

contest qsbr_contest() {
  return {"qsbr",
          "a read section, or a quiescent state, for each pointer followed",
          {
              {"qsbr::section", measure<grain_sections>, "urcu memb read_lock"},
              {"urcu memb read_lock", measure<memb_sections>},
              {"urcu qsbr online/offline", measure<urcu_sections>},
              {"section::quiescent", measure<grain_online>, "urcu qsbr quiescent_state"},
              {"urcu qsbr quiescent_state", measure<urcu_online>},
          }};
}

}  // namespace grain::bench
