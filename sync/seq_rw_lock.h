// The sequence lock with forcing readers: rw_lock's algorithm, with a seq_lock as its mutex.
//
// A reader first tries without the lock, as with seq_lock. If that fails it calls lock_shared(),
// which keeps writers out but lets readers of both kinds go on.
#pragma once

#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_lock.h>

namespace grain {

template <unsigned Stripes>
class basic_seq_rw_lock : public detail::readers_writer_lock<seq_lock, Stripes> {
 public:
  using version = seq_lock::version;

  [[nodiscard]] version read_begin() const noexcept { return this->mutex().read_begin(); }
  [[nodiscard]] bool validate(version seen) const noexcept { return this->mutex().validate(seen); }

  // As seq_lock's, but it also fails while a forcing reader is inside.
  [[nodiscard]] bool try_upgrade(version seen) noexcept {
    return this->mutex().try_upgrade(seen) && this->keep_if_unread();
  }
};

using seq_rw_lock = basic_seq_rw_lock<8>;

}  // namespace grain
