#include "tests/verify/scale/multicore.h"

#include <grain/lib/host.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "tests/verify/sim/fibers.h"
#include "tests/verify/sim/heap.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {

namespace {

constexpr uint64_t modify_ticks = 10;
constexpr uint64_t local_miss_ticks = 60;
constexpr uint64_t remote_miss_ticks = 120;
constexpr uint64_t pause_ticks = 30;
constexpr uint64_t yield_ticks = 600;

// How far a thread may get ahead. Less would be more exact, and take more switches.
constexpr uint64_t lead_ticks = 20;

// A fiber's number is that of its core.
std::array<bool, main_thread + 1> retried;
std::array<site, main_thread + 1> last_atomic;

template <class T>
T& find_or_add(address_map<T>& table, uintptr_t key) {
  T* known = table.find(key);
  return known != nullptr ? *known : (*table.add(key) = {});
}

}  // namespace

void multicore::simulate(const std::function<void()>& body) {
  caches_.reset(nodes_, cores_per_node_);
  begin_run(*this, 1);
  the_machine = {.cpus = nodes_ * cores_per_node_, .nodes = nodes_};
  the_run.step_limit = 0;
  fibers::run(body);
  end_run();
  if (the_run.failure[0] != '\0') throw std::runtime_error(the_run.failure);
}

sharing_counts multicore::run(unsigned threads, run_length length,
                              const std::function<void(unsigned)>& operate) {
  counts_ = {};
  counts_.served.resize(nodes_);
  shared_lines_.clear();
  sites_.clear();
  const uint64_t start = latest_;
  const std::function<void(int)> body = [&](int core) {
    const unsigned number = unsigned(core) % cores_per_node_ * nodes_ + caches_.node_of(core);
    while (now_ - start < length.ticks && counts_.operations < length.operations) {
      ++counts_.operations;
      retried[core] = false;
      operate(number);
      counts_.retried += retried[core] ? 1 : 0;
    }
    counts_.ticks += now_ - start;
    end_thread();
    latest_ = std::max(latest_, now_);
    if (waiting_.empty()) fibers::switch_to(main_thread);
    run_next();
  };
  for (unsigned number = 0; number < threads; ++number) {
    const int core = int(number % nodes_ * cores_per_node_ + number / nodes_);
    fibers::spawn(core, body);
    waiting_.push_back({start, core});
  }
  run_next();
  sum_up();
  return counts_;
}

void multicore::note_retry() noexcept { retried[the_run.thread] = true; }

uint64_t multicore::atomic(const atomic_access& access) {
  keep_pace();
  heap::require_live(access.word, access.where);
  last_atomic[the_run.thread] = access.where;
  const uint64_t old = access.apply();
  if (access.what == action::compare_exchange && !access.writes(old)) note_retry();
  now_ += access.what == action::load || access.what == action::store ? 1 : 1 + modify_ticks;

  const uintptr_t number = reinterpret_cast<uintptr_t>(access.word) / heap::line;
  const bool write = access.what != action::load;
  caches::line& state = caches_.line_at(number);
  if (!caches::hits(state, the_run.thread, write)) {
    count_miss(number, write, access.where, std::max(state.free_at, now_) - now_);
    if (write) caches_.line_at(number).free_at = now_;
  }
  return old;
}

void multicore::plain(const void* address, size_t size, bool write, site where) {
  if (fibers::on_stack(address)) {
    ++now_;
    return;
  }
  const auto start = reinterpret_cast<uintptr_t>(address);
  for (uintptr_t number = start / heap::line; number * heap::line < start + size; ++number) {
    ++now_;
    if (!caches::hits(caches_.line_at(number), the_run.thread, write)) {
      count_miss(number, write, where, 0);
    }
  }
}

void multicore::pause() {
  note_retry();
  wait(pause_ticks);
  keep_pace();
}

void multicore::yield() { wait(yield_ticks - pause_ticks); }

void multicore::sleep(const uint32_t* /*word*/, uint32_t /*expected*/) {
  yield();
  pause();
}

// Pages that may be anywhere go to the node of the thread that asks, as if it touched them first.
void multicore::mapped(const void* pages, size_t size, int node) {
  caches_.place(pages, size, node == GRAIN_HOST_ANY_NODE ? int(grain_host_here().node) : node);
}

void multicore::abandon() { fibers::abandon(); }

void multicore::count_miss(uintptr_t number, bool write, site where, uint64_t waited) {
  const caches::miss miss = caches_.fetch(number, the_run.thread, write);
  const uint64_t ticks = waited + (miss.remote ? remote_miss_ticks : local_miss_ticks);
  now_ += ticks;
  ++counts_.served[miss.home];
  site_counts& cause = counts_of(where);
  ++cause.misses;
  cause.remote_misses += miss.remote ? 1 : 0;
  cause.ticks += ticks;
  if (!miss.takes) return;
  shared_line& shared = find_or_add(shared_lines_, number);
  ++shared.writes;
  shared.writers.set(the_run.thread);
  shared.last_writer = where;
}

site_counts& multicore::counts_of(site where) {
  site_counts& found = find_or_add(sites_, reinterpret_cast<uintptr_t>(where));
  found.where = where;
  return found;
}

void multicore::wait(uint64_t ticks) {
  now_ += ticks;
  counts_of(last_atomic[the_run.thread]).ticks += ticks;
}

void multicore::sum_up() {
  shared_lines_.for_each([&](uintptr_t, const shared_line& each) {
    counts_.shared_writes += each.writes;
    if (each.writes <= counts_.busiest_writes) return;
    counts_.busiest_writes = each.writes;
    counts_.busiest_writers = each.writers.count();
    counts_.busiest_site = each.last_writer;
  });
  sites_.for_each([&](uintptr_t, const site_counts& each) {
    counts_.misses += each.misses;
    counts_.remote_misses += each.remote_misses;
    counts_.sites.push_back(each);
  });
  std::stable_sort(counts_.sites.begin(), counts_.sites.end(),
                   [](const site_counts& a, const site_counts& b) { return a.ticks > b.ticks; });
}

void multicore::keep_pace() {
  if (waiting_.empty() || now_ <= waiting_.front().time + lead_ticks) return;
  waiting_.push_back({now_, the_run.thread});
  std::push_heap(waiting_.begin(), waiting_.end());
  run_next();
}

void multicore::run_next() {
  std::pop_heap(waiting_.begin(), waiting_.end());
  const turn next = waiting_.back();
  waiting_.pop_back();
  now_ = next.time;
  fibers::switch_to(next.thread);
}

}  // namespace grain::verify
