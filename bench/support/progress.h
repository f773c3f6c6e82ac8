// Says on the standard error how far a benchmark has come.
#pragma once

#include <cstddef>
#include <string>

namespace grain::bench {

// A terminal gets one line, rewritten in place and erased at the end. A log gets a line for each
// tenth of the steps, once the run has lasted a second.
class progress {
 public:
  explicit progress(size_t steps);
  progress(const progress&) = delete;
  progress& operator=(const progress&) = delete;
  ~progress() { clear(); }

  // Call as each step begins.
  void step(const std::string& what);

  // Erases the line, so that something else can be printed.
  void clear() const;

 private:
  size_t steps_;
  size_t begun_ = 0;
  size_t tenths_logged_ = 0;
  double started_at_;
  bool terminal_;
};

}  // namespace grain::bench
