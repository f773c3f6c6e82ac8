// Knowing whether the calling thread is inside a scan of one table, in release builds too.
//
// A scan is an open call on the table. Those that get no slot for that are counted instead. While
// the count is not zero, a thread that may have begun one is taken to be inside if it is in any
// read section, which can refuse a call but never miss one.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/open_call.h>
#include <grain/sync/read_section.h>

namespace grain::detail::table {

class open_scans {
 public:
  // Spans one scan.
  class scope {
   public:
    explicit scope(open_scans& scans) noexcept
        : online_(&scans), scans_(scans), counted_(!call_.begin(&scans)) {
      if (counted_) scans_.counted_.fetch_add(1, relaxed);
    }
    ~scope() {
      if (counted_) scans_.counted_.fetch_sub(1, relaxed);
    }
    scope(const scope&) = delete;
    scope& operator=(const scope&) = delete;

   private:
    read_section online_;  // A thread that has no record gets none while it is in a section.
    open_call call_;
    open_scans& scans_;
    bool counted_;
  };

  [[nodiscard]] GRAIN_INLINE bool include_caller() const noexcept {
    return open_call::any_on(this) || (counted_.load(relaxed) != 0 && may_be_counted());
  }

 private:
  static GRAIN_COLD bool may_be_counted() noexcept {
    return in_read_section() && open_call::may_miss_any();
  }

  atomic<size_t> counted_;
};

}  // namespace grain::detail::table
