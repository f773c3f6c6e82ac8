// A map on the simulated machine, with the calls of the standard workloads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <string>
#include <vector>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {

// `local` is what slab_allocator does.
enum class placement { local, interleave, follow };

class scaled_map {
 public:
  virtual void insert(uint64_t key) = 0;
  virtual void erase(uint64_t key) = 0;
  virtual uint64_t find(uint64_t key) = 0;
  virtual uint64_t sum(uint64_t lo, uint64_t hi) = 0;
  virtual size_t base_nodes() = 0;

 protected:
  ~scaled_map() = default;
};

template <class Map>
class scaled final : public scaled_map {
 public:
  explicit scaled(const auto& alloc) : map_(alloc) {}

  void insert(uint64_t key) override { (void)map_.insert(key, key); }
  void erase(uint64_t key) override { (void)map_.erase(key); }
  uint64_t find(uint64_t key) override { return map_.find(key).value_or(0); }
  size_t base_nodes() override { return map_.stats().base_nodes; }

  uint64_t sum(uint64_t lo, uint64_t hi) override {
    uint64_t total = 0;
    (void)map_.scan(lo, hi, [&](uint64_t, uint64_t value) { total += value; });
    return total;
  }

 private:
  Map map_;
};

struct scaled_kind {
  std::string name;
  scaled_map* (*make)(placement);
};

extern const std::vector<scaled_kind> scaled_kinds;

}  // namespace grain::verify
