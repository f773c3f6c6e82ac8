// The default containers, made to report what a check is there to bring about.
#pragma once

#include <grain/trees/btree_container.h>
#include <grain/trees/persistent_btree_container.h>

#include <span>

#include "tests/verify/goal.h"

namespace grain::verify {

inline goal container_goals[] = {
    {"a base is split"},
    {"two bases are joined"},
    {"an insert meets a leaf that is full of 16-bit lanes"},
};

// For keys and values that are not packed.
inline constexpr std::span<goal> adaptation_goals{container_goals, 2};
// For a check that is too short to adapt.
inline constexpr std::span<goal> full_leaf_goal{container_goals + 2, 1};

struct container_watch {
  static bool split(bool made) noexcept {
    if (made) reach(container_goals[0]);
    return made;
  }

  template <class Result>
  static Result join(Result made) noexcept {
    if (made) reach(container_goals[1]);
    return made;
  }

  // No wider format holds as many items.
  template <class Leaf>
  static void insert_into(const Leaf* leaf) noexcept {
    if constexpr (detail::is_packed<Leaf>) {
      if (leaf != nullptr && leaf->size() == Leaf::capacity) reach(container_goals[2]);
    }
  }
};

// For ca_policy.
template <size_t Capacity = 0>
struct watched_btree : btree_container<Capacity> {
  template <class Context>
  struct type : btree_container<Capacity>::template type<Context> {
    using btree = typename btree_container<Capacity>::template type<Context>;
    using K = typename Context::key_type;

    template <class Key>
    [[nodiscard]] bool insert(Context& context, const typename btree::position& at, const Key& key,
                              const auto& value) noexcept {
      container_watch::insert_into(at.node);
      return btree::insert(context, at, key, value);
    }
    [[nodiscard]] bool split(Context& context, type& left, type& right) noexcept {
      return container_watch::split(btree::split(context, left, right));
    }
    [[nodiscard]] bool join(Context& context, type& left, const K& bound, type& right) noexcept {
      return container_watch::join(btree::join(context, left, bound, right));
    }
  };
};

// For either policy.
template <size_t Capacity = 0>
struct watched_persistent_btree {
  static constexpr bool optimistic = false;

  template <class Context>
  using type =
      detail::persistent::detachable<Context,
                                     detail::versions_in<watched_persistent_btree, Context>>;
};

}  // namespace grain::verify

namespace grain::detail {

template <size_t Capacity>
inline constexpr bool searches_encodings<verify::watched_btree<Capacity>> =
    searches_encodings<btree_container<Capacity>>;

template <size_t Capacity, class Order, class V, bool Detachable>
struct versions_of<verify::watched_persistent_btree<Capacity>, Order, V, Detachable> {
  using btree =
      typename versions_of<persistent_btree_container<Capacity>, Order, V, Detachable>::type;
  using link = persistent::link;
  using K = typename Order::key_type;

  struct type : btree {
    template <class Draft, class Key>
    static link insert(Draft& draft, const typename btree::position& at, const Key& key,
                       const V& value) noexcept {
      verify::container_watch::insert_into(at.way.leaf);
      return btree::insert(draft, at, key, value);
    }
    template <class Draft>
    static bool split(Draft& draft, link root, link (&parts)[2]) noexcept {
      return verify::container_watch::split(btree::split(draft, root, parts));
    }
    template <class Draft>
    static link join(Draft& draft, link left, const K& bound, link right) noexcept {
      return verify::container_watch::join(btree::join(draft, left, bound, right));
    }
  };
};

}  // namespace grain::detail
