// Reading graphs, the reference search, and the measure of rank.
#include <doctest/doctest.h>

#include "bench/queue/rank.h"
#include "bench/sssp/dijkstra.h"
#include "bench/support/error.h"

namespace grain::bench {
namespace {

std::string outcome(const std::string& text) {
  try {
    return sequential_dijkstra(parse_dimacs(text, "g"), 0).summary();
  } catch (const error& refusal) {
    return refusal.what();
  }
}

TEST_CASE("the way a graph was saved changes nothing") {
  for (const char* text : {
           "c a town\np sp 4 4\na 1 2 7\na 1 3 2\nc more\na 3 2 0\na 2 4 1\n",
           "\xEF\xBB\xBFp sp 4 4\r\na 1 2 7\r\na 1 3 2\r\na 3 2 0\r\na 2 4 1",
           "\n \t\n p\tsp  4\t4 \r\ra\t1\t2\t7\t\na 1 3 +2\na 3 2 00\n\na 2 4 1\n\n",
       }) {
    CHECK(outcome(text) == "reached 4 sum 7 last 3");
  }
}

TEST_CASE("arcs lead one way, and distances pass 32 bits") {
  CHECK(outcome("p sp 2 1\na 2 1 1") == "reached 1 sum 0 last unreachable");
  CHECK(outcome("p sp 3 2\na 1 2 4294967295\na 2 3 4294967295") ==
        "reached 3 sum 12884901885 last 8589934590");
  CHECK(search_result{{1ULL << 63, 1ULL << 63, 1}}.summary() ==
        "reached 3 sum 18446744073709551617 last 1");
}

TEST_CASE("a bad graph is refused with its line") {
  const char* const cases[][2] = {
      {"c only\n", "g: it has no line 'p sp"},
      {"a 1 2 3", "g, line 1: an arc comes before"},
      {"p max 2 1", "g, line 1: the header must be"},
      {"p sp 0 0", "g, line 1: the node count '0' is out of range"},
      {"c\np sp 99999999999999999999999 1", "g, line 2: the node count '9"},
      {"p sp 2 99999999999", "g, line 1: the arc count '99999999999' is out of range"},
      {"p sp 2000000000 2000000000\na 1 2 3", "g, line 1: the header is too large to be real"},
      {"p sp 2 4000000000\na 1 2 3", "g, line 1: the header promises 4000000000 arcs, but"},
      {"p sp 2 1\np sp 2 1", "g, line 2: a second header"},
      {"p sp 2 1\r\n\r\na 1 2 -3\r\n", "g, line 3: the weight '-3' is negative"},
      {"p sp 2 1\na 1 2 4294967296", "g, line 2: the weight '4294967296' is out of range"},
      {"p sp 2 1\na 1 2 1.5", "g, line 2: the weight '1.5' is not a whole number"},
      {"p sp 2 1\na 1 2", "g, line 2: the weight is missing"},
      {"p sp 2 1\na 0 2 1", "g, line 2: the first node '0' is out of range"},
      {"p sp 2 1\na 1 3 1", "g, line 2: the second node '3' is out of range"},
      {"p sp 2 1\na 1 2 1 \x1b", "g, line 2: unexpected '?'"},
      {"p sp 2 1\ne 1 2", "g, line 2: a line starts with c, p or a"},
      {"p sp 2 1\na 1 2 1\na 2 1 1", "g, line 3: more arcs than"},
  };
  for (const auto& each : cases) {
    const std::string start = each[1];
    CHECK(outcome(each[0]).substr(0, start.size()) == start);
  }
}

TEST_CASE("a generated graph is connected") {
  for (const uint32_t nodes : {1, 2, 7, 1000}) {
    CHECK(sequential_dijkstra(generate_graph(nodes, 1), nodes - 1).expansions == nodes);
  }
}

TEST_CASE("rank counts the lesser items that were there throughout a pop") {
  const std::vector<queue_call> log = {
      {0, 0, 1, 0, false},   {0, 0, 2, 1, false},  {0, 0, 9, 2, false},
      {0, 0, 9, 3, false},   {10, 20, 9, 2, true},  // It passes item 0 only:
      {11, 12, 3, 4, false},                        // this came during it,
      {15, 30, 2, 1, true},                         // and this may have gone. It passes item 0 too.
      {40, 41, 9, 3, true},                         // It passes items 0 and 4.
      {50, 51, 1, 0, true},
  };
  CHECK(rank_errors(log) == std::vector<uint64_t>{0, 1, 1, 2});
}

}  // namespace
}  // namespace grain::bench
