#include <grain/lib/section_slots.h>

#include <new>

namespace grain::detail {

section_slot* section_slots::claim() noexcept {
  if (latest_ != nullptr && latest_->is_free()) return latest_;
  const auto take_if_free = [this](section_slot& slot) {
    latest_ = &slot;
    return slot.is_free();
  };
  if (any(take_if_free)) return latest_;

  const unsigned added = last_.load(relaxed) + 1;
  if (added < in_record) {
    latest_ = own_ + added;
  } else {
    atomic<page*>* next = &pages_;
    unsigned i = added - in_record;
    for (; i >= page::size; i -= page::size) next = &next->load(relaxed)->next;
    if (next->load(relaxed) == nullptr) {
      void* room = grain_host_map(GRAIN_HOST_PAGE, GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE);
      if (room == nullptr) return nullptr;
      next->store(::new (room) page, relaxed);
    }
    latest_ = next->load(relaxed)->slots + i;
  }
  last_.store(added, release);  // Pairs with the acquire in any(), for the page.
  return latest_;
}

void section_slots::trim() noexcept {
  unsigned seen = 0;
  unsigned last_in_use = 0;
  any([&](const section_slot& slot) {
    if (!slot.is_free()) last_in_use = seen;
    ++seen;
    return false;
  });
  if (last_in_use + 1 == seen) return;
  latest_ = nullptr;
  last_.store(last_in_use, release);  // Pairs with the acquire in any(), for the sections' reads.
}

}  // namespace grain::detail
