// Atomic changes to a set of keys: the bulk operations and transactions.
//
// The keys are copied and sorted, and their bases locked from left to right. Only insertions can
// fail, so they go first; if one does fail, the others are erased again, which cannot. Nobody sees
// the bases in between.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/ca/base_range.h>
#include <grain/trees/ca/items.h>
#include <grain/trees/ca/look_ahead.h>
#include <grain/trees/common/merge_sort.h>

namespace grain::detail::ca {

template <class Tree>
class batch {
  using K = typename Tree::key_type;
  using V = typename Tree::mapped_type;

 public:
  enum class intent : uint8_t { none, insert, insert_or_assign, erase };

  struct slot {
    K key;
    optional<V> value;
    intent wanted;
    bool inserted = false;
    typename Tree::base_type* home = nullptr;
  };

  // Room for `capacity` keys, unless memory has run out.
  batch(Tree& tree, size_t capacity) noexcept : tree_(tree), capacity_(capacity) {
    void* room = inside_;
    if (capacity > inside_capacity) {
      room = capacity <= PTRDIFF_MAX / (2 * per_key)
                 ? tree.context.allocator().allocate(bytes_for(capacity), align)
                 : nullptr;
    }
    slots_ = static_cast<slot*>(room);
    if (room != nullptr) sorted_ = reinterpret_cast<slot**>(slots_ + capacity);
  }

  ~batch() {
    for (size_t i = 0; i < count_; ++i) slots_[i].~slot();
    if (has_room() && capacity_ > inside_capacity) {
      tree_.context.allocator().deallocate(slots_, bytes_for(capacity_), align);
    }
  }

  batch(const batch&) = delete;
  batch& operator=(const batch&) = delete;

  [[nodiscard]] bool has_room() const noexcept { return slots_ != nullptr; }

  template <class Key>
  slot& add(const Key& key, intent wanted) noexcept {
    if (count_ == capacity_) grain_host_panic("ca_map: a range has more items than its size()");
    sorted_[count_] =
        ::new (static_cast<void*>(slots_ + count_)) slot{key_from<K>(key), {}, wanted};
    return *sorted_[count_++];
  }

  // Locks the bases and, if decide() returns ok, does what the slots then want. A key that was
  // added twice is acted on in the order of adding.
  template <class Decide>
  status run(Decide decide) noexcept {
    sort();
    operation<Tree> op(tree_);
    if (count_ == 0) return decide();
    const size_t removals = most_removals();
    if (!tree_.initialize() || !op.removed_keys.reserve(removals) ||
        !op.removed_values.reserve(removals)) {
      return status::no_memory;
    }
    op.collect_afterwards();
    late_adaptation<Tree> adaptation(op);
    lock_all(op, adaptation);
    status result = op.at_rest(decide);
    if (result == status::ok) result = commit(op);
    for (size_t i = 0; i < count_; ++i) {
      if (starts_a_base(i)) sorted_[i]->home->lock.unlock();
    }
    return result;
  }

  // The rest is for decide(), or for after run().

  // How many items were inserted or erased.
  [[nodiscard]] size_t changed() const noexcept { return changed_; }

  // Copies each key's value into its slot.
  void load() noexcept {
    for (size_t i = 0; i < count_; ++i) {
      if (const V* value = seek(slots_[i]).value) slots_[i].value.emplace(*value);
    }
  }

  // The first slot with this key, or null.
  template <class Key>
  [[nodiscard]] slot* slot_of(const Key& key) const noexcept {
    const size_t i = partition_point(
        0, count_, [&](size_t n) { return tree_.context.less(sorted_[n]->key, key); });
    return i == count_ || tree_.context.less(key, sorted_[i]->key) ? nullptr : sorted_[i];
  }

 private:
  static constexpr size_t per_key = sizeof(slot) + sizeof(void*);
  static constexpr size_t align = alignof(slot);
  static constexpr size_t inside_capacity = 512 / per_key;
  static_assert(inside_capacity <= short_sort, "a few keys have no spare array for the sort");
  static constexpr size_t bytes_for(size_t keys) noexcept {
    return keys * (per_key + sizeof(void*));
  }

