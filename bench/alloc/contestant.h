// An allocator under test, and the running of its worker.
#pragma once

#include <string>
#include <vector>

namespace grain::bench {

struct contestant {
  std::string name;
  std::string worker;   // Its executable is worker_WORKER, beside this program.
  std::string library;  // What to preload, spelt for LD_PRELOAD. Empty for none.
  std::string origin;   // How a message refers to the library.

  // Returns what the worker printed. Throws `error`.
  [[nodiscard]] std::string run(const std::string& arguments) const;

  // Throws `error` unless the library, if there is one, loads and serves the worker's calls.
  void check() const;
};

// The first is the one that the others are compared with.
std::vector<contestant> default_contestants();

// The malloc in a shared library, under the file's name. Throws `error`.
contestant preloaded(const std::string& path);

}  // namespace grain::bench
