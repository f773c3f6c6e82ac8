#include "tests/support/panics.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <stdexcept>

namespace grain::test {

std::string last_words(const std::function<void()>& misuse) {
  std::array<int, 2> channel{};
  if (pipe(channel.data()) != 0) throw std::runtime_error("pipe failed");
  const pid_t child = fork();
  if (child < 0) throw std::runtime_error("fork failed");
  if (child == 0) {
    const rlimit no_core{0, 0};
    setrlimit(RLIMIT_CORE, &no_core);
    signal(SIGABRT, SIG_DFL);  // doctest's handler would report a failed test.
    dup2(channel[1], STDERR_FILENO);
    alarm(60);
    misuse();
    _exit(0);
  }
  close(channel[1]);
  std::string words;
  std::array<char, 256> buffer{};
  for (ssize_t n = 0; (n = read(channel[0], buffer.data(), buffer.size())) > 0;) {
    words.append(buffer.data(), static_cast<size_t>(n));
  }
  close(channel[0]);
  int outcome = 0;
  waitpid(child, &outcome, 0);
  return WIFSIGNALED(outcome) && WTERMSIG(outcome) == SIGABRT ? words : "";
}

}  // namespace grain::test
