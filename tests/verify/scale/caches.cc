#include "tests/verify/scale/caches.h"

#include <grain/lib/host.h>

#include <utility>

namespace grain::verify {

namespace {

constexpr size_t page = GRAIN_HOST_PAGE;

}  // namespace

void caches::reset(unsigned nodes, unsigned cores_per_node) {
  cores_per_node_ = cores_per_node;
  cores_.assign(size_t{nodes} * cores_per_node, {});
  strangers_.assign(nodes, core_set().set());
  for (unsigned core = 0; core < cores_.size(); ++core) strangers_[node_of(core)].reset(core);
  homes_.clear();
  heap_lines_.clear();
  other_lines_.clear();
}

void caches::place(const void* pages, size_t size, int node) {
  const size_t first = (reinterpret_cast<uintptr_t>(pages) - heap::base) / page;
  const size_t end = first + size / page;
  if (homes_.size() < end) homes_.resize(end);
  for (size_t i = first; i < end; ++i) {
    homes_[i] = uint8_t(node == GRAIN_HOST_INTERLEAVE ? i % strangers_.size() : size_t(node));
  }
}

caches::miss caches::fetch(uintptr_t number, unsigned core, bool write) {
  line& state = line_at(number);
  const unsigned node = node_of(core);
  const size_t in_page = (number * heap::line - heap::base) / page;
  const unsigned home = in_page < homes_.size() ? homes_[in_page] : 0;
  const bool from_stranger = write ? (state.holders & strangers_[node]).any()
                                   : state.owner != nobody && strangers_[node][state.owner];
  state.holders.reset(core);
  const miss result{write && state.holders.any(), home != node || from_stranger, home};
  if (write) state.holders.reset();
  state.holders.set(core);
  state.owner = write ? int(core) : nobody;
  if (!state.listed[core]) {
    state.listed.set(core);
    make_room(core, number);
  }
  return result;
}

caches::line& caches::other_line(uintptr_t number) {
  if (heap::contains(reinterpret_cast<const void*>(number * heap::line))) {
    heap_lines_.resize(number - heap::base / heap::line + 1);
    return heap_lines_.back();
  }
  line* known = other_lines_.find(number);
  return known != nullptr ? *known : (*other_lines_.add(number) = {});
}

void caches::make_room(unsigned core, uintptr_t number) {
  cache& own = cores_[core];
  if (own.lines.size() < lines_per_core) return own.lines.push_back(number);
  line& dropped = line_at(std::exchange(own.lines[own.oldest], number));
  own.oldest = (own.oldest + 1) % lines_per_core;
  dropped.listed.reset(core);
  dropped.holders.reset(core);
  if (dropped.owner == int(core)) dropped.owner = nobody;
}

}  // namespace grain::verify
