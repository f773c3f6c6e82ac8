// Running a check in a process of its own, where system calls can be refused.
#pragma once

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace grain::test {

// Whether `check` returned true in a forked child. One that hangs counts as false.
template <class Check>
bool holds_in_child(const Check& check, pid_t (*start)() = fork) {
  const pid_t child = start();
  if (child == 0) {
    alarm(60);
    // An exception must not reach the test runner, which would go on in the child.
    [&]() noexcept { _exit(check() ? 0 : 1); }();
  }
  int outcome = -1;
  return child > 0 && waitpid(child, &outcome, 0) == child && outcome == 0;
}

// The same without the fork handlers, which would make the parent read the machine's topology. The
// parent must have only one thread.
template <class Check>
bool holds_in_fresh_child(const Check& check) {
  return holds_in_child(check, _Fork);
}

// From now on, in this thread and those that it starts, each of the calls gets the first of two
// SECCOMP_RET values, and any other call the second.
[[nodiscard]] inline bool filter(const std::vector<long>& calls, uint32_t these, uint32_t others) {
  std::vector<sock_filter> steps{BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr))};
  for (const long call : calls) {
    steps.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, static_cast<uint32_t>(call), 0, 1));
    steps.push_back(BPF_STMT(BPF_RET | BPF_K, these));
  }
  steps.push_back(BPF_STMT(BPF_RET | BPF_K, others));
  const sock_fprog program{static_cast<unsigned short>(steps.size()), steps.data()};
  return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
         prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
}

[[nodiscard]] inline bool refuse(long call, int error) {
  return filter({call}, SECCOMP_RET_ERRNO | static_cast<uint32_t>(error), SECCOMP_RET_ALLOW);
}

[[nodiscard]] inline bool kill_on(const std::vector<long>& calls) {
  return filter(calls, SECCOMP_RET_KILL_PROCESS, SECCOMP_RET_ALLOW);
}

}  // namespace grain::test