  void sort() noexcept {
    slot** result = detail::merge_sort(
        sorted_, sorted_ + capacity_, count_,
        [&](const slot* a, const slot* b) { return tree_.context.less(a->key, b->key); });
    if (result != sorted_) __builtin_memcpy(sorted_, result, count_ * sizeof(void*));
  }

  [[nodiscard]] bool starts_a_base(size_t i) const noexcept {
    return i == 0 || sorted_[i]->home != sorted_[i - 1]->home;
  }

  [[nodiscard]] size_t most_removals() const noexcept {
    return slots_[0].wanted == intent::insert ? 0 : count_;  // They all start with one action.
  }

  void lock_all(operation<Tree>& op, late_adaptation<Tree>& adaptation) noexcept {
    typename Tree::bounded_base at;
    for (size_t i = 0; i < count_; ++i) {
      const auto& probe = tree_.context.probe(sorted_[i]->key);
      const target goal{__builtin_addressof(probe), aim::at};
      if (i == 0) {
        at = lock_base(op, goal, access::write);
      } else if (goes_on<direction::ascending>(tree_, at, goal.probe)) {
        at = lock_further(op, *at.base, goal, access::write);
      }
      adaptation.consider(at);
      sorted_[i]->home = at.base;
    }
    for (size_t i = count_ - 1; i != 0; --i) {
      if (starts_a_base(i)) take_back(op, *sorted_[i - 1]->home);
    }
  }

  [[nodiscard]] typename Tree::position seek(const slot& item) const noexcept {
    return seek_held(tree_, *item.home, tree_.context.probe(item.key));
  }

  // For a loop over the sorted slots.
  [[nodiscard]] GRAIN_NOINLINE typename Tree::position seek_in_turn(
      size_t i, look_ahead<Tree>& ahead) const noexcept {
    const auto at = seek(*sorted_[i]);
    ahead.after(at, i, count_, [&](size_t n) -> typename look_ahead<Tree>::wanted {
      return {__builtin_addressof(sorted_[n]->key), sorted_[n]->home};
    });
    return at;
  }

  status commit(operation<Tree>& op) noexcept {
    if (!insert_all()) return status::no_memory;
    look_ahead<Tree> ahead(tree_);
    for (size_t i = 0; i < count_; ++i) {
      slot& item = *sorted_[i];
      if (item.inserted) {
        ++changed_;
      } else if (item.wanted == intent::insert_or_assign) {
        auto at = seek(item);
        assign_at(op, *item.home, at, *item.value);
      } else if (item.wanted == intent::erase) {
        const auto at = seek_in_turn(i, ahead);
        if (at.value == nullptr) continue;
        erase_item(op, *item.home, at, item.key);
        ++changed_;
      }
    }
    return status::ok;
  }

  bool insert_all() noexcept {
    look_ahead<Tree> ahead(tree_);
    for (size_t i = 0; i < count_; ++i) {
      slot& item = *sorted_[i];
      if (item.wanted != intent::insert && item.wanted != intent::insert_or_assign) continue;
      const auto at = seek_in_turn(i, ahead);
      if (at.value != nullptr) continue;
      item.inserted = insert_at(tree_, *item.home, at, item.key, *item.value);
      if (item.inserted) continue;
      while (i-- != 0) {
        if (std::exchange(sorted_[i]->inserted, false))
          erase_at(tree_, *sorted_[i]->home, seek(*sorted_[i]));
      }
      return false;
    }
    return true;
  }

  Tree& tree_;
  size_t capacity_;
  size_t count_ = 0;
  size_t changed_ = 0;
  slot* slots_ = nullptr;
  slot** sorted_ = nullptr;
  alignas(slot) unsigned char inside_[512];  // A few keys need no allocation.
};

}  // namespace grain::detail::ca
