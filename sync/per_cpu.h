// One T for each CPU, each on cache lines of its own.
//
// The cells are allocated only once they are wanted, so an owner that one thread uses stays small.
// A thread can migrate at any instruction, so any thread must be able to use any cell: finding its
// own is only a matter of speed.
//
// They are one array, unless there are several nodes and the allocator can choose among them. Then
// each node has a block with the cells of its CPUs, and a directory points at each CPU's.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/cpu_nodes.h>
#include <grain/lib/host.h>

#include <new>
#include <type_traits>

namespace grain::detail {

template <class Placer, class Other, class Member>
requires std::is_base_of_v<Other, Placer>
void place_beside(void* (Placer::*)(unsigned, size_t, size_t) const, Member Other::*);
template <class Placer, class Other, class Member>
requires std::is_base_of_v<Other, Placer>
void place_beside(void* (Placer::*)(unsigned, size_t, size_t), Member Other::*);

// It has an allocate_on(), and not one that it inherits while it redefines the other two calls.
template <class Alloc>
concept chooses_nodes = requires {
  detail::place_beside(&Alloc::allocate_on, &Alloc::allocate);
  detail::place_beside(&Alloc::allocate_on, &Alloc::deallocate);
};

template <class T>
class per_cpu {
  struct alignas(false_sharing_range) cell : T {};

  // The address of the array, or that of the directory plus `scattered`.
  using handle = uintptr_t;
  static constexpr handle scattered = 1;

 public:
  // The cells, in the order of their CPUs. There are none until they are allocated.
  class cells {
   public:
    struct iterator {
      cell& operator*() const noexcept { return at(first, cpu); }
      iterator& operator++() noexcept {
        ++cpu;
        return *this;
      }
      bool operator==(const iterator& other) const noexcept { return cpu == other.cpu; }

      handle first;
      size_t cpu;
    };

    cells(handle first, size_t size) noexcept : first_(first), size_(size) {}
    [[nodiscard]] size_t size() const noexcept { return size_; }
    [[nodiscard]] iterator begin() const noexcept { return {first_, 0}; }
    [[nodiscard]] iterator end() const noexcept { return {first_, size_}; }
    T& operator[](size_t cpu) const noexcept { return at(first_, cpu); }

    // It is quickest for the caller's own cell.
    [[nodiscard]] size_t index_of(const T& one) const noexcept {
      const auto* sought = static_cast<const cell*>(&one);
      if (!is_scattered(first_)) [[likely]] {
        return static_cast<size_t>(sought - array(first_));
      }
      size_t cpu = grain_host_here().cpu;
      while (directory(first_)[cpu] != sought) cpu = (cpu + 1) % size_;
      return cpu;
    }

   private:
    handle first_;
    size_t size_;
  };

  [[nodiscard]] GRAIN_INLINE bool is_allocated() const noexcept { return first() != 0; }

  [[nodiscard]] GRAIN_INLINE cells all() const noexcept {
    const handle found = first();
    return {found, found != 0 ? size_.load(relaxed) : 0};
  }

  // The caller's cell, or null if they are not allocated.
  [[nodiscard]] GRAIN_INLINE T* local() const noexcept {
    const handle found = first();
    return found != 0 ? &at(found, grain_host_here().cpu) : nullptr;
  }

  // Returns whether they are allocated now. Threads may race to do it.
  template <class Alloc>
  GRAIN_COLD bool allocate(Alloc& alloc) noexcept {
    if (is_allocated()) return true;
    const handle made = obtain(alloc);
    if (made == 0) return is_allocated();
    for (size_t cpu = 0, cpus = count(); cpu < cpus; ++cpu) ::new (&at(made, cpu)) cell();
    size_.store(count(), relaxed);
    handle none = 0;
    // Release and acquire: pair with the acquire in first(), and with a rival's release.
    if (!first_.compare_exchange(none, made, acq_rel, acquire)) destroy(alloc, made);
    return true;
  }

  // For the owner's move constructor. This has no cells, and nobody uses either.
  void take_over(per_cpu& other) noexcept {
    first_.store(other.first_.exchange(0, relaxed), relaxed);
    size_.store(other.size_.load(relaxed), relaxed);
  }

  // For the owner's destructor.
  template <class Alloc>
  void deallocate(Alloc& alloc) noexcept {
    if (const handle old = first_.exchange(0, relaxed)) destroy(alloc, old);
  }

 private:
  static unsigned count() noexcept { return grain_host_extent().cpu; }

  static GRAIN_INLINE bool is_scattered(handle all) noexcept { return (all & scattered) != 0; }
  static GRAIN_INLINE cell* array(handle all) noexcept { return reinterpret_cast<cell*>(all); }
  static GRAIN_INLINE cell** directory(handle all) noexcept {
    return reinterpret_cast<cell**>(all - scattered);
  }

  static GRAIN_INLINE cell& at(handle all, size_t cpu) noexcept {
    if (is_scattered(all)) [[unlikely]] {
      return *directory(all)[cpu];
    }
    return array(all)[cpu];
  }

  [[nodiscard]] GRAIN_INLINE handle first() const noexcept {
    return first_.load(acquire);  // Pairs with the release in allocate(), for the new cells.
  }

  // Every CPU reads the directory, so it shares no line.
  static size_t directory_bytes() noexcept {
    return round_up(count() * sizeof(cell*), alignof(cell));
  }

  // Memory for every cell, or 0.
  template <class Alloc>
  static handle obtain(Alloc& alloc) noexcept {
    if constexpr (chooses_nodes<Alloc>) {
      if (grain_host_extent().node > 1) return obtain_on_nodes(alloc);
    }
    return reinterpret_cast<handle>(alloc.allocate(count() * sizeof(cell), alignof(cell)));
  }

  template <class Alloc>
  static handle obtain_on_nodes(Alloc& alloc) noexcept {
    auto** places = static_cast<cell**>(alloc.allocate(directory_bytes(), alignof(cell)));
    if (places == nullptr) return 0;
    for (unsigned node = 0; node < grain_host_extent().node; ++node) {
      const node_cpus own = cpus_of(node);
      if (own.count == 0) continue;
      auto* next =
          static_cast<cell*>(alloc.allocate_on(node, own.count * sizeof(cell), alignof(cell)));
      if (next == nullptr) {
        release_on_nodes(alloc, places, node);
        return 0;
      }
      for (unsigned cpu = own.first; cpu < count(); ++cpu) {
        if (node_of_cpu(cpu) == node) places[cpu] = next++;
      }
    }
    return reinterpret_cast<handle>(places) + scattered;
  }

  // Frees the blocks of the first `nodes` nodes, and the directory.
  template <class Alloc>
  static void release_on_nodes(Alloc& alloc, cell** places, unsigned nodes) noexcept {
    for (unsigned node = 0; node < nodes; ++node) {
      const node_cpus own = cpus_of(node);
      if (own.count == 0) continue;
      alloc.deallocate(places[own.first], own.count * sizeof(cell), alignof(cell));
    }
    alloc.deallocate(places, directory_bytes(), alignof(cell));
  }

  template <class Alloc>
  static void destroy(Alloc& alloc, handle old) noexcept {
    for (cell& each : cells(old, count())) each.~cell();
    if (is_scattered(old)) return release_on_nodes(alloc, directory(old), grain_host_extent().node);
    alloc.deallocate(array(old), count() * sizeof(cell), alignof(cell));
  }

  atomic<handle> first_;
  atomic<unsigned> size_;  // It saves a call to the host.
};

}  // namespace grain::detail
