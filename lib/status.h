// The result of every call that can be refused.
#pragma once

#include <grain/lib/config.h>

namespace grain {

// clang-format off
enum class [[nodiscard]] status { ok, exists, not_found, mismatch, no_memory };
// clang-format on

// The enumerator's name.
constexpr const char* to_string(status result) noexcept {
  switch (result) {
    case status::ok:
      return "ok";
    case status::exists:
      return "exists";
    case status::not_found:
      return "not_found";
    case status::mismatch:
      return "mismatch";
    case status::no_memory:
      return "no_memory";
  }
  return "invalid status";
}

}  // namespace grain
