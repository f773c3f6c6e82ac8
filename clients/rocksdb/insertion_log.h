// The last few entries that were inserted into a memtable, for its iterators to catch up with.
//
// Writers take turns, and readers write nothing. A writer fills slot `count % Size` before it adds
// one to the count. So a reader that finds a later entry in a slot than the one it wanted then
// finds the count at least `Size` beyond its own position, and gives up.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/sync/tatas_lock.h>

#include <cstdint>
#include <mutex>

namespace grain_rocksdb {

// It has its cache lines to itself, so that writing to it slows no lookup.
template <uint64_t Size>
class alignas(128) insertion_log {
 public:
  void add(const char* entry) {
    const std::lock_guard guard(lock_);
    const uint64_t before = count_.load(grain::relaxed);
    // Release: these pair with the acquires in read() and count(), in that order.
    slots_[before % Size].store(entry, grain::release);
    count_.store(before + 1, grain::release);
  }

  // Acquire: pairs with the release in add(), so a later search finds every entry that it counts.
  [[nodiscard]] uint64_t count() const { return count_.load(grain::acquire); }

  // Calls use(entry) for the entries from `position`, an earlier count(), and moves that past them.
  // False if some have been overwritten. `use` may then have been given later ones.
  template <class Use>
  [[nodiscard]] bool read(uint64_t& position, Use use) const {
    const uint64_t first = position;
    const uint64_t end = count();
    if (end == first) return true;
    if (end - first >= Size) return false;
    for (; position != end; ++position) {
      // Acquire: pairs with the release in add(), for the entry's bytes and the count before it.
      use(slots_[position % Size].load(grain::acquire));
    }
    return count() - first < Size;
  }

 private:
  grain::tatas_lock lock_;
  grain::atomic<uint64_t> count_;
  grain::atomic<const char*> slots_[Size];
};

}  // namespace grain_rocksdb
