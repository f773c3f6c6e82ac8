// Reader bias lets lookups of owning values share a base without writing to it. It follows Dice and
// Kogan's BRAVO lock.
//
// A run of lookups with no writer among them opens the base's bias, which takes one pin. A lookup
// then names the base in a slot of its CPU's, and reads it if the bias is still open. A writer
// closes the bias, waits until no slot names the base, and removes that pin. Each stores and then
// loads with seq_cst, so at least one of them sees the other.
//
// A map has one slot until two lookups collide in it. The bias says which slots are in use and
// changes only under the base's lock, so a writer knows of every slot that can name its base.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/sync/per_cpu.h>
#include <grain/trees/ca/pins.h>

namespace grain::detail::ca {

// While it is closing, no lookup can enter, but some may be inside.
enum class bias : uint8_t { closed, closing, open_to_one, open_to_all };

// A `Base` has a lock, `pins`, an atomic `bias` and a count of `calm_reads`.
class reader_slots {
 public:
  using slot = atomic<const void*>;

  // Returns the slot to leave(), or null if the caller must take the lock.
  template <class Base>
  [[nodiscard]] GRAIN_INLINE slot* try_enter(const Base& base) noexcept {
    const bias seen = base.bias.load(acquire);  // Pairs with the release in note_read().
    if (seen < bias::open_to_one) return nullptr;
    slot* mine = seen == bias::open_to_all ? cpus_.local()->claim(&base) : claim(only_, &base);
    // Pairs with close_if_left(), and with the release in note_read() for the container.
    if (mine == nullptr || base.bias.load(seq_cst) == seen) [[likely]] {
      return mine;
    }
    leave(*mine);
    return nullptr;
  }

  static GRAIN_INLINE void leave(slot& mine) noexcept {
    mine.store(nullptr, release);  // Pairs with the load in names(), for the lookup's reads.
  }

  // The caller holds the lock of a valid base for the next three.

  // Counts a lookup that could not enter.
  template <class Base, class Alloc>
  void note_read(Base& base, unsigned threshold, Alloc& alloc) noexcept {
    const bias seen = base.bias.load(relaxed);
    if (seen == bias::open_to_all) return;
    if (seen == bias::open_to_one) {
      if (only_.load(relaxed) == nullptr || !cpus_.allocate(alloc)) return;
    } else if (++base.calm_reads < threshold * max_of(cpus_.all().size() / 4, 1)) {
      return;  // Closing looks at every CPU's slots, so the more there are, the rarer it must be.
    }
    if (seen == bias::closed) base.pins.add();
    // Release: pairs with the loads in try_enter(), for the container and the slots.
    base.bias.store(cpus_.is_allocated() ? bias::open_to_all : bias::open_to_one, release);
  }

  // Closes the bias, unless a lookup is still inside. Then its pin stays.
  template <class Base>
  GRAIN_INLINE bool try_close(Base& base) noexcept {
    base.calm_reads = 0;
    return base.bias.load(relaxed) == bias::closed || close_if_left(base);
  }

  template <class Base>
  void close(Base& base) noexcept {
    for (backoff wait; !try_close(base);) wait.pause();
  }

  // These two are for the tree's move constructor and destructor.
  void take_over(reader_slots& other) noexcept { cpus_.take_over(other.cpus_); }
  template <class Alloc>
  void deallocate(Alloc& alloc) noexcept {
    cpus_.deallocate(alloc);
  }

 private:
  // A thread that is preempted in a lookup keeps its slot, so each CPU has a few.
  struct cpu_slots {
    GRAIN_INLINE slot* claim(const void* base) noexcept {
      for (slot& one : slots) {
        if (reader_slots::claim(one, base) != nullptr) return &one;
      }
      return nullptr;
    }

    slot slots[4];
  };

  static GRAIN_INLINE slot* claim(slot& one, const void* base) noexcept {
    const void* none = nullptr;
    // Pairs with the load in names(), and passes on the release of the slot's last user.
    return one.compare_exchange(none, base, seq_cst, relaxed) ? &one : nullptr;
  }

  static bool names(const slot& one, const void* base) noexcept {
    return one.load(seq_cst) == base;  // Pairs with claim() and leave().
  }

  template <class Base>
  GRAIN_NOINLINE bool close_if_left(Base& base) noexcept {
    // Pairs with the second load in try_enter().
    if (base.bias.load(relaxed) != bias::closing) base.bias.store(bias::closing, seq_cst);
    if (names(only_, &base)) return false;
    for (const cpu_slots& cpu : cpus_.all()) {
      for (const slot& one : cpu.slots) {
        if (names(one, &base)) return false;
      }
    }
    base.bias.store(bias::closed, relaxed);
    base.pins.remove();
    return true;
  }

  per_cpu<cpu_slots> cpus_;
  slot only_;
};

// For a tree whose lookups have no use for a bias.
struct no_reader_slots {
  static constexpr bool try_close(const auto&) noexcept { return true; }
  static void close(const auto&) noexcept {}
  static void take_over(const no_reader_slots&) noexcept {}
  static void deallocate(const auto&) noexcept {}
};

}  // namespace grain::detail::ca
