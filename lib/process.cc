#include <grain/lib/process.h>

namespace grain::detail {

// Null without the Linux host. A weak definition would not do: it would hide a host that is in
// another shared object.
extern "C" __attribute__((weak)) process_part* grain_host_share(process_part* offer) noexcept;
extern "C" __attribute__((weak)) void grain_host_keep_loaded(const void* address) noexcept;
extern "C" __attribute__((weak)) void grain_host_collapse(void* pages, size_t size) noexcept;
extern "C" __attribute__((weak)) void grain_host_forbid_huge(void* pages, size_t size) noexcept;

void* process_part::join() noexcept {
  void* state = (grain_host_share != nullptr ? grain_host_share(this) : this)->own;
  in_use.store(state, release);  // Pairs with the acquire in get(), for the owner's relocation.
  return state;
}

void keep_loaded(const void* address) noexcept {
  if (grain_host_keep_loaded != nullptr) grain_host_keep_loaded(address);
}

void collapse_pages(void* pages, size_t size) noexcept {
  if (grain_host_collapse != nullptr) grain_host_collapse(pages, size);
}

void forbid_huge_pages(void* pages, size_t size) noexcept {
  if (grain_host_forbid_huge != nullptr) grain_host_forbid_huge(pages, size);
}

}  // namespace grain::detail
