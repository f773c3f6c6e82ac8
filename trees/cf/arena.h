// What the three contention-friendly structures have in common: the allocator, the counts of
// updates, the nodes that wait for a grace period, and the maintenance lock.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/lib/status.h>
#include <grain/sync/lockable.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/per_cpu_retire_list.h>
#include <grain/sync/reader_count.h>
#include <grain/sync/section_rest.h>
#include <grain/sync/tatas_lock.h>
#include <grain/trees/keys/plain_destructor.h>

#include <new>
#include <utility>

namespace grain::detail::cf {

// What an update did. `replaced` is for a new value that retired an old one.
enum class event : uint8_t { added, revived, erased, replaced, none };

struct outcome {
  status result;
  event what = event::none;
  size_t excess = 0;          // By how many nodes the key's position is longer than it may be.
  void* added = nullptr;      // With an excess: the new node.
  const void* met = nullptr;  // With no_memory for a key that is present: the stored key.
};

// How a stretch of maintenance ended.
enum class progress {
  more,
  done,
  stalled,  // For lack of memory. The pass is still open.
  busy,     // It never began: another thread has the maintenance lock.
};

// Exact when no update is under way.
struct counts {
  uint64_t added;
  uint64_t erased;
  size_t live;
};

constexpr size_t surplus(uint64_t a, uint64_t b) noexcept {
  return a > b ? static_cast<size_t>(a - b) : 0;
}

// Whether destroying an item runs the user's code, which may use the map or change the arguments of
// a call on it. Such an item is always retired, even a copy that no reader has seen, so that only
// the engine destroys it, while it holds nothing.
template <class K, class V>
inline constexpr bool has_destructors = !have_plain_destructors<K, V>;

template <class Alloc>
class arena {
  using counter = basic_per_core_counter<Alloc>;

 public:
  constexpr explicit arena(const Alloc& alloc) noexcept
      : added_(alloc), revived_(alloc), erased_(alloc), replaced_(alloc), alloc_(alloc) {}

  // Here and in each structure, a move leaves `other` empty. Nobody uses it meanwhile.
  arena(arena&& other) noexcept : arena(other.alloc_) {
    for (const auto each : counters) counter_access::take_over(this->*each, other.*each);
    retired.take_over(other.retired);
    readers.take_over(other.readers);
  }

  // Null if memory has run out.
  template <class T, class... Args>
  [[nodiscard]] T* create(Args&&... args) noexcept {
    void* block = alloc_.allocate(sizeof(T), alignof(T));
    return block != nullptr ? ::new (block) T(std::forward<Args>(args)...) : nullptr;
  }

  template <class T>
  void destroy(T* object) noexcept {
    object->~T();
    alloc_.deallocate(object, sizeof(T), alignof(T));
  }

  Alloc& allocator() noexcept { return alloc_; }

  // Returns how many such events the caller's CPU has now seen.
  GRAIN_INLINE uint64_t note(event what) noexcept {
    return counter_access::increment(this->*counters[static_cast<size_t>(what)]);
  }

  [[nodiscard]] counts count() const noexcept {
    const uint64_t added = total(event::added);
    const uint64_t erased = total(event::erased);
    return {added, erased, surplus(added + total(event::revived), erased)};
  }

  // For the map's destructor.
  void forget_counts() noexcept {
    for (const auto each : counters) (this->*each).add(-(this->*each).sum());
  }

  // Whether threads have collided on a count.
  [[nodiscard]] bool is_contended() const noexcept {
    bool any = false;
    for (const auto each : counters) any = any || counter_access::has_cells(this->*each);
    return any;
  }

  // What the structure's read sections name.
  [[nodiscard]] GRAIN_INLINE const void* scope() const noexcept { return retired.scope(); }

  [[nodiscard]] GRAIN_INLINE counted_section enter() const noexcept { return {readers, scope()}; }

  // The caller's list.
  GRAIN_INLINE per_cpu_retire_list::list& garbage() noexcept { return retired.local(); }

  GRAIN_INLINE void assert_maintaining() const noexcept { assert_locked(maintenance); }

  tatas_lock maintenance;

 private:
  [[nodiscard]] uint64_t total(event what) const noexcept {
    return static_cast<uint64_t>((this->*counters[static_cast<size_t>(what)]).sum());
  }

  // What lies between the two gaps is written only until threads collide.
  char before_[cache_line] = {};
  counter added_, revived_, erased_, replaced_;  // GCC could not make an array of them a constant.
  static constexpr counter arena::*counters[] = {&arena::added_, &arena::revived_, &arena::erased_,
                                                 &arena::replaced_};

 public:
  per_cpu_retire_list retired;

 private:
  char after_[cache_line] = {};
  [[no_unique_address]] Alloc alloc_;

 public:
  mutable reader_count readers;
};

}  // namespace grain::detail::cf
