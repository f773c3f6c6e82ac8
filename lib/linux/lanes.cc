#include <grain/lib/linux/choices.h>
#include <grain/lib/linux/lanes.h>
#include <grain/lib/linux/map_aligned.h>

#include <bit>

namespace grain::detail::linux_host {
namespace {

constexpr uint64_t all_free = ~uint64_t{0};

char* start_in(uintptr_t label) noexcept {
  return reinterpret_cast<char*>(label & ~(lanes::slot_size - 1));
}

}  // namespace

constinit lanes own_lanes;

void* lanes::take(unsigned placement) noexcept {
  char* slot = claim_slot(placement);
  if (slot == nullptr) slot = open_lane(placement);
  if (slot == nullptr || mprotect(slot, slot_size, PROT_READ | PROT_WRITE) == 0) return slot;
  give(slot);
  return nullptr;
}

char* lanes::claim_slot(unsigned placement) noexcept {
  for (size_t i = 0, end = reach_.load(relaxed); i < end; ++i) {
    lane& each = all_[i];
    if (each.label.load(relaxed) % slot_size != placement) continue;
    for (uint64_t free = each.free.load(relaxed); free != 0;) {
      // Acquire: pairs with the releases in open_lane() and give(), for the label and the slot.
      if (!each.free.compare_exchange(free, free & (free - 1), acquire, relaxed)) continue;
      // The entry may be another placement's by now, which only costs a mapping or two.
      return start_in(each.label.load(relaxed)) + size_t(std::countr_zero(free)) * slot_size;
    }
  }
  return nullptr;
}

// Returns its first slot, claimed.
char* lanes::open_lane(unsigned placement) noexcept {
  char* start = map_aligned(lane_size, slot_size, PROT_NONE);
  if (start == nullptr) return nullptr;
  const uintptr_t label = reinterpret_cast<uintptr_t>(start) + placement;
  for (size_t i = 0; i < most_lanes; ++i) {
    uintptr_t unused = all_[i].label.load(relaxed);
    // Acquire: pairs with the release in give(), for the emptying of `free`.
    if (unused != 0 || !all_[i].label.compare_exchange(unused, label, acquire, relaxed)) continue;
    size_t reach = reach_.load(relaxed);
    while (reach <= i && !reach_.compare_exchange(reach, i + 1, relaxed, relaxed)) {
    }
    all_[i].free.store(all_free - 1, release);  // Pairs with the acquire in claim_slot().
    return start;
  }
  munmap(start, lane_size);
  return nullptr;
}

bool lanes::give(void* pages) noexcept {
  for (size_t i = 0, end = reach_.load(relaxed); i < end; ++i) {
    lane& each = all_[i];
    char* start = start_in(each.label.load(relaxed));
    const size_t offset = reinterpret_cast<uintptr_t>(pages) - reinterpret_cast<uintptr_t>(start);
    if (start == nullptr || offset >= lane_size) continue;
    // A new mapping drops the pages, the policy and the commitment. Should it fail, the slot may
    // have become a hole that anybody can map, so it is never used again.
    if (mmap(pages, slot_size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) !=
        MAP_FAILED) {
      const uint64_t bit = uint64_t{1} << offset / slot_size;
      // Release: pairs with the acquires in claim_slot() and below, for the new mapping.
      uint64_t free = each.free.fetch_add(bit, release) + bit;
      if (free != all_free || !each.free.compare_exchange(free, 0, acquire, relaxed)) return true;
      // The label goes first, since the addresses are anybody's afterwards.
      start = start_in(each.label.exchange(0, release));  // Pairs with the acquire in open_lane().
      munmap(start, lane_size);
    } else if (may_call(optional_call::madvise)) {
      madvise(pages, slot_size, MADV_DONTNEED);
    }
    return true;
  }
  return false;
}

}  // namespace grain::detail::linux_host
