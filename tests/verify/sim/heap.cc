#include "tests/verify/sim/heap.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "tests/verify/sim/address_map.h"
#include "tests/verify/sim/scenario.h"
#include "tests/verify/sim/trace.h"

namespace grain::verify::heap {

namespace {

// Of a larger block only this much is filled and checked for races when it is freed.
constexpr size_t poison_limit = 16384;

struct block_info {
  size_t size;
  site freed_at;
};

size_t used = 0;
size_t counted_blocks = 0;
address_map<block_info> blocks;
std::vector<uintptr_t> freed_blocks;  // Only while the machine recycles.

line_state* state_of(uintptr_t address) {
  return reinterpret_cast<line_state*>(line_states) + (address - base) / line;
}

void mark(uintptr_t block, size_t size, line_state state, int fill) {
  std::fill_n(state_of(block), (size + line - 1) / line, state);
  __real_memset(reinterpret_cast<void*>(block), fill, std::min(size, poison_limit));
}

uintptr_t take_freed(size_t size, size_t align) {
  const auto fit = std::find_if(freed_blocks.rbegin(), freed_blocks.rend(), [&](uintptr_t block) {
    return blocks.find(block)->size == size && block % align == 0;
  });
  if (fit == freed_blocks.rend()) return 0;
  const uintptr_t block = *fit;
  freed_blocks.erase(std::next(fit).base());
  the_run.running->recycled(reinterpret_cast<void*>(block), size);
  return block;
}

uintptr_t take_new(size_t size, size_t align) {
  const size_t unit = std::max(align, line);
  const size_t offset = (used + line + unit - 1) / unit * unit;
  if (size > capacity || offset + size + 2 * line > capacity) fail("the simulated heap is full");
  used = (offset + size + line - 1) / line * line;
  blocks.add(base + offset)->size = size;
  return base + offset;
}

}  // namespace

void* reserve(uintptr_t address, size_t size) {
  void* wanted = reinterpret_cast<void*>(address);
  if (mmap(wanted, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1,
           0) != wanted) {
    std::fprintf(stderr, "cannot reserve %zu bytes of address space at %p\n", size, wanted);
    std::exit(2);
  }
  return wanted;
}

void reset() {
  [[maybe_unused]] static void* const space = reserve(base, capacity + capacity / line);
  std::fill_n(state_of(base), used / line, unallocated);
  used = 0;
  counted_blocks = 0;
  blocks.clear();
  freed_blocks.clear();
}

void* allocate(size_t size, size_t align, bool counted) {
  uintptr_t block = take_freed(size, align);
  if (block == 0) block = take_new(size, align);
  blocks.find(block)->freed_at = nullptr;
  mark(block, size, live, 0xcd);
  counted_blocks += counted ? 1 : 0;
  return reinterpret_cast<void*>(block);
}

void deallocate(void* block, size_t size, bool counted, site where) {
  const auto address = reinterpret_cast<uintptr_t>(block);
  block_info* info = contains(block) ? blocks.find(address) : nullptr;
  if (info == nullptr) fail("free of %p, which was not allocated", block);
  if (info->freed_at != nullptr) fail("double free of %p", block);
  if (info->size != size) fail("%zu bytes at %p were freed as %zu", info->size, block, size);
  trace::note("free", where, block);
  if (the_run.thread != main_thread) {
    the_run.running->plain(block, std::min(size, poison_limit), true, where);
  }
  info->freed_at = where;
  mark(address, size, freed, 0xdd);
  counted_blocks -= counted ? 1 : 0;
  if (the_machine.recycles) freed_blocks.push_back(address);
}

void require_no_leak() {
  if (counted_blocks != 0) fail("leak: %zu blocks were never freed", counted_blocks);
}

void fail_access(const void* address, site where) {
  const auto target = reinterpret_cast<uintptr_t>(address);
  trace::blame("the access", where);
  if (*state_of(target) == unallocated) fail("access to %p, outside every block", address);
  blocks.for_each([&](uintptr_t block, const block_info& info) {
    if (target - block < info.size) trace::blame("the free", info.freed_at);
  });
  fail("use after free at %p", address);
}

}  // namespace grain::verify::heap
