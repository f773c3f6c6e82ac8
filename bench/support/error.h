// How a benchmark refuses or fails.
#pragma once

#include <stdexcept>

namespace grain::bench {

// Its text is one line that names the cause. run_main() prints it.
struct error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace grain::bench
