// An Erlang system that runs ets.escript, and is idle between requests.
#pragma once

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <memory>
#include <string>

#include "bench/support/error.h"
#include "bench/workload/words.h"
#include "bench/workload/workload.h"

namespace grain::bench {

class erlang {
 public:
  // `client` is the folder that holds grain_table.beam.
  erlang(std::string script, std::string client, uint64_t keys) {
    int down[2];
    int up[2];
    if (pipe2(down, O_CLOEXEC) != 0 || pipe2(up, O_CLOEXEC) != 0) throw error("cannot make a pipe");
    std::signal(SIGPIPE, SIG_IGN);

    posix_spawn_file_actions_t wiring;
    posix_spawn_file_actions_init(&wiring);
    posix_spawn_file_actions_adddup2(&wiring, down[0], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&wiring, up[1], STDOUT_FILENO);
    std::string program = "escript";
    std::string range = std::to_string(keys);
    char* arguments[] = {program.data(), script.data(), range.data(), client.data(), nullptr};
    const int failure = posix_spawnp(&child_, arguments[0], &wiring, nullptr, arguments, environ);
    posix_spawn_file_actions_destroy(&wiring);
    close(down[0]);
    close(up[1]);
    if (failure != 0) {
      throw error(std::string("cannot run escript, from erlang-base: ") + std::strerror(failure));
    }
    requests_ = down[1];
    answers_ = fdopen(up[0], "r");
  }

  ~erlang() {
    close(requests_);
    std::fclose(answers_);
    waitpid(child_, nullptr, 0);
  }
  erlang(const erlang&) = delete;
  erlang& operator=(const erlang&) = delete;

  // Drops the tables. Later ones have these keys, which are all of one length.
  void use_keys(const word_list& keys) {
    std::string path = (std::filesystem::temp_directory_path() / "grain-keys-XXXXXX").string();
    const int file = mkstemp(path.data());
    if (file < 0) throw error("cannot make " + path + ": " + std::strerror(errno));
    close(file);
    const std::unique_ptr<const char, int (*)(const char*)> removed(path.c_str(), unlink);
    std::ofstream out(path, std::ios::binary);
    for (const std::string& key : keys) out << key;
    if (!out.flush()) throw error("cannot write the keys to " + path);
    dprintf(requests_, "keys %s\n", path.c_str());
    if (answer() != static_cast<double>(keys.front().size()))
      throw error("Erlang misread the keys");
  }

  // Operations per microsecond.
  double run(const std::string& setting, const mix& operations, unsigned threads, double seconds,
             unsigned seed) {
    const auto share = [](double percent) { return std::lround(percent / 100 * 65536); };
    dprintf(requests_, "%s %u %ld %ld %ld %u\n", setting.c_str(), threads,
            std::lround(seconds * 1e6), share(operations.insert), share(operations.erase), seed);
    const double rate = answer();
    usleep(5000);  // Its schedulers spin for a while before they sleep.
    return rate;
  }

 private:
  double answer() {
    char line[200] = "";
    double figure = 0;
    if (std::fgets(line, sizeof(line), answers_) == nullptr ||
        std::sscanf(line, "%lf", &figure) != 1) {
      throw error("Erlang did not answer with a figure: " + std::string(line, strcspn(line, "\n")));
    }
    return figure;
  }

  pid_t child_ = 0;
  int requests_ = -1;
  std::FILE* answers_ = nullptr;
};

}  // namespace grain::bench
