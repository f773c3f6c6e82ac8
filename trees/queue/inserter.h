// Inserts descending keys into a base that the caller holds. In a B+tree, keys that lie close
// together share one descent, and those far apart can have their leaves fetched in advance.
#pragma once

#include <grain/trees/ca/items.h>

namespace grain::detail::queue {

template <class Tree>
class descending_inserter {
  using K = typename Tree::key_type;
  using position = typename Tree::position;

  static constexpr bool has_leaves = requires(const position& at) {
    Tree::container::prefetch_to_change(at);
    at.node->size();
  };

 public:
  descending_inserter(Tree& tree, typename Tree::base_type& base) noexcept
      : tree_(tree), base_(base) {}

  // Whether the last keys each went to a leaf of their own.
  [[nodiscard]] bool is_sparse() const noexcept { return has_leaves && descents_in_a_row_ > 1; }

  void anticipate(const K& key) const noexcept {
    if constexpr (has_leaves) {
      base_.items.template anticipate<direction::ascending>(tree_.context, key, key,
                                                            stable_reader<>{});
    }
  }

  [[nodiscard]] bool insert(const K& key, const typename Tree::mapped_type& value) noexcept {
    if (seek_in_last_leaf(key)) {
      descents_in_a_row_ = 0;
    } else {
      at_ = ca::seek_held(tree_, base_, key);
      if constexpr (has_leaves) Tree::container::prefetch_to_change(at_);
      ++descents_in_a_row_;
    }
    // An insertion into a leaf with no room reshapes the tree.
    if constexpr (has_leaves) leaf_stands_ = at_.node != nullptr && at_.node->has_room_for(key);
    return ca::insert_at(tree_, base_, at_, key, value);
  }

 private:
  // A key between the leaf's first and the last one inserted belongs to that leaf.
  bool seek_in_last_leaf(const K& key) noexcept {
    if constexpr (has_leaves) {
      if (!leaf_stands_ || tree_.context.less(key, *at_.node->key(0))) return false;
      at_.index =
          at_.node->template rank<false, 0>(tree_.context, key, at_.index, stable_reader<>{});
    }
    return has_leaves;
  }

  Tree& tree_;
  typename Tree::base_type& base_;
  position at_{};
  bool leaf_stands_ = false;
  size_t descents_in_a_row_ = 0;
};

}  // namespace grain::detail::queue
