// Key and value types that notice when a map mistreats them. Each stands for a number.
#pragma once

#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <utility>

// Declared here, since the checkers link this with a build of the library of their own.
extern "C" __attribute__((noreturn)) void grain_host_panic(const char* message) noexcept;

namespace grain::test {

// Counts its instances, and panics if one is used when dead or was moved with memcpy.
class tracked {
 public:
  explicit tracked(std::integral auto number) : number_(static_cast<int64_t>(number)) { count(1); }
  tracked(const tracked& other) : tracked(other.number()) {}
  tracked& operator=(const tracked&) = delete;  // A map needs no assignment.
  ~tracked() {
    (void)number();
    self_ = nullptr;
    count(-1);
  }

  [[nodiscard]] int64_t number() const {
    if (self_ != this) grain_host_panic("tracked: used outside its lifetime");
    return number_;
  }
  explicit operator uint64_t() const { return static_cast<uint64_t>(number()); }

  friend bool operator<(const tracked& a, const tracked& b) { return a.number() < b.number(); }
  friend bool operator==(const tracked& a, const tracked& b) { return a.number() == b.number(); }

  static std::atomic<int64_t> alive;

 private:
  static void count(
      int64_t change) noexcept;  // Out of line, so that no checker takes it for a step.

  const tracked* volatile self_ = this;  // Or the destructor's store would be dropped.
  int64_t number_;
};

// A tracked number that a move takes away, as it would take a string's bytes.
class owned {
 public:
  explicit owned(std::integral auto number) : held_(number) {}
  owned(const owned&) = default;
  owned(owned&& other) noexcept
      : held_(other.held_.number()), is_taken_(std::exchange(other.is_taken_, true)) {}

  [[nodiscard]] int64_t number() const {
    if (is_taken_) grain_host_panic("owned: used after it was moved from");
    return held_.number();
  }
  explicit operator uint64_t() const { return static_cast<uint64_t>(number()); }

  friend bool operator==(const owned& a, const owned& b) { return a.number() == b.number(); }

 private:
  tracked held_;
  bool is_taken_ = false;
};

// Trivially copyable, so a map may read it without a lock. It panics if it is looked at when torn,
// blank or poisoned.
template <size_t Words>
class words {
 public:
  explicit words(std::integral auto number) {
    for (size_t i = 0; i < Words; ++i) words_[i] = static_cast<uint64_t>(number) ^ i * salt;
  }

  explicit operator uint64_t() const {
    for (size_t i = 1; i < Words; ++i) {
      if (words_[i] != (words_[0] ^ i * salt)) grain_host_panic("words: torn or freed");
    }
    return words_[0];
  }
  [[nodiscard]] int64_t number() const { return static_cast<int64_t>(uint64_t(*this)); }

  friend bool operator<(const words& a, const words& b) { return a.number() < b.number(); }
  friend bool operator==(const words& a, const words& b) { return a.number() == b.number(); }

 private:
  static constexpr uint64_t salt = 0x5bd1'e995'0f1e'2d3c;

  uint64_t words_[Words];
};

using wide = words<3>;
using two_words = words<2>;  // The least that can be torn, and so the fewest steps for a checker.

}  // namespace grain::test
