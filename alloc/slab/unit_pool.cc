#include <grain/alloc/slab/sanitizer.h>
#include <grain/alloc/slab/unit_pool.h>
#include <grain/lib/process.h>

#include <new>
#include <utility>

namespace grain::detail::slab {
namespace {

constexpr size_t units_per_chunk = chunk_size / host_unit;

// A smaller heap stays on small pages, and pays only for those that it touches.
constexpr size_t huge_from_units = 2 * units_per_chunk;

// How many chunks are searched for a long run before a new one is mapped.
constexpr size_t usual_patience = 32;

// A heap that has returned more than it still uses is unlikely to want its free units soon.
constexpr size_t dirty_allowance(size_t taken_units, size_t returned_units) noexcept {
  const size_t usual = 2 * units_per_chunk + taken_units / 4;
  return returned_units > taken_units ? usual / 4 : usual;
}

constexpr size_t most_credit = 16 * units_per_chunk;

constexpr size_t header_size(size_t units) noexcept {
  return sizeof(chunk) + units * (sizeof(span) + sizeof(unit_state));
}
static_assert(header_size(units_per_chunk) <= GRAIN_HOST_PAGE);

char* align_up(char* address, size_t align) noexcept {
  return address + (-reinterpret_cast<uintptr_t>(address) & (align - 1));
}

chunk& make_chunk(char* header, char* base, size_t units, unsigned unit_log) noexcept {
  chunk& made = *::new (header) chunk;
  made.base = base;
  made.spans = reinterpret_cast<span*>(header + sizeof(chunk));
  made.states = reinterpret_cast<unit_state*>(made.spans + units);
  made.units = made.free_units = units;
  made.unit_log = unit_log;
  for (size_t unit = 0; unit < units; ++unit) {
    ::new (made.spans + unit) span;
    made.states[unit] = unit_state::clean;
  }
  return made;
}

void unmap(chunk& gone) noexcept {
  unpoison(&gone, chunk_size);
  grain_host_unmap(&gone, chunk_size);
}

}  // namespace

void unit_pool::use_host(node_heap& owner, origin pages) noexcept {
  owner_ = &owner;
  host_ = pages;
}

chunk* unit_pool::use_region(char* begin, char* end) noexcept {
  char* header = align_up(begin, alignof(chunk));
  if (header >= end) return nullptr;
  const auto size = static_cast<size_t>(end - header);
  // Each class in use holds a unit at least, so a small region needs small units.
  unsigned unit_log = host_unit_log;
  while ((size_t{1} << unit_log) > GRAIN_HOST_PAGE && (size >> unit_log) < 1024) --unit_log;
  size_t units = size / ((size_t{1} << unit_log) + sizeof(span));
  for (units = units < span::most_units ? units : span::most_units; units != 0; --units) {
    char* base = align_up(header + header_size(units), size_t{1} << unit_log);
    if (static_cast<size_t>(base - header) + (units << unit_log) > size) continue;
    region_ = &make_chunk(header, base, units, unit_log);
    adopt(*region_);
    break;
  }
  return region_;
}

chunk& unit_pool::chunk_of(const span& run) const noexcept {
  return region_ != nullptr ? *region_ : host_chunk_of(&run);
}

// With the lock, it also takes back the spans that were left meanwhile.
bool unit_pool::acquire_lock(bool waits) noexcept {
  if (waits) {
    lock.lock();
  } else if (!lock.lock_unless_stalled()) {
    return false;
  }
  for (span* next = left_.take_all(); next != nullptr;) {
    span& run = *std::exchange(next, next->listed.next);
    mark_free(chunk_of(run), chunk_of(run).unit_of(run), run.units, unit_state::dirty);
  }
  return true;
}

void unit_pool::leave(span& run) noexcept {
  left_.leave(&run, [&](span* next) { run.listed.next = next; });
}

span* unit_pool::take(request wanted, bool& stalled) noexcept {
  span* run = take_listed(wanted, usual_patience, stalled);
  if (run != nullptr || stalled || region_ != nullptr) return run;
  run = grow(wanted, stalled);
  return run != nullptr || stalled ? run : take_listed(wanted, SIZE_MAX, stalled);
}

span* unit_pool::take_listed(request wanted, size_t patience, bool& stalled) noexcept {
  stalled = !acquire_lock(false);
  if (stalled) return nullptr;
  span* run = take_warm(wanted);
  const chunk* last = unfilled_.back();
  for (chunk* home = nullptr; run == nullptr && home != last && patience != 0; --patience) {
    home = unfilled_.front();
    run = take_from(*home, wanted);
    if (run != nullptr) break;
    unfilled_.remove(home);
    unfilled_.push_back(home);
  }
  lock.unlock();
  return run;
}

span* unit_pool::take_warm(request wanted) noexcept {
  span* unit = warm_[wanted.shard].front();
  if (unit == nullptr || wanted.units != 1 || !wanted.may_be_short) return nullptr;
  chunk& home = chunk_of(*unit);
  return claim(home, home.unit_of(*unit), wanted);
}

span* unit_pool::take_from(chunk& home, request wanted) noexcept {
  if (home.free_units < wanted.units) return nullptr;
  while (home.states[home.first_free] == unit_state::taken) ++home.first_free;
  size_t first = home.first_free;
  if (first == 0 && home.header_bytes != 0 && !wanted.may_be_short) first = 1;
  for (size_t unit = first; unit < home.units; ++unit) {
    char* start = home.start_of(first);
    if (home.states[unit] == unit_state::taken || align_up(start, wanted.align) != start) {
      first = unit + 1;
    } else if (unit + 1 - first == wanted.units) {
      return claim(home, first, wanted);
    }
  }
  return nullptr;
}

span* unit_pool::claim(chunk& home, size_t first, request wanted) noexcept {
  mark_taken(home, first, wanted.units);
  span& run = home.spans[first];
  run.blocks = home.start_of(first);
  run.units = static_cast<uint32_t>(wanted.units);
  run.shard = wanted.shard;
  return &run;
}

void unit_pool::mark_taken(chunk& home, size_t first, size_t count) noexcept {
  for (size_t unit = first; unit < first + count; ++unit) {
    if (home.states[unit] == unit_state::dirty) {
      warm_[home.spans[unit].shard].remove(&home.spans[unit]);
      --home.dirty_units;
      --dirty_units_;
    } else if (returned_units_ != 0) {
      --returned_units_;
      if (credit_units_ < most_credit) ++credit_units_;
    }
    home.states[unit] = unit_state::taken;
    // This wraps only inside a span of one block, whose later units are never looked up.
    home.spans[unit].units_before = static_cast<uint16_t>(unit - first);
  }
  taken_units_ += count;
  home.free_units -= count;
  if (home.free_units == 0) unfilled_.remove(&home);
}

void unit_pool::mark_free(chunk& home, size_t first, size_t count, unit_state state) noexcept {
  for (size_t unit = first; unit < first + count; ++unit) {
    home.states[unit] = state;
    home.spans[unit].units_before = 0;
    if (state != unit_state::dirty) continue;
    home.spans[unit].shard = home.spans[first].shard;
    warm_[home.spans[unit].shard].push_front(&home.spans[unit]);
  }
  if (home.free_units != 0) unfilled_.remove(&home);
  if (state == unit_state::dirty) {
    home.dirty_units += count;
    dirty_units_ += count;
  }
  if (home.dirty_units != 0) {
    unfilled_.push_front(&home);
  } else {
    unfilled_.push_back(&home);
  }
  taken_units_ -= count;
  home.free_units += count;
  if (first < home.first_free) home.first_free = first;
}

void unit_pool::adopt(chunk& fresh) noexcept {
  if (fresh.huge) {
    chunks_.push_back(&fresh);
  } else {
    chunks_.push_front(&fresh);
  }
  unfilled_.push_front(&fresh);
  all_units_ += fresh.units;
}

span* unit_pool::grow(request wanted, bool& stalled) noexcept {
  stalled = !acquire_lock(false);
  if (stalled) return nullptr;
  const bool is_large = all_units_ >= huge_from_units;
  lock.unlock();

  auto* pages = static_cast<char*>(grain_host_map(chunk_size, chunk_size, host_.placement));
  if (pages == nullptr) return nullptr;
  const bool may_be_huge = host_.wants_huge->load(relaxed);
  const bool huge = may_be_huge && is_large;
  if (huge) grain_host_advise(pages, chunk_size, GRAIN_HOST_HUGE);
  if (!may_be_huge) forbid_huge_pages(pages, chunk_size);
  chunk& fresh = make_chunk(pages, pages, units_per_chunk, host_unit_log);
  fresh.header_bytes = GRAIN_HOST_PAGE;
  fresh.home = host_.home;
  fresh.heap = owner_;
  fresh.huge = huge;
  stalled = !acquire_lock(false);
  if (stalled) {
    unmap(fresh);
    return nullptr;
  }
  adopt(fresh);
  span* run = take_from(fresh, wanted);
  lock.unlock();
  if (huge) make_all_huge();
  return run;
}

// The first chunks hold the oldest blocks, such as the top of a tree, which are often the hottest.
void unit_pool::make_all_huge() noexcept {
  while (acquire_lock(false)) {
    chunk* old = chunks_.front();
    if (old == nullptr || old->huge) return lock.unlock();
    chunks_.remove(old);
    chunks_.push_back(old);
    old->huge = true;
    old->pinned.store(true, relaxed);
    lock.unlock();
    grain_host_advise(old, chunk_size, GRAIN_HOST_HUGE);
    collapse_pages(old, chunk_size);
    old->pinned.store(false, release);  // Pairs with the acquire in unmap_empty_chunks().
  }
}

void unit_pool::give(span& run) noexcept {
  chunk& home = chunk_of(run);
  run.size_class = span::unused;
  if (!acquire_lock(false)) return leave(run);
  mark_free(home, home.unit_of(run), run.units, unit_state::dirty);
  const size_t allowance = dirty_allowance(taken_units_, returned_units_);
  const bool too_many = dirty_units_ > allowance + credit_units_;
  if (too_many) credit_units_ = 0;
  lock.unlock();
  if (too_many) shrink_to(allowance / 2, false);
}

// A huge page brings in units that were never taken, and the host may fill discarded ones again.
void unit_pool::count_huge_pages_as_dirty() noexcept {
  acquire_lock(true);
  for (chunk* home = unfilled_.front(); home != nullptr; home = home->with_free_units.next) {
    for (size_t unit = 0; home->huge && unit < home->units; ++unit) {
      if (home->states[unit] != unit_state::clean) continue;
      home->states[unit] = unit_state::dirty;
      warm_[home->spans[unit].shard].push_back(&home->spans[unit]);
      ++home->dirty_units;
      ++dirty_units_;
    }
  }
  lock.unlock();
}

void unit_pool::trim() noexcept {
  count_huge_pages_as_dirty();
  shrink_to(0, true);
  acquire_lock(true);
  returned_units_ = credit_units_ = 0;
  lock.unlock();
}

// Whole chunks go first, since discarding part of one breaks up its huge page.
void unit_pool::shrink_to(size_t dirty_units, bool waits) noexcept {
  if (region_ != nullptr) return;
  if (unmap_empty_chunks(dirty_units, waits)) return;
  while (discard_one_run(dirty_units, waits)) {
  }
  unmap_empty_chunks(dirty_units, waits);  // Other threads may have emptied some meanwhile.
}

// Returns whether that was enough, or all that can be done now.
bool unit_pool::unmap_empty_chunks(size_t dirty_units, bool waits) noexcept {
  list<chunk, &chunk::all> empty;
  if (!acquire_lock(waits)) return true;
  for (chunk *home = unfilled_.back(), *prev = nullptr; home != nullptr; home = prev) {
    prev = home->with_free_units.prev;
    // Acquire: pairs with the release in make_all_huge().
    if (home->free_units != home->units || home->pinned.load(acquire)) continue;
    if (dirty_units_ <= dirty_units && home->dirty_units != 0) continue;
    for (size_t unit = 0; unit < home->units; ++unit) {
      if (home->states[unit] == unit_state::dirty)
        warm_[home->spans[unit].shard].remove(&home->spans[unit]);
    }
    unfilled_.remove(home);
    chunks_.remove(home);
    all_units_ -= home->units;
    dirty_units_ -= home->dirty_units;
    returned_units_ += home->dirty_units;
    empty.push_back(home);
  }
  const bool enough = dirty_units_ <= dirty_units;
  lock.unlock();
  while (chunk* gone = empty.front()) {
    empty.remove(gone);
    unmap(*gone);
  }
  return enough;
}

// Returns whether it did, which it does only if more than `dirty_units` are left.
bool unit_pool::discard_one_run(size_t dirty_units, bool waits) noexcept {
  if (!acquire_lock(waits)) return false;
  chunk* home = dirty_units_ > dirty_units ? unfilled_.front() : nullptr;
  while (home != nullptr && home->dirty_units == 0) home = home->with_free_units.next;
  if (home == nullptr) {
    lock.unlock();
    return false;
  }
  size_t first = home->first_free;
  while (home->states[first] != unit_state::dirty) ++first;
  size_t end = first;
  while (end < home->units && home->states[end] == unit_state::dirty) ++end;
  mark_taken(*home, first, end - first);
  lock.unlock();
  char* start = home->start_of(first);
  grain_host_advise(start, static_cast<size_t>(home->start_of(end) - start), GRAIN_HOST_DISCARD);
  if (!acquire_lock(waits)) {
    home->spans[first].units = static_cast<uint32_t>(end - first);
    leave(home->spans[first]);
    return false;
  }
  mark_free(*home, first, end - first, unit_state::clean);
  returned_units_ += end - first;
  lock.unlock();
  return true;
}

void unit_pool::release_all() noexcept {
  if (region_ != nullptr) return unpoison(region_->base, region_->units << region_->unit_log);
  while (chunk* gone = chunks_.front()) {
    chunks_.remove(gone);
    unmap(*gone);
  }
}

unit_pool::usage unit_pool::measure() noexcept {
  const unsigned unit_log = region_ != nullptr ? region_->unit_log : host_unit_log;
  acquire_lock(true);
  const usage now{all_units_ << unit_log, (taken_units_ + dirty_units_) << unit_log};
  lock.unlock();
  return now;
}

}  // namespace grain::detail::slab
