// Torture of the delegation locks.
#include <grain/sync/ccsynch_lock.h>
#include <grain/sync/hqd_lock.h>
#include <grain/sync/qd_lock.h>

#include <array>
#include <vector>

#include "tests/verify/torture/round.h"
#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

template <delegation_lock Lock>
void delegation_session(bench::rng& chance, unsigned max_lanes, tally& done) {
  const round_shape shape(chance, max_lanes, 5000);
  Lock lock;
  atomic<bool> inside;
  std::vector<size_t> sections_run(shape.lanes);
  uint64_t total = 0;
  run_round(shape, [&](unsigned lane, size_t step) {
    // A detached section may outlive the thread that made it.
    const auto section = [&inside, &total, &count = sections_run[lane], own = tracked(step)] {
      if (inside.exchange(true, relaxed)) convict("two sections ran at once");
      if (count++ != uint64_t(own)) convict("a section was lost, ran twice or ran out of order");
      delay();
      ++total;
      inside.store(false, relaxed);
      return uint64_t(own);
    };
    if (roll(4) != 0) return lock.delegate(section);
    if (lock.delegate_and_wait(section) != step) convict("a result went astray");
    if (sections_run[lane] != step + 1) convict("a wait ended before its section");
  });
  if (total != shape.lanes * shape.steps) convict("a section had not run when all calls returned");
  if (tracked::alive != 0) convict("a lock did not destroy every section once");
  done.operations += total;
}

struct no_delegation {
  static void delegate(auto section) { section(); }
  static auto delegate_and_wait(auto section) { return section(); }
};

// So small that queues fill, turns end and cells run out.
const std::array added{
    add_victim({"qd_lock", 1, delegation_session<basic_qd_lock<4>>}),
    add_victim({"hqd_lock", 1, delegation_session<basic_hqd_lock<4, 2>>}),
    add_victim({"ccsynch_lock", 1, delegation_session<basic_ccsynch_lock<2, 4>>}),
    add_victim({"broken_delegate", 0, delegation_session<no_delegation>}),
};

}  // namespace
}  // namespace grain::verify
