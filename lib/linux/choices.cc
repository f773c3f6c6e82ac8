// The Linux host: reading the program's choice of system calls.
//
// The choices are one word, which guards no other memory.
#include <grain/lib/linux/choices.h>
#include <grain/lib/linux/copies.h>
#include <grain/lib/linux/sandbox.h>
#include <grain/lib/thread.h>

#include <cstdlib>
#include <cstring>

namespace grain::detail::linux_host {
namespace {

// In the order of `optional_call`.
constexpr const char* names[] = {
    "membarrier", "madvise", "mbind", "openat", "getcpu", "sched_getaffinity", "sched_setaffinity"};

constexpr uint32_t environment_was_read = uint32_t{1} << 31;

bool apply_one(const char* item, size_t length, uint32_t& choices) noexcept {
  if (item[0] != '-' && item[0] != '+') return false;
  const auto chosen = static_cast<uint32_t>(item[0] == '-' ? choice::avoid : choice::allow);
  unsigned shift = 0;
  for (const char* name : names) {
    if (std::strlen(name) == length - 1 && std::memcmp(name, item + 1, length - 1) == 0) {
      choices = (choices & ~(3U << shift)) | chosen << shift;
      return true;
    }
    shift += 2;
  }
  return false;
}

bool apply(const char* list, uint32_t& choices) noexcept {
  while (*(list += std::strspn(list, ", ")) != '\0') {
    const size_t length = std::strcspn(list, ", ");
    if (!apply_one(list, length, choices)) return false;
    list += length;
  }
  return true;
}

uint32_t all_choices() noexcept {
  atomic<uint32_t>& word = first_copy().choices;
  uint32_t known = word.load(relaxed);
  if (known != 0) return known;
  uint32_t found = environment_was_read;
  if (const char* list = secure_getenv("GRAIN_SYSTEM_CALLS");
      list != nullptr && !apply(list, found)) {
    grain_host_panic(
        "GRAIN_SYSTEM_CALLS takes membarrier, madvise, mbind, openat, getcpu, "
        "sched_getaffinity and sched_setaffinity, each after - or +");
  }
  return word.compare_exchange(known, found, relaxed, relaxed) ? found : known;
}

}  // namespace

choice choice_for(optional_call call) noexcept { return choice_in(all_choices(), call); }

}  // namespace grain::detail::linux_host

bool grain_linux_system_calls(const char* choices) noexcept {
  using namespace grain::detail;
  using namespace grain::detail::linux_host;
  if (choices == nullptr) return false;
  for (uint32_t before = all_choices();;) {
    uint32_t after = before;
    if (!apply(choices, after)) return false;
    if (first_copy().choices.compare_exchange(before, after, grain::relaxed, grain::relaxed)) break;
  }
  // The barrier is given up now, while the sandbox is still open. The call goes through the
  // registry, since the host pulls no part of the core into a program.
  // Acquire: pairs with the release in grain_host_share(), for the owner's relocation.
  const process_part* threads = first_copy().parts[process_part::threads].load(grain::acquire);
  if (threads != nullptr && !may_call(optional_call::membarrier)) {
    static_cast<thread_registry*>(threads->own)->fence();
  }
  return true;
}
