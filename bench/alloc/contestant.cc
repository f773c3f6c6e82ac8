#include "bench/alloc/contestant.h"

#include <sys/wait.h>
#include <unistd.h>

#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "bench/alloc/library_file.h"
#include "bench/support/error.h"

#ifndef ALLOCATORS
#define ALLOCATORS "slab"
#endif

namespace grain::bench {
namespace {

// The worker whose allocator calls malloc.
constexpr const char* malloc_worker = "system";

struct outcome {
  int status;
  std::string text;
};

std::string own_folder() {
  char path[PATH_MAX] = {};
  if (readlink("/proc/self/exe", path, sizeof path - 1) <= 0) throw error("/proc is not mounted");
  return {path, std::strrchr(path, '/')};
}

outcome run_worker(const contestant& who, const std::string& arguments) {
  // Paths go through the environment, where they need no quoting.
  setenv("WORKERS", own_folder().c_str(), 1);
  setenv("WORKER_MALLOC", who.library.c_str(), 1);
  const std::string command =
      std::string(who.library.empty() ? "" : "export LD_PRELOAD=\"$WORKER_MALLOC\"; ") +
      "exec \"$WORKERS\"/worker_" + who.worker + " " + arguments;
  FILE* output = popen(command.c_str(), "r");
  if (output == nullptr) throw error("cannot start the worker for " + who.name);
  std::string text;
  for (int c = 0; (c = std::fgetc(output)) != EOF;) text += static_cast<char>(c);
  return {pclose(output), text};
}

// The text between the first `before` and the next `after`, or none.
std::string between(const std::string& text, const std::string& before, const char* after) {
  size_t start = text.find(before);
  if (start == std::string::npos) return {};
  start += before.size();
  return text.substr(start, text.find(after, start) - start);
}

std::string cause_of(const outcome& failed) {
  if (WIFSIGNALED(failed.status)) {
    const int signal = WTERMSIG(failed.status);
    return "the worker died of signal " + std::to_string(signal) + " (" + strsignal(signal) + ")";
  }
  const size_t last = failed.text.find_last_not_of('\n');
  if (last == std::string::npos) {
    return "the worker ended with status " + std::to_string(WEXITSTATUS(failed.status));
  }
  const size_t first = failed.text.rfind('\n', last) + 1;
  return failed.text.substr(first, last + 1 - first);
}

}  // namespace

std::string contestant::run(const std::string& arguments) const {
  const outcome result = run_worker(*this, arguments);
  if (result.status == 0) return result.text;
  throw error(name + " failed on '" + arguments + "': " + cause_of(result));
}

void contestant::check() const {
  if (library.empty()) return;
  const outcome result = run_worker(*this, "--check 2>&1");
  if (result.status == 0) return;
  // The dynamic loader's own words, if it complained.
  for (const std::string& cause : {between(result.text, "cannot be preloaded (", "): ignored"),
                                   between(result.text, "loading shared libraries: ", "\n"),
                                   between(result.text, "symbol lookup error: ", "\n")}) {
    if (!cause.empty()) throw error(origin + ": it does not load: " + cause);
  }
  throw error(origin + ": " + cause_of(result));
}

std::vector<contestant> default_contestants() {
  std::vector<contestant> all;
  for (const char* name : {ALLOCATORS}) all.push_back({name, name, {}, {}});
  const auto add = [&](const char* name, const std::string& library, const char* package) {
    all.push_back({name, malloc_worker, library, library + ", from the package " + package});
  };
  add("tcmalloc", "libtcmalloc_minimal.so.4", "libtcmalloc-minimal4");
  add("tbbmalloc", "libtbbmalloc_proxy.so.2", "libtbbmalloc2");
  return all;
}

contestant preloaded(const std::string& path) {
  const std::string origin = "--preload '" + path + "'";
  return {path.substr(path.rfind('/') + 1), malloc_worker, preloadable(path, origin), origin};
}

}  // namespace grain::bench
