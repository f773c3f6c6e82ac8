// The maps behind one interface, so that each case is compiled once.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace grain::bench {

// A map of integers. A call that is refused throws `error`.
class subject {
 public:
  subject() = default;
  subject(const subject&) = delete;
  subject& operator=(const subject&) = delete;
  virtual ~subject() = default;

  virtual void put(uint64_t key, uint64_t value) = 0;
  virtual void erase(uint64_t key) = 0;
  [[nodiscard]] virtual bool contains(uint64_t key) const = 0;
  virtual void clear() = 0;
  virtual void reclaim() = 0;

  // Starts a scan, calls `inside` from its first callback, and stops.
  virtual void pause_scan(const std::function<void()>& inside) const = 0;
};

struct subject_kind {
  std::string name;
  std::unique_ptr<subject> (*make)();
};

const std::vector<subject_kind>& subject_kinds();

}  // namespace grain::bench
