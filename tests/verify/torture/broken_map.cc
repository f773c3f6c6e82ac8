// A map that is wrong on purpose, to show that the torture can fail.
#include <array>
#include <map>
#include <mutex>

#include "tests/verify/maps/kind_of.h"
#include "tests/verify/torture/victim.h"

namespace grain::verify {
namespace {

// It has no data race, and each call on one key is atomic. But a scan lets go between its items.
class loose_scan_map {
 public:
  using key_type = uint64_t;
  using mapped_type = uint64_t;

  explicit loose_scan_map(lent_allocator /*unused*/) {}

  status insert(uint64_t key, uint64_t value) {
    const std::lock_guard hold(mutex_);
    return items_.emplace(key, value).second ? status::ok : status::exists;
  }

  status insert_or_assign(uint64_t key, uint64_t value) {
    const std::lock_guard hold(mutex_);
    items_[key] = value;
    return status::ok;
  }

  status erase(uint64_t key) {
    const std::lock_guard hold(mutex_);
    return items_.erase(key) != 0 ? status::ok : status::not_found;
  }

  template <class Visit>
  status for_each(Visit visit) {
    for (uint64_t from = 0;;) {
      std::unique_lock hold(mutex_);
      const auto next = items_.lower_bound(from);
      if (next == items_.end()) return status::ok;
      const auto [key, value] = *next;
      hold.unlock();
      if (!visit(key, value)) return status::ok;
      from = key + 1;
    }
  }

 private:
  std::mutex mutex_;
  std::map<uint64_t, uint64_t> items_;
};

const std::array added{
    torture_map("broken_map", 0, kind_of<loose_scan_map>(), false),
    // It keeps these promises, but it has one lock for good.
    torture_map("broken_adapting", 0, kind_of<loose_scan_map>({.atomic_scans = false})),
};

}  // namespace
}  // namespace grain::verify
