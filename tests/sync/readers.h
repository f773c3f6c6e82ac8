// Threads that read under QSBR, for the tests of both hosts.
#pragma once

#include <grain/sync/qsbr.h>

#include <atomic>
#include <functional>
#include <thread>
#include <utility>

namespace grain::test {

// A thread that does nothing but the steps it is given.
class puppet {
 public:
  puppet() = default;
  ~puppet() { run(nullptr); }

  // Returns when the step is done. An empty step ends the thread.
  void run(std::function<void()> step) {
    step_ = std::move(step);
    pass_turn(true);
    busy_.wait(true);
  }

  // Sections nest, and end in reverse order.
  void enter() {
    run([this] { open_[depth_++] = new qsbr::section; });
  }
  void leave() {
    run([this] { delete open_[--depth_]; });
  }
  void quiescent(int level = 0) {
    run([this, level] { open_[level]->quiescent(); });
  }

 private:
  void pass_turn(bool busy) {
    busy_ = busy;
    busy_.notify_all();
  }

  void serve() {
    for (bool more = true; more; pass_turn(false)) {
      busy_.wait(false);
      more = step_ != nullptr;
      if (more) step_();
    }
  }

  qsbr::section* open_[2] = {};
  int depth_ = 0;
  std::function<void()> step_;
  std::atomic<bool> busy_{false};
  std::jthread thread_{[this] { serve(); }};
};

// Replaces, retires and reclaims objects under readers, and checks that none meets a dead one. Each
// thread first calls `prepare` with its number.
void churn(const std::function<void(int)>& prepare);

}  // namespace grain::test
