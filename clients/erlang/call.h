// One call from Erlang, and the choice of the scheduler that runs it.
//
// A call's work is weighed in bytes. Its last argument is the weight of the others, which
// grain_table.erl adds up, since even a look at a binary may copy it. A call that is too heavy, or
// finds that its result is, starts again on a dirty scheduler. It keeps nothing but its arguments
// meanwhile, so it may change threads.
#pragma once

#include <erl_nif.h>

#include <algorithm>
#include <array>
#include <cstddef>

namespace grain::erlang {

using term = ERL_NIF_TERM;

// grain_table.erl has the same figure.
inline constexpr size_t item_weight = 512;
inline constexpr size_t heaviest_quick_call = size_t{64} << 10;

class call {
 public:
  using body = term (*)(call&);

  // The function that Erlang calls for `Body`.
  template <body Body>
  static term start(ErlNifEnv* env, int count, const term* arguments) noexcept {
    call self(env, count, arguments, resume<Body>);
    unsigned long weight = 0;
    if (enif_get_ulong(env, arguments[count - 1], &weight) == 0 || !self.afford(weight)) {
      return self.postpone();
    }
    const term result = Body(self);
    const auto percent = static_cast<int>(self.spent_ / weight_of_one_percent);
    if (percent != 0 && !self.is_postponed_) enif_consume_timeslice(env, percent);
    return result;
  }

  [[nodiscard]] term operator[](int index) const noexcept { return arguments_[index]; }
  [[nodiscard]] bool is_dirty() const noexcept { return resume_ == nullptr; }

  // Whether this scheduler may do a piece of work of this weight. If so, it is counted.
  [[nodiscard]] bool afford(size_t weight) noexcept {
    if (weight > heaviest_quick_call) return is_dirty();
    spent_ += weight;
    return true;
  }

  // The result of a call that is to start again on a dirty scheduler.
  [[nodiscard]] term postpone() noexcept { return postpone_with(0, arguments_[0]); }

  // The same, with one argument replaced.
  [[nodiscard]] term postpone_with(int index, term argument) noexcept {
    std::array<term, most_arguments> next{};
    std::copy_n(arguments_, count_, next.begin());
    next[index] = argument;
    is_postponed_ = true;
    return enif_schedule_nif(env, "dirty", ERL_NIF_DIRTY_JOB_CPU_BOUND, resume_, count_,
                             next.data());
  }

  ErlNifEnv* const env;

 private:
  using entry = term (*)(ErlNifEnv*, int, const term*);

  static constexpr size_t most_arguments = 8;
  static constexpr size_t weight_of_one_percent = 4096;  // Of a process's time slice.

  call(ErlNifEnv* caller, int count, const term* arguments, entry dirty) noexcept
      : env(caller), arguments_(arguments), count_(count), resume_(dirty) {}

  template <body Body>
  static term resume(ErlNifEnv* env, int count, const term* arguments) noexcept {
    call self(env, count, arguments, nullptr);
    return Body(self);
  }

  const term* arguments_;
  int count_;
  entry resume_;
  size_t spent_ = 0;
  bool is_postponed_ = false;
};

}  // namespace grain::erlang
