// The blocks on locks and reclamation.
#include <grain/lib/atomic.h>
#include <grain/sync/qd_lock.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/retire_list.h>
#include <grain/sync/seq_lock.h>

#include <mutex>

#include "docs/examples/snippets/run.h"

namespace {

void sequence_lock(bool& right) {
  grain::seq_lock lock;
  const grain::atomic<int> value(5);

  const auto seen = lock.read_begin();
  int copy = value.load(grain::relaxed);
  if (!lock.validate(seen)) {
    std::lock_guard guard(lock);  // with seq_rw_lock: std::shared_lock
    copy = value.load(grain::relaxed);
  }

  right = copy == 5;
}

void delegation(bool& right) {
  grain::qd_lock lock;
  long balance = 100;
  long amount = 20;

  lock.delegate([&, amount] { balance += amount; });  // may return before it has run
  long now = lock.delegate_and_wait([&] { return balance; });

  right = now == 120;
}

struct settings : grain::qsbr::node {
  int limit;
};
grain::atomic<settings*> current(new settings{{}, 10});
grain::qsbr::retire_list retired;

void destroy(grain::qsbr::node* node) { delete static_cast<settings*>(node); }

int limit() {
  grain::qsbr::section section;  // nothing reachable is freed until this ends
  return current.load(grain::acquire)->limit;
}

void set_limit(int value) {
  retired.retire(current.exchange(new settings{{}, value}, grain::acq_rel));
  retired.collect(destroy, 64);  // one grace period for every 64 objects
}

void shut_down() {  // no reader is left
  retired.drain(destroy);
  delete current.load(grain::relaxed);
}

void reclamation(bool& right) {
  const int first = limit();
  for (int value = 1; value <= 1'000; ++value) set_limit(value);
  const bool kept_up = limit() == 1'000 && retired.backlog() < 1'000;
  shut_down();
  right = first == 10 && kept_up && retired.backlog() == 0;
}

}  // namespace

int main() {
  return run_all(
      {{"sequence_lock", sequence_lock}, {"delegation", delegation}, {"reclamation", reclamation}});
}
