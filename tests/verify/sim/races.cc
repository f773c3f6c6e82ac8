#include "tests/verify/sim/races.h"

#include <algorithm>

#include "tests/verify/sim/scenario.h"
#include "tests/verify/sim/trace.h"

namespace grain::verify {

void race_detector::check(const void* address, size_t size, kind what, const uint64_t* clock,
                          site where) {
  const auto thread = uint8_t(the_run.thread);
  auto from = reinterpret_cast<uintptr_t>(address);
  for (const uintptr_t end = from + size; from < end;) {
    const uintptr_t word = from & ~uintptr_t{7};
    const uintptr_t to = std::min(end, word + 8);
    const auto bytes = uint8_t(((1U << (to - from)) - 1) << (from - word));
    check_word(word, {where, uint32_t(clock[thread]), thread, bytes, what}, clock);
    from = to;
  }
}

void race_detector::check_word(uintptr_t word, const past_access& now, const uint64_t* clock) {
  const bool always =
      (now.what & atomic_read) != 0 || heap::contains(reinterpret_cast<void*>(word));
  line* home = lines_.find(word / heap::line);
  if (home == nullptr) {
    if (!always) return;
    home = lines_.add(word / heap::line);
    home->count = {};
  }
  uint8_t& count = home->count[word / 8 % words];
  if (count == 0 && !always) return;

  auto& past = home->past[word / 8 % words];
  uint8_t kept = 0;
  for (uint8_t i = 0; i < count; ++i) {
    const past_access& then = past[i];
    const bool ordered = then.time <= clock[then.thread];
    if (!ordered && (then.bytes & now.bytes) != 0 && ((then.what | now.what) & write) != 0 &&
        (then.what & now.what & atomic_read) == 0) {
      constexpr std::array names{"read", "write", "atomic read", "atomic write"};
      trace::blame("the earlier access", then.where);
      trace::blame("the later access", now.where);
      fail("data race: thread %d's %s is not ordered after thread %d's %s", now.thread,
           names[now.what], then.thread, names[then.what]);
    }
    // Whatever would race with an access that is covered would race with the new one too.
    const bool covered = ordered && (then.bytes & ~now.bytes) == 0 &&
                         (then.what & write) <= (now.what & write) &&
                         (then.what & atomic_read) >= (now.what & atomic_read);
    if (!covered) past[kept++] = then;
  }
  count = std::min<uint8_t>(kept + 1, depth);
  past[count - 1] = now;
}

void race_detector::forget(const void* block, size_t size) {
  const auto start = reinterpret_cast<uintptr_t>(block);
  for (uintptr_t at = start; at < start + size; at += heap::line) {
    if (line* home = lines_.find(at / heap::line)) home->count = {};
  }
}

}  // namespace grain::verify
