// Directed graphs with weights, and where they come from.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace grain::bench {

// Nodes are numbered from 0. With 32 bits for a node and a weight, no distance overflows 64.
class graph {
 public:
  struct arc {
    uint32_t to;
    uint32_t weight;
  };
  struct loose_arc {
    uint32_t from;
    arc leads;
  };

  static constexpr uint64_t max_count = UINT32_MAX - 1;  // Of nodes, and of arcs.

  graph(uint32_t nodes, const std::vector<loose_arc>& arcs);

  // Whether there is memory to build and search a graph of this size.
  static bool fits(uint64_t nodes, uint64_t arcs);

  [[nodiscard]] uint32_t nodes() const { return static_cast<uint32_t>(starts_.size() - 1); }
  [[nodiscard]] size_t arcs() const { return arcs_.size(); }
  [[nodiscard]] std::span<const arc> arcs_from(uint32_t node) const {
    return {arcs_.data() + starts_[node], arcs_.data() + starts_[node + 1]};
  }

 private:
  std::vector<uint32_t> starts_;
  std::vector<arc> arcs_;
};

// A square town: a grid of two-way streets with lengths from 1 to 10,000. One east-west street in
// four is missing, but none of the first row, so every node can be reached.
graph generate_graph(uint32_t nodes, uint64_t seed);

// The shortest-path format of the 9th DIMACS Challenge. Throws an `error` that starts with `name`
// and gives the line.
graph parse_dimacs(std::string_view text, const std::string& name);

}  // namespace grain::bench
