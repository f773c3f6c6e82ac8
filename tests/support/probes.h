// Key and value types that notice when a map mistreats them.
#pragma once

#include <grain/lib/host.h>

#include <array>
#include <atomic>
#include <cstdint>

namespace grain::test {

// Counts its instances, and panics if one is used when dead or was moved with memcpy.
class tracked {
 public:
  explicit tracked(int64_t number) : number_(number) { count(1); }
  tracked(const tracked& other) : tracked(other.number()) {}
  tracked& operator=(const tracked&) = delete;  // A map needs no assignment.
  ~tracked() {
    (void)number();
    *static_cast<const tracked* volatile*>(&self_) = nullptr;
    count(-1);
  }

  [[nodiscard]] int64_t number() const {
    if (self_ != this) grain_host_panic("tracked: used outside its lifetime");
    return number_;
  }

  friend bool operator<(const tracked& a, const tracked& b) { return a.number() < b.number(); }
  friend bool operator==(const tracked& a, const tracked& b) { return a.number() == b.number(); }

  static inline std::atomic<int64_t> alive = 0;

 private:
  static void count(int64_t change) { alive.fetch_add(change, std::memory_order_relaxed); }

  const tracked* self_ = this;
  int64_t number_;
};

// Trivially copyable and several words long. It panics if it is looked at when torn or blank.
class wide {
 public:
  explicit wide(int64_t number) : words_{number, ~number, number ^ salt} {}

  [[nodiscard]] int64_t number() const {
    if (words_[1] != ~words_[0] || words_[2] != (words_[0] ^ salt)) grain_host_panic("wide: torn");
    return words_[0];
  }

  friend bool operator<(const wide& a, const wide& b) { return a.number() < b.number(); }
  friend bool operator==(const wide& a, const wide& b) { return a.number() == b.number(); }

 private:
  static constexpr int64_t salt = 0x5bd1'e995'0f1e'2d3c;

  std::array<int64_t, 3> words_;
};

}  // namespace grain::test
