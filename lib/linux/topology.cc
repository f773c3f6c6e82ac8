// The Linux host: CPUs and nodes.
#include <grain/lib/atomic.h>
#include <grain/lib/linux/copies.h>
#include <grain/lib/linux/system_call.h>
#include <grain/lib/linux/topology.h>

#include <pthread.h>
#include <sched.h>

#include <cstdio>

namespace grain::detail::linux_host {
namespace {

using path_buffer = char[512];

// Calls `use` with each id below `limit` in a list such as "0-3,8". It stops at the first character
// that has no place in one.
template <class Use>
void for_each_id(const char* path, unsigned limit, Use use) noexcept {
  constexpr unsigned none = ~0U;
  unsigned first = none;
  unsigned number = none;
  bool ended = false;
  const auto step = [&](char c) {
    if (ended) return;
    if (c >= '0' && c <= '9') {
      const auto digit = static_cast<unsigned>(c - '0');
      number = number == none ? digit : number < limit ? number * 10 + digit : limit;
      return;
    }
    ended = number == none || (c != '-' && c != ',');
    if (first == none) first = number;
    if (c != '-' && number != none) {
      for (; first <= number && first < limit; ++first) use(first);
      first = none;
    }
    number = none;
  };
  if (read_file(path, step)) step('\n');
}

template <class Use>
void for_each_online_cpu(const char* root, unsigned node_id, Use use) noexcept {
  path_buffer path;
  snprintf(path, sizeof(path), "%s/node/node%u/cpulist", root, node_id);
  for_each_id(path, topology::cpu_id_limit, use);
}

// A CPU that goes offline leaves its node's list, but the links between the two stay.
bool are_linked(const char* root, unsigned node_id, unsigned cpu_id) noexcept {
  path_buffer path;
  snprintf(path, sizeof(path), "%s/cpu/cpu%u/node%u", root, cpu_id, node_id);
  if (file_exists(path)) return true;
  snprintf(path, sizeof(path), "%s/node/node%u/cpu%u", root, node_id, cpu_id);
  return file_exists(path);
}

unsigned cpus_up_to_last_allowed() noexcept {
  cpu_set allowed;
  unsigned count = 0;
  if (allowed.read_affinity(0)) allowed.for_each([&](unsigned id) { count = id + 1; });
  return count;
}

// The file marks its choice as in "always [madvise] never".
bool huge_pages_are_allowed() noexcept {
  char previous = 0;
  bool allowed = false;
  read_file("/sys/kernel/mm/transparent_hugepage/enabled", [&](char c) {
    if (previous == '[') allowed = c != 'n';
    previous = c;
  });
  return allowed;
}

struct process_topology {
  atomic<const topology*> in_use;  // The first copy's: CPUs may be added between two readings.
  atomic<const atomic<uint32_t>*> choices;  // The first copy's, within one load's reach.
  topology own;
};
constinit process_topology the_machine;
pthread_once_t the_machine_once = PTHREAD_ONCE_INIT;

GRAIN_COLD const topology* find_machine() noexcept {
  const topology* found = &first_copy().machine();
  (void)choice_for(optional_call::getcpu);  // It reads the environment.
  the_machine.choices.store(&first_copy().choices, relaxed);
  the_machine.in_use.store(found, release);  // Pairs with the acquire in machine().
  return found;
}

}  // namespace

void topology::add_cpu(unsigned cpu_id) noexcept {
  if (cpus_[cpu_id].number_plus_one != 0) return;
  cpus_[cpu_id].number_plus_one = static_cast<uint16_t>(++extent_.cpu);
}

void topology::add_node(const char* root, unsigned id, cpu_set& offline) noexcept {
  if (extent_.node != 0 && id <= node_ids_[extent_.node - 1]) return;
  bool has_cpu = false;
  const auto adopt = [&](unsigned cpu_id) {
    if (cpus_[cpu_id].number_plus_one == 0) return;
    cpus_[cpu_id].node = static_cast<uint16_t>(extent_.node);
    nodes_by_number_[cpus_[cpu_id].number_plus_one - 1] = cpus_[cpu_id].node;
    offline.remove(cpu_id);
    has_cpu = true;
  };
  for_each_online_cpu(root, id, adopt);
  offline.for_each([&](unsigned cpu_id) {
    if (are_linked(root, id, cpu_id)) adopt(cpu_id);
  });
  if (has_cpu) node_ids_[extent_.node++] = static_cast<uint16_t>(id);
}

void topology::read(const char* root, unsigned guessed_cpus) noexcept {
  path_buffer path;
  snprintf(path, sizeof(path), "%s/cpu/present", root);
  for_each_id(path, cpu_id_limit, [&](unsigned id) { add_cpu(id); });
  if (extent_.cpu == 0) {
    if (guessed_cpus == 0) guessed_cpus = cpus_up_to_last_allowed();
    add_cpu(0);
    for (unsigned id = 1; id < guessed_cpus && id < cpu_id_limit; ++id) add_cpu(id);
  }
  snprintf(path, sizeof(path), "%s/node/online", root);
  cpu_set offline;
  for (unsigned id = 0; id < cpu_id_limit; ++id) {
    if (cpus_[id].number_plus_one != 0) offline.add(id);
  }
  for_each_id(path, node_id_limit, [&](unsigned id) {
    for_each_online_cpu(root, id, [&](unsigned cpu_id) { offline.remove(cpu_id); });
  });
  for_each_id(path, node_id_limit, [&](unsigned id) { add_node(root, id, offline); });
  if (extent_.node == 0) extent_.node = 1;
  has_huge_pages_ = huge_pages_are_allowed();
}

const topology& own_machine() noexcept {
  pthread_once(&the_machine_once, [] { the_machine.own.read("/sys/devices/system", 0); });
  return the_machine.own;
}

const topology& machine() noexcept {
  // Acquire: pairs with the release in find_machine(), for the tables.
  const topology* known = the_machine.in_use.load(acquire);
  return *(known != nullptr ? known : find_machine());
}

}  // namespace grain::detail::linux_host

using namespace grain::detail::linux_host;

grain_host_place grain_host_extent() noexcept { return machine().extent(); }

unsigned grain_host_node_of(unsigned cpu) noexcept { return machine().node_of(cpu); }

// sched_getcpu() reads the thread's rseq area, or calls the vDSO. AArch64's vDSO does not have it,
// so there it is a system call unless libc and the kernel both have rseq.
grain_host_place grain_host_here() noexcept {
  const topology& known = machine();
  const uint32_t choices = the_machine.choices.load(grain::relaxed)->load(grain::relaxed);
  if (choice_in(choices, optional_call::getcpu) == choice::avoid) [[unlikely]] {
    // Any CPU will do, as long as threads differ.
    const uint64_t mixed = reinterpret_cast<uintptr_t>(grain_host_thread()) * 0x9e37'79b9'7f4a'7c15;
    return {static_cast<unsigned>(mixed >> 32) % known.extent().cpu, 0};
  }
  return known.place_of(static_cast<unsigned>(sched_getcpu()));
}
