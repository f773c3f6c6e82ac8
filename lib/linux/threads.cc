// The Linux host: thread identity, waiting and last words.
#include <grain/lib/host.h>
#include <grain/lib/linux/copies.h>
#include <grain/lib/linux/system_call.h>

#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <climits>
#include <cstdlib>
#include <initializer_list>

using grain::detail::linux_host::first_copy;
using grain::detail::linux_host::system_call;

namespace {

#ifdef __GLIBC__
// Initial-exec: reached with one load in a shared object too, and never through malloc.
__attribute__((tls_model("initial-exec"))) __thread void* thread_word;
[[maybe_unused]] constexpr bool word_is_always_static = true;
#else
// musl's dlopen() refuses that model, but allocates each thread's data ahead of its first use.
__thread void* thread_word;
[[maybe_unused]] constexpr bool word_is_always_static = false;
#endif

// The kernel's numbers. musl comes without its headers.
constexpr int futex_wait_private = 128;
constexpr int futex_wake_private = 129;

// Not libc's timespec, whose layout on a 32-bit CPU depends on _TIME_BITS.
#if !defined(SYS_futex)
constexpr long futex_call = SYS_futex_time64;
using futex_time = int64_t;
#elif defined(__x86_64__)
constexpr long futex_call = SYS_futex;
using futex_time = int64_t;
#else
constexpr long futex_call = SYS_futex;
using futex_time = long;
#endif

// A key's destructor runs after those of thread_local objects, so they still have the record.
pthread_key_t exit_key;
bool have_exit_key;
pthread_once_t exit_key_once = PTHREAD_ONCE_INIT;

void run_hook(void* hook) { reinterpret_cast<void (*)()>(hook)(); }

void make_exit_key() { have_exit_key = pthread_key_create(&exit_key, run_hook) == 0; }

}  // namespace

void** grain::detail::linux_host::own_thread_word() noexcept { return &thread_word; }

bool grain::detail::linux_host::own_at_thread_exit(void (*hook)()) noexcept {
  pthread_once(&exit_key_once, make_exit_key);
  return have_exit_key && pthread_setspecific(exit_key, reinterpret_cast<void*>(hook)) == 0;
}

// Not through stdio, which may allocate and make other system calls.
void grain_host_panic(const char* message) noexcept {
  char line[256];
  size_t length = 0;
  for (const char* text : {"grain: panic: ", message, "\n"}) {
    for (; *text != '\0'; ++text) {
      if (length == sizeof(line)) {
        system_call(SYS_write, STDERR_FILENO, line, length);
        length = 0;
      }
      line[length++] = *text;
    }
  }
  system_call(SYS_write, STDERR_FILENO, line, length);
  abort();
}

void** grain_host_thread() noexcept { return first_copy().thread_word(); }

#if defined(__x86_64__) || defined(__aarch64__)
ptrdiff_t grain_host_thread_offset() noexcept {
  if (!word_is_always_static && !grain::detail::linux_host::first_copy_is_in_program()) return 0;
  return static_cast<ptrdiff_t>(reinterpret_cast<uintptr_t>(grain_host_thread()) -
                                reinterpret_cast<uintptr_t>(__builtin_thread_pointer()));
}
#endif

bool grain_host_at_thread_exit(void (*hook)()) noexcept {
  return first_copy().at_thread_exit(hook);
}

void grain_host_yield() noexcept { sched_yield(); }

void grain_host_wait(const uint32_t* word, uint32_t expected, uint64_t timeout_ns) noexcept {
  constexpr uint64_t second = 1'000'000'000;
  const futex_time limit[2] = {
      static_cast<futex_time>(grain::detail::min_of(timeout_ns / second, INT32_MAX)),
      static_cast<futex_time>(timeout_ns % second)};
  system_call(futex_call, word, futex_wait_private, expected, timeout_ns != 0 ? limit : nullptr);
}

void grain_host_wake(const uint32_t* word) noexcept {
  system_call(futex_call, word, futex_wake_private, INT_MAX);
}
