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
#include <grain/trees/common/key_slots.h>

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
  batch(Tree& tree, size_t capacity) noexcept
      : tree_(tree), keys_(tree.context.allocator(), capacity) {}

  [[nodiscard]] bool has_room() const noexcept { return keys_.has_room(); }

  template <class Key>
  slot& add(const Key& key, intent wanted) noexcept {
    return keys_.add([&] { return slot{key_from<K>(key), {}, wanted}; });
  }

  // Locks the bases and, if decide() returns ok, does what the slots then want. A key that was
  // added twice is acted on in the order of adding.
  template <class Decide>
  status run(Decide decide) noexcept {
    keys_.sort(tree_.context);
    operation<Tree> op(tree_);
    if (keys_.size() == 0) return decide();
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
    for (size_t i = 0; i < keys_.size(); ++i) {
      if (starts_a_base(i)) keys_[i]->home->lock.unlock();
    }
    return result;
  }

  // The rest is for decide(), or for after run().

  // How many items were inserted or erased.
  [[nodiscard]] size_t changed() const noexcept { return changed_; }

  // Copies each key's value into its slot.
  void load() noexcept {
    for (size_t i = 0; i < keys_.size(); ++i) {
      if (const V* value = seek(keys_.added(i)).value) keys_.added(i).value.emplace(*value);
    }
  }

  // The first slot with this key, or null.
  template <class Key>
  [[nodiscard]] slot* slot_of(const Key& key) const noexcept {
    return keys_.find(tree_.context, key);
  }

 private:
  [[nodiscard]] bool starts_a_base(size_t i) const noexcept {
    return i == 0 || keys_[i]->home != keys_[i - 1]->home;
  }

  [[nodiscard]] size_t most_removals() const noexcept {
    return keys_.added(0).wanted == intent::insert
               ? 0
               : keys_.size();  // They all start with one action.
  }

  void lock_all(operation<Tree>& op, late_adaptation<Tree>& adaptation) noexcept {
    typename Tree::bounded_base at;
    for (size_t i = 0; i < keys_.size(); ++i) {
      const auto& probe = tree_.context.probe(keys_[i]->key);
      const target goal{__builtin_addressof(probe), aim::at};
      if (i == 0) {
        at = lock_base(op, goal, access::write);
      } else if (goes_on<direction::ascending>(tree_, at, goal.probe)) {
        at = lock_further(op, *at.base, goal, access::write);
      }
      adaptation.consider(at);
      keys_[i]->home = at.base;
    }
    for (size_t i = keys_.size() - 1; i != 0; --i) {
      if (starts_a_base(i)) take_back(op, *keys_[i - 1]->home);
    }
  }

  [[nodiscard]] typename Tree::position seek(const slot& item) const noexcept {
    return seek_held(tree_, *item.home, tree_.context.probe(item.key));
  }

  // For a loop over the sorted slots.
  [[nodiscard]] GRAIN_NOINLINE typename Tree::position seek_in_turn(
      size_t i, look_ahead<Tree>& ahead) const noexcept {
    const auto at = seek(*keys_[i]);
    ahead.after(at, i, keys_.size(), [&](size_t n) -> typename look_ahead<Tree>::wanted {
      return {__builtin_addressof(keys_[n]->key), keys_[n]->home};
    });
    return at;
  }

  status commit(operation<Tree>& op) noexcept {
    if (!insert_all()) return status::no_memory;
    look_ahead<Tree> ahead(tree_);
    for (size_t i = 0; i < keys_.size(); ++i) {
      slot& item = *keys_[i];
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
    for (size_t i = 0; i < keys_.size(); ++i) {
      slot& item = *keys_[i];
      if (item.wanted != intent::insert && item.wanted != intent::insert_or_assign) continue;
      const auto at = seek_in_turn(i, ahead);
      if (at.value != nullptr) continue;
      item.inserted = insert_at(tree_, *item.home, at, item.key, *item.value);
      if (item.inserted) continue;
      while (i-- != 0) {
        if (std::exchange(keys_[i]->inserted, false))
          erase_at(tree_, *keys_[i]->home, seek(*keys_[i]));
      }
      return false;
    }
    return true;
  }

  Tree& tree_;
  key_slots<slot, typename Tree::allocator_type> keys_;
  size_t changed_ = 0;
};

}  // namespace grain::detail::ca
