#include "tests/lib/two_nodes.h"

#include <grain/lib/host.h>

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cstdarg>
#include <cstring>
#include <string_view>

namespace grain::test {
namespace {

bool pretending = false;
bool marking = false;
std::atomic<unsigned> mbind_calls;

const char* made_up_text(std::string_view path) {
  if (path.ends_with("cpu/present") || path.ends_with("node/online")) return "0-1\n";
  if (path.ends_with("node0/cpulist")) return "0\n";
  return path.ends_with("node1/cpulist") ? "1\n" : nullptr;
}

int file_with(const char* text) {
  const int file = memfd_create("sys", 0);
  return pwrite(file, text, std::strlen(text), 0) > 0 ? file : -1;
}

}  // namespace

bool pretend_two_nodes() {
  pretending = true;
  return grain_host_extent().node == 2;
}

void mark_second_node() { marking = true; }

unsigned placements() { return mbind_calls; }

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap fixes these names.
extern "C" long __real_syscall(long number, ...);

// Like the real one, it takes six words whatever it was given.
extern "C" long __wrap_syscall(long number, ...) {
  long words[6];
  va_list arguments;
  va_start(arguments, number);
  for (long& word : words) word = va_arg(arguments, long);
  va_end(arguments);
  if (pretending && number == SYS_openat) {
    if (const char* text = made_up_text(reinterpret_cast<const char*>(words[1]))) {
      return file_with(text);
    }
  }
  const long result =
      __real_syscall(number, words[0], words[1], words[2], words[3], words[4], words[5]);
  if (pretending && number == SYS_mbind) {
    ++mbind_calls;
    const bool on_second = *reinterpret_cast<const unsigned long*>(words[3]) == 2;
    if (marking && on_second) __real_syscall(SYS_madvise, words[0], words[1], long{MADV_DONTDUMP});
  }
  return result;
}
// NOLINTEND(bugprone-reserved-identifier)

}  // namespace grain::test
