// Overlapping the cache misses of a bulk call's searches.
#pragma once

#include <grain/trees/ca/descend_together.h>
#include <grain/trees/ca/tree.h>
#include <grain/trees/common/key_group.h>

namespace grain::detail::ca {

// When sorted keys fall in different leaves, this starts loading the leaves of a group of them at
// once. It does nothing with a container that cannot search in steps.
template <class Tree>
class look_ahead {
  using K = typename Tree::key_type;

 public:
  // A key, and its base, which the caller holds.
  struct wanted {
    const K* key;
    const typename Tree::base_type* base;
  };

  explicit look_ahead(const Tree& tree) noexcept : tree_(tree) {}

  // Follows the search for key `i`, which ended `at`. It may call ask(n) for some of the keys from
  // there up to `end`, which returns a `wanted`.
  template <class Ask>
  GRAIN_INLINE void after(const typename Tree::position& at, size_t i, size_t end,
                          Ask ask) noexcept {
    if constexpr (descends_in_steps<Tree>) {
      moves_ = std::exchange(leaf_, at.node) != at.node ? moves_ + 1 : 0;
      if (moves_ < 2 || i + 1 < asked_) return;
      asked_ = min_of(i + 1 + most, end);
      wanted next[most];
      for (size_t n = i + 1; n < asked_; ++n) next[n - i - 1] = ask(n);
      load_leaves({next, next + (asked_ - i - 1)});
    }
  }

  // Follows a step that took many keys, after which a search ends in a new leaf but finds it
  // cached.
  void reset() noexcept { moves_ = 0; }

 private:
  static constexpr size_t most = 16;

  struct key_iterator {
    const K& operator*() const noexcept { return *at->key; }
    void operator++() noexcept { ++at; }
    key_iterator operator++(int) noexcept { return {at++}; }
    bool operator==(const key_iterator&) const = default;

    const wanted* at;
  };

  struct key_range {
    [[nodiscard]] key_iterator begin() const noexcept { return {first}; }
    [[nodiscard]] key_iterator end() const noexcept { return {last}; }

    const wanted* first;
    const wanted* last;
  };

  GRAIN_NOINLINE void load_leaves(key_range all) const noexcept {
    for (key_group<typename Tree::order, key_range, most> keys(tree_.context, all);
         keys.advance();) {
      typename Tree::container::descent at[most];
      const wanted* own = all.first + keys.first();
      with_isa<Tree::order::vectored>([&, own](auto isa) GRAIN_INLINE_LAMBDA {
        descend_together(
            tree_, keys, 0, keys.size(),
            [own](size_t i) GRAIN_INLINE_LAMBDA -> auto& { return own[i].base->items; },
            [](size_t) GRAIN_INLINE_LAMBDA { return stable_reader<decltype(isa)>{}; }, at);
      });
      for (size_t i = 0; i < keys.size(); ++i) at[i].load_leaf();
    }
  }

  const Tree& tree_;
  const void* leaf_ = nullptr;
  size_t moves_ = 0;  // How many searches in a row have ended in another leaf than the last.
  size_t asked_ = 0;
};

}  // namespace grain::detail::ca
