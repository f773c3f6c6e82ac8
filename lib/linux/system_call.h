// System calls that leave the program's errno alone and are never cancellation points.
#pragma once

#include <grain/lib/linux/choices.h>

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

namespace grain::detail::linux_host {

class errno_keeper {
 public:
  errno_keeper() noexcept = default;
  errno_keeper(const errno_keeper&) = delete;
  errno_keeper& operator=(const errno_keeper&) = delete;
  ~errno_keeper() { errno = saved_; }

 private:
  int saved_ = errno;
};

// Negative on failure.
template <class... Args>
long system_call(long number, Args... args) noexcept {
  const errno_keeper keep;
  return syscall(number, args...);
}

inline long open_file(const char* path, int flags) noexcept {
  if (!may_call(optional_call::openat)) return -1;
  return system_call(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC);
}

inline bool file_exists(const char* path) noexcept {
  const long file = open_file(path, O_PATH | O_NOFOLLOW);
  if (file >= 0) system_call(SYS_close, file);
  return file >= 0;
}

// Passes each character of a file to `use`. Returns whether it could read them all.
template <class Use>
bool read_file(const char* path, Use use) noexcept {
  const long file = open_file(path, O_RDONLY);
  if (file < 0) return false;
  char buffer[256] = {};
  long count = 0;
  while ((count = system_call(SYS_read, file, buffer, sizeof(buffer))) > 0) {
    for (long i = 0; i < count; ++i) use(buffer[i]);
  }
  system_call(SYS_close, file);
  return count == 0;
}

}  // namespace grain::detail::linux_host
