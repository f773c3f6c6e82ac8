#include "bench/support/progress.h"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdio>

namespace grain::bench {
namespace {

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace

progress::progress(size_t steps)
    : steps_(steps), started_at_(now()), terminal_(isatty(STDERR_FILENO) != 0) {}

void progress::step(const std::string& what) {
  steps_ = std::max(steps_, ++begun_);
  const double elapsed = now() - started_at_;
  if (!terminal_) {
    const size_t tenths = begun_ * 10 / steps_;
    if (tenths == tenths_logged_ || elapsed < 1) return;
    tenths_logged_ = tenths;
  }
  clear();
  std::fprintf(stderr, "[%zu/%zu, %.0f s] %.60s%s", begun_, steps_, elapsed, what.c_str(),
               terminal_ ? "" : "\n");
}

void progress::clear() const {
  if (terminal_) std::fputs("\r\033[K", stderr);
}

}  // namespace grain::bench
