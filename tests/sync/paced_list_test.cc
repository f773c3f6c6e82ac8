// The reclamation of grain's own structures: scopes, active threads and paced lists. This suite
// runs on a host with the barrier and on one without.
#include <doctest/doctest.h>
#include <grain/sync/paced_list.h>
#include <grain/sync/read_section.h>

#include <algorithm>
#include <deque>
#include <optional>
#include <vector>

#include "tests/sync/readers.h"

namespace grain::test {
namespace {

using detail::read_section;
using detail::scoped_period;

const int structure = 0;
const int another = 0;

struct object : qsbr::node {
  bool alive = true;
};

void reclaim(qsbr::node* node) { static_cast<object*>(node)->alive = false; }

size_t active_threads() {
  size_t count = 0;
  detail::all_active_threads([&](const detail::thread_record&) { return ++count != 0; });
  return count;
}

TEST_CASE("a section holds up its own structure and the user's periods, and no other structure") {
  // Each count but the first is more than a thread's record has slots for.
  for (const size_t parked : {1, 20, 600}) {
    std::deque<read_section> elsewhere;
    for (size_t n = 0; n < parked; ++n) elsewhere.emplace_back(&another);
    CHECK(scoped_period::start().elapsed(&structure, true));
    CHECK_FALSE(scoped_period::start().elapsed(&another, true));
    CHECK_FALSE(qsbr::grace_period::start().elapsed());

    std::optional<read_section> last(&structure);
    scoped_period period = scoped_period::start();
    elsewhere.clear();
    CHECK_FALSE(period.elapsed(&structure, true));
    last.reset();
    CHECK(period.elapsed(&structure, true));
  }
}

TEST_CASE("a user's section holds up every structure") {
  puppet reader;
  reader.enter();
  scoped_period period = scoped_period::start();
  CHECK_FALSE(period.elapsed(&structure, true));
  reader.leave();
  CHECK(period.elapsed(&structure, true));
}

TEST_CASE("a period needs no heavy fence once each active thread has begun a section in it") {
  qsbr::synchronize();
  qsbr::synchronize();
  puppet busy;
  const auto read = [] { const read_section brief(&another); };
  busy.run(read);
  scoped_period period = scoped_period::start();
  CHECK_FALSE(period.elapsed(&structure, false));
  busy.run(read);
  CHECK(period.elapsed(&structure, false));
}

TEST_CASE("threads that sleep or have ended are not polled, until they read again") {
  puppet reader;
  {
    std::vector<puppet> crowd(100);
    for (puppet& each : crowd) each.run([] { const qsbr::section brief; });
    reader.enter();
    CHECK(active_threads() > crowd.size());
    for (int sweeps = 0; sweeps < 2; ++sweeps) (void)qsbr::grace_period::start();
    CHECK(active_threads() == 1);
    reader.leave();

    crowd.back().enter();
    const auto period = qsbr::grace_period::start();
    CHECK_FALSE(period.elapsed());
    crowd.back().leave();
    CHECK(period.elapsed());
  }
  for (int sweeps = 0; sweeps < 2; ++sweeps) qsbr::synchronize();
  CHECK(active_threads() == 0);
}

TEST_CASE("a paced list frees each object once, after its grace period") {
  object objects[5];
  detail::paced_list list;
  const auto collect = [&](size_t most) { return list.collect(&structure, 1, most, reclaim); };
  puppet reader;
  reader.enter();
  for (int i = 0; i < 3; ++i) list.retire(&objects[i]);
  CHECK(collect(5) == 0);
  list.retire(&objects[3]);  // Too late for that period.
  reader.leave();
  reader.enter();

  CHECK(collect(1) == 1);
  CHECK(list.backlog() == 3);
  CHECK(list.collect_all(&structure, reclaim) == 2);
  CHECK(objects[3].alive);
  reader.leave();

  list.retire(&objects[4]);
  list.drain(reclaim);
  CHECK(list.backlog() == 0);
  for (const object& each : objects) CHECK_FALSE(each.alive);
}

TEST_CASE("a paced list starts no period for the ripe objects that a caller is freeing") {
  object objects[5];
  detail::paced_list list;
  for (int i = 0; i < 4; ++i) list.retire(&objects[i]);
  const size_t freed = list.collect_all(&structure, [&](qsbr::node* node) {
    if (node != &objects[3]) return;
    list.retire(&objects[4]);
    CHECK_FALSE(list.is_due(4));
  });
  CHECK(freed == 5);
}

TEST_CASE("a paced list's backlog does not creep up when its periods end late") {
  constexpr size_t batch = 8;
  constexpr size_t delay = 3;
  std::vector<object> objects(20 * batch);
  detail::paced_list list;
  puppet reader;
  size_t most = 0;
  for (size_t turn = 0; turn < objects.size(); ++turn) {
    if (turn % batch == batch - 1) reader.enter();
    if (turn % batch == delay - 1 && turn > batch) reader.leave();
    list.retire(&objects[turn]);
    if (list.is_due(batch)) list.collect(&structure, batch, 1, reclaim);
    most = std::max(most, list.backlog());
  }
  CHECK(most < 2 * batch);
  reader.leave();
  list.drain(reclaim);
}

}  // namespace
}  // namespace grain::test
