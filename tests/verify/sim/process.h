// The library's process-wide state.
#pragma once

namespace grain::verify {

// Puts it back as it is when a program starts.
void reset_process() noexcept;

}  // namespace grain::verify
