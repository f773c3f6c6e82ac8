// Keys and values that notice misuse. Each converts from and to a number.
#pragma once

#include <grain/lib/host.h>

#include <cstdint>

#include "tests/verify/maps/subject.h"

namespace grain::verify {

// Trivially copyable, so a map may read it without a lock, and two words long, so it can be torn.
class wide_value {
 public:
  explicit wide_value(uint64_t number) : number_(number), inverse_(~number) {}

  explicit operator uint64_t() const {
    if (inverse_ != ~number_) grain_host_panic("a torn or freed value reached the user");
    return number_;
  }

  friend bool operator==(const wide_value& a, const wide_value& b) {
    return uint64_t(a) == uint64_t(b);
  }

 private:
  uint64_t number_;
  uint64_t inverse_;
};

// Not trivially copyable. It knows if it was destroyed, or moved as bytes.
class fragile_key {
 public:
  explicit fragile_key(uint64_t number) : number_(number) { count_keys(1); }
  fragile_key(const fragile_key& other) : fragile_key(uint64_t(other)) {}
  ~fragile_key() {
    require_alive();
    self_ = nullptr;
    count_keys(-1);
  }

  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment): it owns nothing.
  fragile_key& operator=(const fragile_key& other) {
    require_alive();
    number_ = uint64_t(other);
    return *this;
  }

  explicit operator uint64_t() const {
    require_alive();
    return number_;
  }

  friend bool operator<(const fragile_key& a, const fragile_key& b) {
    return uint64_t(a) < uint64_t(b);
  }
  friend bool operator==(const fragile_key& a, const fragile_key& b) {
    return uint64_t(a) == uint64_t(b);
  }

 private:
  void require_alive() const {
    if (self_ != this) grain_host_panic("a destroyed or torn key was used");
  }

  uint64_t number_;
  const fragile_key* volatile self_ = this;  // Or the destructor's store would be dropped.
};

}  // namespace grain::verify
