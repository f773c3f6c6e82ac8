// A set of the kernel's CPU ids, laid out as its affinity calls want. libc's holds only 1,024.
#pragma once

#include <grain/lib/linux/system_call.h>

#include <bit>
#include <climits>

namespace grain::detail::linux_host {

class cpu_set {
 public:
  static constexpr unsigned id_limit = 8192;

  void add(unsigned id) noexcept { words_[id / word_bits] |= 1UL << id % word_bits; }
  void remove(unsigned id) noexcept { words_[id / word_bits] &= ~(1UL << id % word_bits); }
  [[nodiscard]] bool contains(unsigned id) const noexcept {
    return (words_[id / word_bits] >> id % word_bits & 1) != 0;
  }

  // `use` may remove the id that it is given.
  template <class Use>
  void for_each(Use use) const noexcept {
    for (unsigned word = 0; word < id_limit / word_bits; ++word) {
      for (unsigned long bits = words_[word]; bits != 0; bits &= bits - 1) {
        use(word * word_bits + static_cast<unsigned>(std::countr_zero(bits)));
      }
    }
  }

  // For an empty set. Thread 0 is the caller.
  bool read_affinity(long thread) noexcept {
    return may_call(optional_call::sched_getaffinity) &&
           system_call(SYS_sched_getaffinity, thread, sizeof(words_), words_) > 0;
  }

  // The caller runs on one of these CPUs by the time that it returns true.
  [[nodiscard]] bool confine_caller() const noexcept {
    return may_call(optional_call::sched_setaffinity) &&
           system_call(SYS_sched_setaffinity, 0L, sizeof(words_), words_) == 0;
  }

 private:
  static constexpr unsigned word_bits = CHAR_BIT * sizeof(unsigned long);

  unsigned long words_[id_limit / word_bits] = {};
};

}  // namespace grain::detail::linux_host
