#include <grain/trees/table/snapshot_holds.h>

#include <new>
#include <utility>

namespace grain::detail::table {

snapshot_holds::hold* snapshot_holds::claim(account& memory) noexcept {
  for (hold* each = first(); each != nullptr; each = each->next) {
    uint64_t seen = each->era.load(relaxed);
    if (seen == hold::vacant && each->era.compare_exchange(seen, hold::busy, seq_cst, relaxed)) {
      return each;
    }
  }
  void* block = memory.allocate(sizeof(hold), alignof(hold));
  if (block == nullptr) return nullptr;
  auto* made = ::new (block) hold;
  made->next = first_.load(relaxed);
  // Release: pairs with the acquire in first(), for the hold's fields.
  while (!first_.compare_exchange(made->next, made, release, relaxed)) {
  }
  return made;
}

blob* snapshot_holds::cancel(hold& own) noexcept {
  // It stays taken until it is emptied, or a newer snapshot's blobs could be among these.
  const uint64_t ended = own.era.exchange(hold::busy, seq_cst);
  blob* kept = own.parked.exchange(nullptr, seq_cst);
  own.era.store(hold::vacant, seq_cst);
  return park(kept, ended);
}

blob* snapshot_holds::park(blob* chain, uint64_t before) noexcept {
  blob* unneeded = nullptr;
  while (chain != nullptr) {
    blob* one = std::exchange(chain, chain->next);
    hold* keeper = nullptr;
    uint64_t newest = hold::vacant;
    for (hold* each = first(); each != nullptr; each = each->next) {
      const uint64_t era = each->era.load(seq_cst);
      if (era < one->birth || era >= before || era <= newest) continue;
      keeper = each;
      newest = era;
    }
    if (keeper == nullptr) {
      one->next = std::exchange(unneeded, one);
      continue;
    }
    one->next = keeper->parked.load(relaxed);
    while (!keeper->parked.compare_exchange(one->next, one, seq_cst, relaxed)) {
    }
    if (keeper->era.load(seq_cst) == newest) continue;
    // The hold has ended, and may by now be a newer snapshot's, with that one's blobs on it.
    before = hold::busy;
    for (blob* late = keeper->parked.exchange(nullptr, seq_cst); late != nullptr;) {
      blob* again = std::exchange(late, late->next);
      again->next = std::exchange(chain, again);
    }
  }
  return unneeded;
}

bool snapshot_holds::any() const noexcept {
  for (const hold* each = first(); each != nullptr; each = each->next) {
    if (each->era.load(relaxed) != hold::vacant) return true;
  }
  return false;
}

void snapshot_holds::give_back(account& memory) noexcept {
  for (hold* each = first(); each != nullptr;) {
    memory.deallocate(std::exchange(each, each->next), sizeof(hold), alignof(hold));
  }
}

}  // namespace grain::detail::table
