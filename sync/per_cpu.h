// One T for each CPU, each on cache lines of its own.
//
// The cells are allocated only once they are wanted, so an owner that one thread uses stays small.
// A thread can migrate at any instruction, so any thread must be able to use any cell: finding its
// own is only a matter of speed.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/host.h>

#include <new>

namespace grain::detail {

template <class T>
class per_cpu {
  struct alignas(false_sharing_range) cell : T {};

 public:
  // The cells, in the order of their CPUs. There are none until they are allocated.
  class cells {
   public:
    cells(cell* first, size_t size) noexcept : first_(first), size_(size) {}
    [[nodiscard]] size_t size() const noexcept { return size_; }
    [[nodiscard]] cell* begin() const noexcept { return first_; }
    [[nodiscard]] cell* end() const noexcept { return first_ + size(); }
    T& operator[](size_t cpu) const noexcept { return first_[cpu]; }
    [[nodiscard]] size_t index_of(const T& one) const noexcept {
      return static_cast<size_t>(static_cast<const cell*>(&one) - first_);
    }

   private:
    cell* first_;
    size_t size_;
  };

  [[nodiscard]] GRAIN_INLINE bool is_allocated() const noexcept { return first() != nullptr; }

  [[nodiscard]] GRAIN_INLINE cells all() const noexcept {
    cell* found = first();
    return {found, found != nullptr ? size_.load(relaxed) : 0};
  }

  // The caller's cell, or null if they are not allocated.
  [[nodiscard]] GRAIN_INLINE T* local() const noexcept {
    cell* found = first();
    return found != nullptr ? found + grain_host_here().cpu : nullptr;
  }

  // Returns whether they are allocated now. Threads may race to do it.
  template <class Alloc>
  GRAIN_COLD bool allocate(Alloc& alloc) noexcept {
    if (is_allocated()) return true;
    auto* made = static_cast<cell*>(alloc.allocate(bytes(), alignof(cell)));
    if (made == nullptr) return is_allocated();
    for (size_t cpu = 0, cpus = count(); cpu < cpus; ++cpu) ::new (made + cpu) cell();
    size_.store(grain_host_extent().cpu, relaxed);
    cell* none = nullptr;
    // Release and acquire: pair with the acquire in first(), and with a rival's release.
    if (!first_.compare_exchange(none, made, acq_rel, acquire)) destroy(alloc, made);
    return true;
  }

  // For the owner's move constructor. This has no cells, and nobody uses either.
  void take_over(per_cpu& other) noexcept {
    first_.store(other.first_.exchange(nullptr, relaxed), relaxed);
    size_.store(other.size_.load(relaxed), relaxed);
  }

  // For the owner's destructor.
  template <class Alloc>
  void deallocate(Alloc& alloc) noexcept {
    if (cell* old = first_.exchange(nullptr, relaxed)) destroy(alloc, old);
  }

 private:
  static size_t count() noexcept { return grain_host_extent().cpu; }
  static size_t bytes() noexcept { return count() * sizeof(cell); }

  [[nodiscard]] GRAIN_INLINE cell* first() const noexcept {
    return first_.load(acquire);  // Pairs with the release in allocate(), for the new cells.
  }

  template <class Alloc>
  static void destroy(Alloc& alloc, cell* old) noexcept {
    for (cell& each : cells(old, count())) each.~cell();
    alloc.deallocate(old, bytes(), alignof(cell));
  }

  atomic<cell*> first_;
  atomic<unsigned> size_;  // It saves a call to the host.
};

}  // namespace grain::detail
