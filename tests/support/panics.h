// Checking that misuse is named.
#pragma once

#include <functional>
#include <string>

namespace grain::test {

// Runs `misuse` in a child process and returns what it printed before it aborted. Returns an empty
// string if it finished, hung or died in another way. Call it while no other thread is running.
std::string last_words(const std::function<void()>& misuse);

inline bool panics_with(const std::string& cause, const std::function<void()>& misuse) {
  return last_words(misuse).find(cause) != std::string::npos;
}

}  // namespace grain::test
