// What the maps know of grain's own containers, beyond <grain/trees/container.h>. `Choice` is a
// policy's `container`, whose header specializes these.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/container.h>

namespace grain::detail {

// Whether an optimistic reader can search any key that is `in_bytes` or `prefixed`.
template <class Choice>
inline constexpr bool searches_encodings = false;

// What a walk gives an optimistic reader in place of a pointer to keys, if it needs a special copy.
template <class Container>
struct optimistic_keys_of {
  using type = void;
};
template <class Container>
requires requires { typename Container::optimistic_keys; }
struct optimistic_keys_of<Container> {
  using type = typename Container::optimistic_keys;
};

// What a container's walk gives a reader that holds the lock.
template <class Container, class K, class V>
struct run_of {
  using type = item_run<K, V>;
};
template <class Container, class K, class V>
requires requires { typename Container::run; }
struct run_of<Container, K, V> {
  using type = typename Container::run;
};

// For a persistent container, `type` is the algorithm over its immutable versions. With
// `Detachable` it must also be able to work in place.
template <class Choice, class Order, class V, bool Detachable = false>
struct versions_of {};

template <class Choice, class Context>
using versions_in = typename versions_of<Choice, typename Context::order_type,
                                         typename Context::mapped_type, true>::type;

}  // namespace grain::detail
