// Keeping grain's process-wide state usable in the child of a fork().
#pragma once

namespace grain::detail::linux_host {

void register_fork_handlers() noexcept;

}  // namespace grain::detail::linux_host
