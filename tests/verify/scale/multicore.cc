#include "tests/verify/scale/multicore.h"

#include <algorithm>
#include <array>
#include <bit>
#include <stdexcept>

#include "tests/verify/sim/fibers.h"
#include "tests/verify/sim/heap.h"
#include "tests/verify/sim/scenario.h"

namespace grain::verify {

namespace {

constexpr uint64_t modify_ticks = 10;
constexpr uint64_t miss_ticks = 60;
constexpr uint64_t pause_ticks = 30;

// How far a thread may get ahead. Less would be more exact, and take more switches.
constexpr uint64_t lead_ticks = 20;

std::array<bool, main_thread + 1> retried;

}  // namespace

void multicore::simulate(const std::function<void()>& body) {
  lines_.clear();
  begin_run(*this, 1);
  the_machine = {.cpus = max_cores, .nodes = 1};
  the_run.step_limit = 0;
  fibers::run(body);
  end_run();
  if (the_run.failure[0] != '\0') throw std::runtime_error(the_run.failure);
}

sharing_counts multicore::run(int threads, uint64_t ticks, const std::function<void()>& operate) {
  counts_ = {};
  lines_.for_each([](uintptr_t, line& each) { each.writers = each.shared_writes = 0; });
  const std::function<void(int)> body = [&](int thread) {
    while (now_ < ticks) {
      retried[thread] = false;
      operate();
      ++counts_.operations;
      counts_.retried += retried[thread] ? 1 : 0;
    }
    end_thread();
    if (waiting_.empty()) fibers::switch_to(main_thread);
    run_next();
  };
  for (int thread = 0; thread < threads; ++thread) {
    fibers::spawn(thread, body);
    waiting_.push_back({0, thread});
  }
  run_next();

  lines_.for_each([&](uintptr_t, const line& each) {
    if (each.shared_writes <= counts_.busiest_writes) return;
    counts_.busiest_writes = each.shared_writes;
    counts_.busiest_writers = std::popcount(each.writers);
    counts_.busiest_site = each.last_writer;
  });
  return counts_;
}

void multicore::note_retry() noexcept { retried[the_run.thread] = true; }

uint64_t multicore::atomic(const atomic_access& access) {
  keep_pace();
  heap::require_live(access.word, access.where);
  const uint64_t old = access.apply();
  if (access.what == action::compare_exchange && !access.writes(old)) note_retry();
  if (access.what != action::load && access.what != action::store) now_ += modify_ticks;
  touch(reinterpret_cast<uintptr_t>(access.word) / heap::line, access.what != action::load,
        access.where);
  return old;
}

void multicore::plain(const void* address, size_t size, bool write, site where) {
  if (fibers::on_stack(address)) {
    ++now_;
    return;
  }
  const auto start = reinterpret_cast<uintptr_t>(address);
  for (uintptr_t number = start / heap::line; number * heap::line < start + size; ++number) {
    touch(number, write, where);
  }
}

void multicore::pause() {
  note_retry();
  now_ += pause_ticks;
  keep_pace();
}

void multicore::abandon() { fibers::abandon(); }

void multicore::touch(uintptr_t number, bool write, site where) {
  line* state = lines_.find(number);
  if (state == nullptr) *(state = lines_.add(number)) = {};
  const uint64_t me = uint64_t{1} << the_run.thread;
  const bool takes = write && (state->holders & ~me) != 0;
  now_ += takes || (state->holders & me) == 0 ? 1 + miss_ticks : 1;
  state->holders = write ? me : state->holders | me;
  if (!takes) return;
  ++counts_.shared_writes;
  ++state->shared_writes;
  state->writers |= me;
  state->last_writer = where;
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
