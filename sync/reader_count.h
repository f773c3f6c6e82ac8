// A count of the calls that are in a small structure, so that its garbage can go at once.
//
// A grace period is worth its cost only for a batch, which would be many times the size of a map of
// a few items. So such a structure also counts its read sections, and a writer that finds none
// frees what it has unlinked. That costs each call two atomic additions. The count therefore stops,
// for good, when the structure grows or when threads often meet in it.
//
//     | score of meetings | sections | calls of stop() |
//          from bit 48      from bit 20
//
// Every change is a read-modify-write, and so is the writer's look. All but the scoring acquire and
// release. A section that comes before the look has ended. One that comes after it, or that finds
// the count stopped after it, sees the unlinking.
#pragma once

#include <grain/sync/read_section.h>

namespace grain::detail {

class reader_count {
 public:
  constexpr explicit reader_count(bool counts = true) noexcept : word_(counts ? 0 : stopped) {}

  // It goes around a read section.
  class entry {
   public:
    GRAIN_INLINE explicit entry(reader_count& count) noexcept {
      if (count.is_counting()) [[unlikely]] {
        counted_in_ = count.enter();
      }
    }
    GRAIN_INLINE ~entry() {
      if (counted_in_ != nullptr) [[unlikely]] {
        counted_in_->word_.fetch_sub(section, acq_rel);  // Pairs with is_unread().
      }
    }
    entry(const entry&) = delete;
    entry& operator=(const entry&) = delete;

   private:
    reader_count* counted_in_ = nullptr;
  };

  [[nodiscard]] GRAIN_INLINE bool is_counting() const noexcept {
    return word_.load(acquire) % section == 0;  // Pairs with is_unread(), by way of stop().
  }

  GRAIN_INLINE void stop() noexcept {
    // Acquire and release: pair with is_unread() and is_counting().
    if (is_counting()) word_.fetch_add(stopped, acq_rel);
  }

  // A hint for is_unread().
  [[nodiscard]] bool seems_unread() const noexcept {
    return word_.load(relaxed) % point == 0 && !any_public_section();
  }

  // Whether nobody can still see what was unlinked before this call.
  [[nodiscard]] bool is_unread() noexcept {
    uint64_t seen = word_.load(relaxed);
    // Acquire and release: pair with those of each entry. A qsbr::section in which a thread has
    // used the structure began before its entry ended, so it cannot be missed.
    return seen % point == 0 &&
           word_.compare_exchange(seen, seen != 0 ? seen - point : 0, acq_rel, relaxed) &&
           !any_public_section();
  }

  // For the owner's move constructor.
  void take_over(const reader_count& other) noexcept {
    word_.store(other.word_.load(relaxed), relaxed);
  }

 private:
  static constexpr uint64_t stopped = 1;
  static constexpr uint64_t section = uint64_t{1} << 20;
  static constexpr uint64_t point = uint64_t{1} << 48;
  // A meeting scores this much, and each update that finds itself alone takes one off.
  static constexpr uint64_t meeting = 16 * point;
  static constexpr uint64_t too_often = 64 * meeting;

  GRAIN_NOINLINE reader_count* enter() noexcept {
    const uint64_t before = word_.fetch_add(section, acq_rel);  // Pairs with is_unread().
    // A call from a callback meets only its own thread.
    if (before % point >= section && !in_read_section()) {
      if (before >= too_often) {
        stop();
      } else {
        word_.fetch_add(meeting, relaxed);
      }
    }
    return this;
  }

  atomic<uint64_t> word_;
};

// A read section of a structure that has such a count.
class counted_section : reader_count::entry, public read_section {
 public:
  GRAIN_INLINE counted_section(reader_count& count, const void* scope) noexcept
      : entry(count), read_section(scope) {}
};

}  // namespace grain::detail
