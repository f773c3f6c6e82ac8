// A map's memory and its books: the allocator, counts of updates, and nodes that wait for a grace
// period.
//
// The books start as one shard. When two threads first collide on it, each CPU gets its own, so
// that no line is written by all. Any thread may use any shard, so migrating costs only locality.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>
#include <grain/lib/status.h>
#include <grain/sync/retire_list.h>
#include <grain/trees/seq/plain_destructor.h>

#include <new>
#include <utility>

namespace grain::detail::cf {

// What an update did. `replaced` is for a new value that retired an old one.
enum class event : uint8_t { added, revived, erased, replaced, none };

struct outcome {
  status result;
  event what = event::none;
  size_t excess = 0;          // By how many nodes the key's spot is longer than it may be.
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
struct census {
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

struct garbage_list : qsbr::retire_list {
  atomic<bool> in_use;  // Some call is running the destructors of its items.
};

template <class Alloc>
class arena {
 public:
  constexpr explicit arena(const Alloc& alloc) noexcept : alloc_(alloc) {}
  ~arena() {
    if (spread_shard* all = spread()) alloc_.deallocate(all, spread_bytes(), alignof(spread_shard));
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

  // Returns how many such events the caller's shard has now seen.
  GRAIN_INLINE uint64_t note(event what) noexcept {
    const auto index = static_cast<size_t>(what);
    if (spread_shard* all = spread()) {
      return all[grain_host_here().cpu].events[index].fetch_add(1, relaxed) + 1;
    }
    const uint64_t seen = first_.events[index].load(relaxed);
    const uint64_t before = first_.events[index].fetch_add(1, relaxed);
    if (before != seen) [[unlikely]] {
      spread_out();
    }
    return before + 1;
  }

  [[nodiscard]] census count() noexcept {
    uint64_t sum[3] = {};
    for_each_shard([&](shard& one) {
      for (size_t i = 0; i < 3; ++i) sum[i] += one.events[i].load(relaxed);
    });
    const auto [added, revived, erased] = sum;
    return {added, erased, surplus(added + revived, erased)};
  }

  // For the map's destructor.
  void forget_counts() noexcept {
    for_each_shard([](shard& one) {
      for (atomic<uint64_t>& events : one.events) events.store(0, relaxed);
    });
  }

  [[nodiscard]] unsigned shards() const noexcept {
    return spread() != nullptr ? grain_host_extent().cpu + 1 : 1;
  }

  // The caller's list.
  garbage_list& garbage() noexcept {
    spread_shard* all = spread();
    return all != nullptr ? all[grain_host_here().cpu].garbage : first_.garbage;
  }

  template <class Fn>
  void for_each_garbage(Fn fn) noexcept {
    for_each_shard([&](shard& one) { fn(one.garbage); });
  }

 private:
  struct shard {
    atomic<uint64_t> events[static_cast<size_t>(event::none)];
    garbage_list garbage;
  };
  struct alignas(false_sharing_range) spread_shard : shard {};

  static size_t spread_bytes() noexcept { return grain_host_extent().cpu * sizeof(spread_shard); }

  [[nodiscard]] spread_shard* spread() const noexcept {
    return spread_.load(acquire);  // Pairs with the release in spread_out().
  }

  GRAIN_COLD void spread_out() noexcept {
    void* block = alloc_.allocate(spread_bytes(), alignof(spread_shard));
    if (block == nullptr) return;
    auto* all = static_cast<spread_shard*>(block);
    for (unsigned cpu = 0; cpu < grain_host_extent().cpu; ++cpu) ::new (all + cpu) spread_shard;
    spread_shard* none = nullptr;
    // Release: pairs with the acquire in spread(), for the empty shards.
    if (!spread_.compare_exchange(none, all, release, relaxed)) {
      alloc_.deallocate(block, spread_bytes(), alignof(spread_shard));
    }
  }

  template <class Fn>
  void for_each_shard(Fn fn) noexcept {
    fn(first_);
    if (spread_shard* all = spread()) {
      for (unsigned cpu = 0, cpus = grain_host_extent().cpu; cpu < cpus; ++cpu) fn(all[cpu]);
    }
  }

  shard first_;
  char apart_[cache_line] = {};  // Written above, read-only below.
  atomic<spread_shard*> spread_;
  [[no_unique_address]] Alloc alloc_;
};

}  // namespace grain::detail::cf
