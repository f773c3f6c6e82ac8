#include "tests/alloc/watched_host.h"

#include <cstring>
#include <map>
#include <mutex>
#include <utility>

namespace grain::test {
namespace {

struct mapping {
  size_t size;
  int node;
};

struct state {
  std::mutex mutex;
  std::map<const char*, mapping> mappings;
  host_account account;
  std::function<bool(int)> allow;  // Set only while a single thread runs.
};

// Never destroyed: heaps may outlive it.
state& host() {
  static state& only = *new state;
  return only;
}

thread_local unsigned own_cpu = 0;

bool allowed(int node) { return !host().allow || host().allow(node); }

// Called with the mutex.
const mapping* mapping_around(const void* address, size_t size) {
  const auto* start = static_cast<const char*>(address);
  auto found = host().mappings.upper_bound(start);
  if (found == host().mappings.begin()) return nullptr;
  --found;
  return start + size <= found->first + found->second.size ? &found->second : nullptr;
}

}  // namespace

void move_to_cpu(unsigned cpu) { own_cpu = cpu; }

host_account host_so_far() {
  const std::lock_guard guard(host().mutex);
  return host().account;
}

std::optional<int> placement_of(const void* address) {
  const std::lock_guard guard(host().mutex);
  const mapping* around = mapping_around(address, 1);
  return around != nullptr ? std::optional<int>(around->node) : std::nullopt;
}

host_filter::host_filter(std::function<bool(int)> allow) { host().allow = std::move(allow); }
host_filter::~host_filter() { host().allow = nullptr; }

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap fixes these names.
extern "C" {

void* __real_grain_host_map(size_t size, size_t align, int node);
void __real_grain_host_unmap(void* pages, size_t size);
void __real_grain_host_advise(void* pages, size_t size, grain_host_advice advice);

grain_host_place __wrap_grain_host_extent() { return {4, pretended_nodes}; }
grain_host_place __wrap_grain_host_here() { return {own_cpu, own_cpu * pretended_nodes / 4}; }
unsigned __wrap_grain_host_node_of(unsigned cpu) { return cpu * pretended_nodes / 4; }

void* __wrap_grain_host_map(size_t size, size_t align, int node) {
  if (size % GRAIN_HOST_PAGE != 0 || align % GRAIN_HOST_PAGE != 0) grain_host_panic("odd map");
  void* pages = allowed(node) ? __real_grain_host_map(size, align, GRAIN_HOST_ANY_NODE) : nullptr;
  if (pages == nullptr) return nullptr;
  // A host need not give zeros. This much covers every header.
  std::memset(pages, 0xa5, size < 65536 ? size : size_t{GRAIN_HOST_PAGE});
  const std::lock_guard guard(host().mutex);
  host().mappings[static_cast<char*>(pages)] = {size, node};
  host().account.mapped += size;
  ++host().account.maps;
  return pages;
}

void __wrap_grain_host_unmap(void* pages, size_t size) {
  allowed(GRAIN_HOST_ANY_NODE);
  const std::lock_guard guard(host().mutex);
  const auto found = host().mappings.find(static_cast<char*>(pages));
  if (found == host().mappings.end() || found->second.size != size) grain_host_panic("odd unmap");
  host().mappings.erase(found);
  host().account.mapped -= size;
  __real_grain_host_unmap(pages, size);
}

void __wrap_grain_host_advise(void* pages, size_t size, grain_host_advice advice) {
  allowed(GRAIN_HOST_ANY_NODE);
  const std::lock_guard guard(host().mutex);
  if (mapping_around(pages, size) == nullptr) grain_host_panic("advice about unmapped pages");
  (advice == GRAIN_HOST_HUGE ? host().account.huge_bytes : host().account.discarded_bytes) += size;
  if (advice == GRAIN_HOST_DISCARD) __real_grain_host_advise(pages, size, advice);
}

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier)

}  // namespace grain::test
