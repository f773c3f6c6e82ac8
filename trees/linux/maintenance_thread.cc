#include <grain/trees/linux/maintenance_thread.h>

#include <csignal>

namespace grain {
namespace {

void* serve(void* maintainer) {
  pthread_setname_np(pthread_self(), "grain-maintain");
  static_cast<cf_maintainer*>(maintainer)->run();
  return nullptr;
}

}  // namespace

bool maintenance_thread::start() noexcept {
  if (running_) return true;
  // The thread inherits the mask, so it never takes a signal meant for the program's own threads.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  running_ = pthread_create(&thread_, nullptr, serve, &maintainer_) == 0;
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return running_;
}

void maintenance_thread::stop() noexcept {
  control_.lock();
  if (running_) {
    maintainer_.stop();
    int cancellation = 0;  // Joining is a cancellation point.
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    pthread_join(thread_, nullptr);
    pthread_setcancelstate(cancellation, nullptr);
    running_ = false;
  }
  control_.unlock();
}

}  // namespace grain
