// Arguments that do not last, and items whose destructors do more than free memory.
//
// A subject passes its map `argument`s, and each callback and each last copy of a `mortal` spoils
// all those of its thread. So every test of the suite fails on a map that reads one too late.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <memory>
#include <type_traits>

#include "tests/support/probes.h"

namespace grain::test {

class any_argument {
 public:
  // Returns how many had not been spoiled before.
  static int spoil_all();

  any_argument(const any_argument&) = delete;
  any_argument& operator=(const any_argument&) = delete;

 protected:
  explicit any_argument(bool may_spoil);
  ~any_argument();
  void seal();

 private:
  virtual void spoil() = 0;

  any_argument* outer_;
  bool may_spoil_;
};

// A copy of `given` that is destroyed when it is spoiled, and replaced by a copy of `wrong`.
template <class T>
class argument final : any_argument {
 public:
  argument(T given, const T& wrong, bool may_spoil = true)
      : any_argument(may_spoil), now_(std::move(given)), wrong_(wrong) {}
  ~argument() { seal(); }  // `now_` may be a last copy.

  const T& operator*() const { return now_; }

 private:
  void spoil() override {
    std::destroy_at(&now_);
    std::construct_at(&now_, wrong_);
  }

  T now_;
  const T& wrong_;
};

// Spans a callback that may hold a lock. The items that it destroys itself do nothing.
class in_callback {
 public:
  in_callback();
  ~in_callback();
  in_callback(const in_callback&) = delete;
  in_callback& operator=(const in_callback&) = delete;
};

struct death {
  int64_t number;  // A value's number, or a key's rank.
  bool of_key;
  int spoiled;  // How many arguments it has spoiled.
};

// While it lives, it is told of each last copy of a `mortal` that its thread destroys.
class death_observer {
 public:
  explicit death_observer(std::function<void(const death&)> fn);
  ~death_observer();
  death_observer(const death_observer&) = delete;
  death_observer& operator=(const death_observer&) = delete;

  const std::function<void(const death&)> tell;
};

// A tracked number whose copies share an object, as those of a shared_ptr do.
class mortal : public tracked {
 public:
  explicit mortal(std::integral auto number) : tracked(number) {}
  mortal(const mortal& plain, int64_t label, bool is_key);
  mortal(const mortal& other);  // It cannot be moved, so a map makes many copies.
  ~mortal();

 private:
  struct will;
  std::shared_ptr<will> will_;
};

// The form in which a key or a value is given to a map to keep.
template <class T>
T to_keep(const T& plain, int64_t label, bool is_key) {
  if constexpr (std::is_same_v<T, mortal>) {
    return mortal(plain, label, is_key);
  } else {
    return plain;
  }
}

}  // namespace grain::test
