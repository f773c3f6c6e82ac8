// Lets several threads maintain one structure at once.
//
// Once threads have met at the maintenance lock, a structure that is large enough is divided. Its
// top few levels are the crown, and what hangs below them forms regions, each with a lock:
//
//                     crown                  unchanged while the structure is divided
//          |       |          |       |
//       region  region ... region  region    each maintained by the holder of its lock
//
// A repair takes the lock of the region that it is in. A pass is dealt out to the regions, and ends
// with a sweep of the crown. That, a repair that reaches the crown, and all inspection lock the
// whole: they take the maintenance lock and unite the structure, and divide it again afterwards.
//
// A hash table has no crown and no repairs. It is divided only for a resize.
//
// To unite is to clear `divided_` and then to take and release each region's lock. Whoever takes
// one later finds the flag clear and leaves, or else finds it set by a later division. So a thread
// that holds a region's lock and has seen the flag set is alone in that region, under a crown that
// does not change. The crown decides which region a key is in, so it asks again under the lock.
// To lookups and updates, each step of maintenance is what it is with one maintaining thread.
//
// The holder of a region's lock waits for no other maintenance, and the holder of the whole only
// for those.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/region.h>

#include <bit>
#include <utility>

namespace grain::detail::cf {

template <class Layout, class Policy>
class divided : public Layout {
  static constexpr size_t region_count = Policy::regions;
  static_assert(region_count <= 64 && std::has_single_bit(region_count),
                "regions must be a power of two, up to 64");
  using part = typename Layout::part;

 public:
  using Layout::Layout;
  using typename Layout::node;

  // NOLINTBEGIN(bugprone-use-after-move): the base takes only its own part.
  divided(divided&& other) noexcept
      : Layout(std::move(other)),
        regions_(std::exchange(other.regions_, nullptr)),
        pass_(std::exchange(other.pass_, phase::none)) {
    divided_.store(other.divided_.exchange(false, relaxed), relaxed);
    have_met_.store(other.have_met_.exchange(false, relaxed), relaxed);
    pending_.store(other.pending_.exchange(0, relaxed), relaxed);
    removed_in_regions_.store(other.removed_in_regions_.exchange(0, relaxed), relaxed);
  }
  // NOLINTEND(bugprone-use-after-move)

  // For a map that no other thread is using.
  void forget_maintenance() noexcept {
    if (regions_ != nullptr) this->destroy(std::exchange(regions_, nullptr));
    divided_.store(false, relaxed);
    have_met_.store(false, relaxed);
    removed_in_regions_.store(0, relaxed);
    this->removals = 0;
    pass_ = phase::none;
  }

  [[nodiscard]] bool is_divided() const noexcept {
    return divided_.load(acquire);  // Pairs with the releases in unite() and unlock_whole().
  }

  [[nodiscard]] bool have_threads_met() const noexcept {
    return region_count > 1 && have_met_.load(relaxed);
  }

  // It waits a bounded time for the regions.
  [[nodiscard]] bool try_lock_whole() noexcept { return try_lock_crown() && unite(false); }

  void lock_whole() noexcept {
    this->maintenance.lock();
    unite(true);
  }

  void unlock_whole() noexcept {
    if (have_threads_met() && this->can_divide() && has_regions()) {
      const bool deals = pass_ == phase::in_one_piece;
      if (deals) {
        pass_ = phase::dealt;
        pending_.store(UINT64_MAX >> (64 - region_count), relaxed);
      }
      this->draw_regions(regions_->each, pass_ == phase::dealt ? pending_.load(relaxed) : 0, deals);
      divided_.store(true, release);  // Pairs with the acquire in is_divided().
    }
    this->maintenance.unlock();
  }

  // These two need a read section, and no lock.

  // Mends the spot of a node that the caller met in this section. False if a lock was busy.
  [[nodiscard]] bool try_repair(void* seen, bool remove_it) noexcept {
    node* const n = static_cast<node*>(seen);
    const bool starts_divided = is_divided();
    if (const size_t i = starts_divided ? this->region_of(n) : in_crown; i != in_crown) {
      bool is_enough = true;
      const bool is_in = in_region(i, [&](part& own) {
        if (this->region_of(n) != i) return false;
        if (!n->removed) is_enough = this->mend_in(i, own, n, remove_it);
        return true;
      });
      if (!is_in || is_enough) return is_in;
    }
    if (!try_lock_crown()) return false;
    const bool was_divided = is_divided();
    if (was_divided && !starts_divided) {  // Its region may do.
      this->maintenance.unlock();
      return false;
    }
    if (!unite(false)) return false;
    if (was_divided) this->refresh_crown();
    if (!n->removed) {
      if (remove_it && pass_ == phase::dealt) {
        for (part& each : regions_->each) Layout::step_past(each.place, n);
      }
      this->mend_at(n, remove_it);
    }
    unlock_whole();
    return true;
  }

