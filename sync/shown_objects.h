// Sorting out the retired objects that resting sections still use, for a structure whose sections
// rest with section_rest::keeping().
#pragma once

#include <grain/sync/retire_list.h>
#include <grain/sync/section_rest.h>

#include <utility>

namespace grain::detail {

// Calls keep(node*) or free(node*) for each object of a ripe chain, up to `end`. It polls the
// sections once for each group of objects, which it looks up in a small hash table.
template <class Keep, class Free>
GRAIN_NOINLINE void sort_out_shown(const void* scope, qsbr::node* chain, const qsbr::node* end,
                                   const Keep& keep, const Free& free) noexcept {
  constexpr size_t cells = 64;
  while (chain != end) {
    qsbr::node* group[cells] = {};
    const auto cell_of = [&](uint64_t address) {
      auto i = static_cast<size_t>(address * 0x9e3779b97f4a7c15 >> 58);
      while (group[i] != nullptr && reinterpret_cast<uintptr_t>(group[i]) != address) {
        i = (i + 1) % cells;
      }
      return i;
    };
    for (size_t n = 0; n < cells / 2 && chain != end; ++n, chain = node_stack::next(chain)) {
      group[cell_of(reinterpret_cast<uintptr_t>(chain))] = chain;
    }
    uint64_t shown = 0;
    for_each_shown<2>(scope, [&](size_t, uint64_t word) { shown |= uint64_t{1} << cell_of(word); });
    for (size_t i = 0; i < cells; ++i) {
      if (group[i] == nullptr) continue;
      if ((shown >> i & 1) != 0) {
        keep(group[i]);
      } else {
        free(group[i]);
      }
    }
  }
}

}  // namespace grain::detail
