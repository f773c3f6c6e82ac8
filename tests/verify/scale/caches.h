// The caches and the memory of the simulated machine.
//
// Each core has a cache of its own, which drops the line that it has had longest. There is no
// shared cache. A write takes the line from all other cores. Each page has a home node, which
// serves the misses on its lines. A miss is remote if the home is another node than the core's, or
// if a core of another node has to give the line up.
#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

#include "tests/verify/sim/address_map.h"
#include "tests/verify/sim/heap.h"

namespace grain::verify {

inline constexpr unsigned max_cores = main_thread;
using core_set = std::bitset<max_cores>;

class caches {
 public:
  static constexpr size_t lines_per_core = (size_t{512} << 10) / heap::line;

  struct line {
    core_set holders;
    core_set listed;       // The cores that keep room for it, though a write may have taken it.
    uint64_t free_at = 0;  // The machine's: when the last atomic write to it was over.
    int owner = nobody;    // The core that wrote it, if no other has read it since.
  };

  struct miss {
    bool takes;  // It is a write, and other cores had the line.
    bool remote;
    unsigned home;
  };

  // All caches are empty, and all pages are on node 0.
  void reset(unsigned nodes, unsigned cores_per_node);

  [[nodiscard]] unsigned node_of(unsigned core) const { return core / cores_per_node_; }

  // `node` may be GRAIN_HOST_INTERLEAVE.
  void place(const void* pages, size_t size, int node);

  // A line's number is its address divided by its size.
  line& line_at(uintptr_t number) {
    const uintptr_t index = number - heap::base / heap::line;
    return index < heap_lines_.size() ? heap_lines_[index] : other_line(number);
  }

  // Makes the access, if it needs nothing from outside the core.
  static bool hits(line& state, unsigned core, bool write) {
    if (state.owner == int(core)) return true;
    if (!state.holders[core]) return false;
    if (!write) return true;
    if (state.holders != core_set().set(core)) return false;
    state.owner = int(core);
    return true;
  }

  // Makes any other access.
  miss fetch(uintptr_t number, unsigned core, bool write);

 private:
  static constexpr int nobody = -1;

  struct cache {
    std::vector<uintptr_t> lines;  // A ring, once it is full.
    size_t oldest = 0;
  };

  line& other_line(uintptr_t number);
  void make_room(unsigned core, uintptr_t number);

  unsigned cores_per_node_ = 1;
  std::vector<core_set> strangers_;  // For each node, the cores of the others.
  std::vector<cache> cores_;
  std::vector<uint8_t> homes_;  // Of the heap's pages.
  std::vector<line> heap_lines_;
  address_map<line> other_lines_;
};

}  // namespace grain::verify
