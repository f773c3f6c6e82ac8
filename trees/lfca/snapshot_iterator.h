// A forward iterator over a snapshot. It is good for as long as the snapshot is held.
#pragma once

#include <grain/trees/common/requirements.h>
#include <grain/trees/entry.h>
#include <grain/trees/keys/string_key.h>
#include <grain/trees/lfca/nodes.h>

#if __STDC_HOSTED__
#include <iterator>
#endif

namespace grain::detail::lfca {

// Keys and values lie apart, so a map's iterator gives a pair of references. A leaf that has no
// key objects has none to refer to, so there `Key` is a copy.
template <class K, class V, class Key = const K&>
struct entry_ref {
  operator entry<K, V>() const {
    static_assert(check_copyable<V>());
    return {key, value};
  }
  const entry_ref* operator->() const noexcept { return this; }

  friend bool operator==(const entry_ref& a, const entry_ref& b) {
    return a.key == b.key && a.value == b.value;
  }
  friend bool operator==(const entry_ref& a, const entry<K, V>& b) {
    return a.key == b.key && a.value == b.value;
  }

  Key key;
  const V& value;
};

template <class Tree>
class snapshot;

template <class Tree>
class snapshot_iterator {
  using K = typename Tree::key_type;
  using V = typename Tree::mapped_type;
  static constexpr bool is_set = std::is_same_v<V, no_value>;
  static constexpr bool copies_keys =
      !std::is_pointer_v<decltype(std::declval<typename Tree::leaf>().key(0))>;

 public:
  using value_type = std::conditional_t<is_set, K, entry<K, V>>;
  // It is const so that `auto&` binds to it.
  using reference =
      std::conditional_t<is_set, const K&,
                         const entry_ref<K, V, std::conditional_t<copies_keys, K, const K&>>>;
  using pointer = std::conditional_t<is_set, const K*, entry_ref<K, V>>;
  using difference_type = std::ptrdiff_t;
#if __STDC_HOSTED__
  using iterator_category = std::forward_iterator_tag;
#endif

  constexpr snapshot_iterator() noexcept = default;

  reference operator*() const noexcept {
    GRAIN_ASSERT(leaf_ != nullptr, "lfca_map: a snapshot's end() has no item");
    if constexpr (is_set) {
      return *leaf_->key(index_);
    } else {
      return {key_object<K>(*leaf_->key(index_)), Tree::values::value_in(*leaf_->payload(index_))};
    }
  }

  pointer operator->() const noexcept {
    if constexpr (is_set) {
      return __builtin_addressof(**this);
    } else if constexpr (copies_keys) {
      return {key_, (**this).value};
    } else {
      return **this;
    }
  }

  // Past a leaf it searches again from the base's root, which keeps iterators small.
  snapshot_iterator& operator++() noexcept {
    GRAIN_ASSERT(leaf_ != nullptr, "lfca_map: a snapshot's end() has no next item");
    if (index_ + 1 != leaf_->size()) {
      move_to(index_ + 1);
      return *this;
    }
    const auto& last = *leaf_->key(index_);
    seek<direction::ascending, true>(__builtin_addressof(last));
    return *this;
  }

  snapshot_iterator operator++(int) noexcept {
    const snapshot_iterator before = *this;
    ++*this;
    return before;
  }

  friend bool operator==(const snapshot_iterator& a, const snapshot_iterator& b) noexcept {
    return a.leaf_ == b.leaf_ && a.index_ == b.index_;
  }

 private:
  friend snapshot<Tree>;

  snapshot_iterator(const typename Tree::order_type& order, root_list<K>& roots,
                    size_t part) noexcept
      : order_(&order), roots_(&roots), part_(part) {}

  // Goes to the first item of a walk that starts in the current base, or to the end.
  template <direction Way, bool Strict, class From>
  GRAIN_NOINLINE void seek(const From* from) noexcept {
    typename Tree::container::position at;
    for (; part_ < roots_->size; part_ += Way == direction::ascending ? 1 : SIZE_MAX) {
      if (Tree::container::template nearest<Way, Strict>(*order_, roots_->parts()[part_].root,
                                                         std::exchange(from, nullptr), at)) {
        at.way.template look_ahead<Way>(1);
        leaf_ = at.way.leaf;
        return move_to(at.index);
      }
    }
    *this = {};
  }

  void move_to(size_t index) noexcept {
    index_ = index;
    if constexpr (copies_keys) key_ = key_object<K>(*leaf_->key(index));
  }

  const typename Tree::order_type* order_ = nullptr;
  root_list<K>* roots_ = nullptr;
  size_t part_ = 0;
  typename Tree::leaf* leaf_ = nullptr;
  size_t index_ = 0;
  // So that a reference to `it->key` lasts until `it` changes.
  [[no_unique_address]] std::conditional_t<copies_keys, K, no_value> key_{};
};

}  // namespace grain::detail::lfca
