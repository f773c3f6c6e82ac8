// The Linux host: pages. Placement and huge pages are hints, so a refusal changes nothing else.
#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/lib/linux/choices.h>
#include <grain/lib/linux/copies.h>
#include <grain/lib/linux/lanes.h>
#include <grain/lib/linux/map_aligned.h>
#include <grain/lib/linux/system_call.h>
#include <grain/lib/linux/topology.h>

#include <sys/mman.h>
#include <sys/prctl.h>

#include <climits>

// Null unless the process has LeakSanitizer, alone or as a part of AddressSanitizer.
// NOLINTBEGIN(bugprone-reserved-identifier)
extern "C" __attribute__((weak)) void __lsan_register_root_region(const void*, size_t);
extern "C" __attribute__((weak)) void __lsan_unregister_root_region(const void*, size_t);
// NOLINTEND(bugprone-reserved-identifier)

using grain::detail::round_up;
using namespace grain::detail::linux_host;

namespace {

// The kernel's numbers. Its headers may be too old for them, and musl comes without any.
constexpr int madv_collapse = 25;
constexpr long mpol_default = 0;
constexpr long mpol_preferred = 1;
constexpr long mpol_interleave = 3;

// A filter does not say what it would do, and many kill at mbind. One can arrive at any time.
bool is_filtered() {
  const int mode = prctl(PR_GET_SECCOMP, 0UL, 0UL, 0UL, 0UL);
  return mode > 0 || (mode < 0 && errno != EINVAL);  // EINVAL: the kernel has no seccomp.
}

// Whether the thread runs under a policy such as numactl's, which a range's own would override.
bool has_own_policy() {
  int mode = mpol_default;
  system_call(SYS_get_mempolicy, &mode, nullptr, 0UL, nullptr, 0UL);
  return mode != mpol_default;
}

bool should_place(int node) {
  if (node == GRAIN_HOST_ANY_NODE || machine().extent().node == 1) return false;
  const choice chosen = choice_for(optional_call::mbind);
  if (chosen == choice::avoid || (chosen == choice::none && is_filtered())) return false;
  if (node == GRAIN_HOST_INTERLEAVE) return true;
  return static_cast<unsigned>(node) < machine().extent().node && !has_own_policy();
}

// The node is preferred, not required, so a full one spills over. The kernel drops from the mask
// the nodes that the cpuset forbids, and refuses if none is left.
void place(void* pages, size_t size, int node) {
  const topology& nodes = machine();
  const bool interleave = node == GRAIN_HOST_INTERLEAVE;
  constexpr unsigned word_bits = CHAR_BIT * sizeof(unsigned long);
  unsigned long mask[topology::node_id_limit / word_bits] = {};
  for (unsigned n = 0; n < nodes.extent().node; ++n) {
    if (!interleave && n != static_cast<unsigned>(node)) continue;
    mask[nodes.node_id(n) / word_bits] |= 1UL << (nodes.node_id(n) % word_bits);
  }
  // The kernel reads one bit fewer than it is told.
  system_call(SYS_mbind, pages, size, interleave ? mpol_interleave : mpol_preferred, mask,
              topology::node_id_limit + 1UL, 0UL);
}

// LeakSanitizer looks for pointers only in the mappings that it is told of. It takes a lock for
// that, which the child of a fork() must not inherit.
void tell_leak_checker(void (*tell)(const void*, size_t), const void* pages, size_t size) {
  if (tell == nullptr) return;
  lock_keeping();
  tell(pages, size);
  unlock_keeping();
}

// The kernel's pages may be larger than grain's. Advises only those wholly inside the range.
void advise(void* pages, size_t size, int advice) {
  const auto address = reinterpret_cast<uintptr_t>(pages);
  const size_t before = round_up(address, page_size()) - address;
  if (size < before + page_size() || !may_call(optional_call::madvise)) return;
  system_call(SYS_madvise, address + before, (size - before) & ~(page_size() - 1), advice);
}

}  // namespace

void* grain_host_map(size_t size, size_t align, int node) noexcept {
  if (size > PTRDIFF_MAX / 2 || align > PTRDIFF_MAX / 2) return nullptr;
  const errno_keeper keep;
  size = round_up(size, page_size());
  const bool placed = should_place(node);
  void* pages = nullptr;
  if (placed && size == lanes::slot_size && align <= size) {
    pages = first_copy().chunk_lanes->take(static_cast<unsigned>(node - GRAIN_HOST_INTERLEAVE));
  }
  if (pages == nullptr) pages = map_aligned(size, align, PROT_READ | PROT_WRITE);
  if (pages == nullptr) return nullptr;
  if (placed) place(pages, size, node);
  tell_leak_checker(__lsan_register_root_region, pages, size);
  return pages;
}

void grain_host_unmap(void* pages, size_t size) noexcept {
  const errno_keeper keep;
  size = round_up(size, page_size());
  tell_leak_checker(__lsan_unregister_root_region, pages, size);
  if (size == lanes::slot_size && first_copy().chunk_lanes->give(pages)) return;
  // It fails if the hole would take the process past its limit of mappings.
  if (munmap(pages, size) != 0) advise(pages, size, MADV_DONTNEED);
}

void grain_host_advise(void* pages, size_t size, grain_host_advice advice) noexcept {
  advise(pages, size, advice == GRAIN_HOST_HUGE ? MADV_HUGEPAGE : MADV_DONTNEED);
}

// The kernel would do this even where the system's setting forbids huge pages.
extern "C" void grain::detail::grain_host_collapse(void* pages, size_t size) noexcept {
  if (machine().has_huge_pages()) advise(pages, size, madv_collapse);
}

extern "C" void grain::detail::grain_host_forbid_huge(void* pages, size_t size) noexcept {
  advise(pages, size, MADV_NOHUGEPAGE);
}