  // Takes about `budget` steps of the open pass in one region, of a structure that the caller has
  // seen divided. `done` means that only the crown is left.
  progress advance_a_region(size_t budget) noexcept {
    const uint64_t pending = pending_.load(relaxed);
    const size_t first = grain_host_here().cpu;
    for (size_t turn = 0; turn < region_count; ++turn) {
      const size_t i = (first + turn) % region_count;
      const uint64_t bit = uint64_t{1} << i;
      const auto sweep = [&](part& own) {
        if ((pending_.load(relaxed) & bit) == 0) return false;
        size_t left = budget;
        do {
          const size_t steps = min_of(left, slice);
          left -= steps;
          if (this->advance_in(i, own, steps)) {
            pending_.fetch_sub(bit, relaxed);
            break;
          }
        } while (left != 0 && divided_.load(relaxed));
        return true;
      };
      if ((pending & bit) != 0 && in_region(i, sweep)) return progress::more;
    }
    return pending == 0 ? progress::done : progress::busy;
  }

  // It needs only the maintenance lock.
  [[nodiscard]] uint64_t all_removals() const noexcept {
    return this->removals + removed_in_regions_.load(relaxed);
  }

  // The rest needs the whole.

  void begin_sweep(bool prune) noexcept {
    Layout::begin_sweep(prune);
    pass_ = phase::in_one_piece;
    pending_.store(0, relaxed);
  }

  progress advance(size_t budget) noexcept {
    if (pass_ == phase::dealt) {
      if (pending_.load(relaxed) == 0) {
        this->sweep_crown();
      } else if (this->can_divide()) {
        return progress::more;
      } else {
        begin_sweep(this->prunes());
      }
    }
    const progress state = Layout::advance(budget);
    pass_ = state == progress::done ? phase::none : phase::in_one_piece;
    return state;
  }

 private:
  enum class phase : uint8_t { none, in_one_piece, dealt };

  struct all_regions {
    part each[region_count];
  };

  // After so many steps, a stretch in a region looks whether a thread wants the whole.
  static constexpr size_t slice = 64;

  bool has_regions() noexcept {
    if (regions_ != nullptr) return true;
    regions_ = this->template create<all_regions>();
    // The regions' threads would else meet again at the one list of garbage.
    if (!this->readers.is_counting()) this->retired.spread(this->allocator());
    return regions_ != nullptr;
  }

  bool try_lock_crown() noexcept {
    if (this->maintenance.try_lock()) return true;
    if (!have_met_.load(relaxed)) have_met_.store(true, relaxed);
    return false;
  }

  // If it gives up, it releases the maintenance lock.
  bool unite(bool is_patient) noexcept {
    this->assert_maintaining();
    if (!divided_.load(relaxed)) return true;
    divided_.store(false, relaxed);
    for (part& each : regions_->each) {
      for (backoff wait; !each.lock.try_lock(); wait.pause()) {
        if (is_patient || !wait.is_long()) continue;
        divided_.store(true, release);  // Pairs with the acquire in is_divided().
        this->maintenance.unlock();
        return false;
      }
      each.lock.unlock();
    }
    for (part& each : regions_->each) this->absorb(std::exchange(each.done, {}));
    removed_in_regions_.store(0, relaxed);
    return true;
  }

  // Returns fn(region i), or false if it cannot have that region now.
  template <class Fn>
  bool in_region(size_t i, Fn fn) noexcept {
    part& own = regions_->each[i];
    if (!own.lock.try_lock()) return false;
    bool result = is_divided();
    if (result) {
      const uint64_t before = own.done.removals;
      result = fn(own);
      const uint64_t removed = own.done.removals - before;
      if (removed != 0) removed_in_regions_.fetch_add(removed, relaxed);
    }
    own.lock.unlock();
    return result;
  }

  all_regions* regions_ = nullptr;  // Set once, before the first division.
  atomic<bool> divided_;
  atomic<bool> have_met_;
  phase pass_ = phase::none;
  atomic<uint64_t> pending_;     // A bit for each region that the dealt pass has not finished.
  char apart_[cache_line] = {};  // Read often above, written often below.
  atomic<uint64_t> removed_in_regions_;  // Since the last division.
};

}  // namespace grain::detail::cf
