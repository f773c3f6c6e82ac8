// The shared objects of an LFCA tree, other than containers and routes. lfca/tree.h draws them.
//
// A base holds a small tree, although that costs a miss on its root. Bases of one leaf each are
// slower.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/optional.h>
#include <grain/trees/persistent/reservations.h>
#include <grain/trees/routing/sweep.h>

namespace grain::detail::lfca {

using persistent::as;
using persistent::link;
using persistent::link_to;
using persistent::node_header;
using persistent::reservation;
using persistent::reservations;

// The kinds up to adaptation_kind are those that a removal can need.
enum node_kind : uint8_t {
  adaptation_kind = persistent::other_kind,
  base_kind,
  mark_kind,
  query_kind,
  generation_kind
};

// All of a map's content. clear() cuts it off.
struct generation : node_header {
  static constexpr uint8_t own_kind = generation_kind;

  explicit generation(link first) noexcept : routes(first) {}

  atomic<link> routes;
};

// The part of a range query or an adaptation that a mark leads to.
struct descriptor {
  bool is_query;
};

// Stands in a base's word, and keeps the base at `root` until its descriptor has an outcome.
struct mark : node_header {
  static constexpr uint8_t own_kind = mark_kind;
  static constexpr link tag = 2;

  static GRAIN_INLINE bool is_in(link word) noexcept { return (word & tag) != 0; }
  static GRAIN_INLINE mark* in(link word) noexcept { return reinterpret_cast<mark*>(word - tag); }
  [[nodiscard]] link word() const noexcept { return reinterpret_cast<link>(this) + tag; }

  link root = 0;
  descriptor* owner = nullptr;
  mark* below = nullptr;  // Range queries share a base. An adaptation has it alone.
};

// A base node: the current version of the items in one range of keys.
struct alignas(cache_line) base : node_header, routing::route_leaf {
  static constexpr uint8_t own_kind = base_kind;

  explicit base(link root) noexcept : word(root) {}

  static GRAIN_INLINE link root_in(link word) noexcept {
    return mark::is_in(word) ? mark::in(word)->root : word;
  }
  [[nodiscard]] GRAIN_INLINE link root() const noexcept { return root_in(word.load(seq_cst)); }

  GRAIN_INLINE bool replace(link seen, link with) noexcept {
    return word.compare_exchange(seen, with, seq_cst, seq_cst);
  }

  atomic<link> word;  // A container's root, or a mark.

  // Hints, which racing threads may overwrite.
  atomic<int32_t> score;
  atomic<uint16_t> uses;
  routing::reference_bit referenced;
};

template <class K>
void copy_bound(optional<K>& to, const K* from) noexcept {
  to.reset();
  if (from != nullptr) to.emplace(*from);
}

template <class K>
const K* bound_in(const optional<K>& bound) noexcept {
  return bound ? __builtin_addressof(*bound) : nullptr;
}

// A split or a join: the replacement of one or two bases, by way of new routes.
//
//     preparing --> committed --> done
//         |             |
//         +-------------+-------> aborted
template <class K>
struct adaptation : node_header, descriptor {
  static constexpr uint8_t own_kind = adaptation_kind;
  enum phase : uint8_t { preparing, committed, done, aborted };

  adaptation() noexcept : descriptor{false} {}

  bool advance(phase from, phase to) noexcept {
    return state.compare_exchange(from, to, seq_cst, seq_cst);
  }

  atomic<phase> state;
  link old_routes = 0;
  link new_routes = 0;  // Fixed once committed.
  base* bases[2] = {};
  mark marks[2];
  optional<K> lower;  // Of bases[0].
};

// The roots of neighbouring bases at one moment, ascending, each with its lower bound.
template <class K>
struct root_list {
  struct part {
    link root;
    const K* lower;
  };

  static constexpr size_t bytes_for(size_t count) noexcept {
    return sizeof(root_list) + count * sizeof(part);
  }
  part* parts() noexcept { return reinterpret_cast<part*>(this + 1); }

  size_t size;
};

// A range query, for the bases that cover the keys from `low` up to but not including `high`.
template <class K>
struct query : node_header, descriptor {
  static constexpr uint8_t own_kind = query_kind;

  // Any other outcome is the address of a root_list.
  static constexpr uintptr_t running = 0;
  static constexpr uintptr_t closed = 1;  // By its owner, who needs no more.
  static constexpr uintptr_t failed = 2;  // For lack of memory.

  query() noexcept : descriptor{true} {}

  static root_list<K>* list_in(uintptr_t outcome) noexcept {
    return outcome > failed ? reinterpret_cast<root_list<K>*>(outcome) : nullptr;
  }
  [[nodiscard]] bool is_running() const noexcept { return outcome.load(seq_cst) == running; }

  bool set_outcome(uintptr_t with) noexcept {
    uintptr_t expected = running;
    return outcome.compare_exchange(expected, with, seq_cst, seq_cst);
  }

  atomic<uintptr_t> outcome;
  atomic<size_t> holders{1};  // Its owner and each of its marks, until their grace periods end.
  atomic<uint64_t>* shown = nullptr;  // If its owner rests. See lfca/resting.h.
  optional<K> low;
  optional<K> high;
};

}  // namespace grain::detail::lfca
