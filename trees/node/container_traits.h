// What the maps know of grain's own containers, beyond <grain/trees/container.h>. `Choice` is a
// policy's `container`, whose header specializes these.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/container.h>

namespace grain::detail {

// Whether an optimistic reader can search byte strings by their prefixes.
template <class Choice>
inline constexpr bool keeps_prefixes = false;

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

// For a persistent container, `type` is the algorithm over its immutable versions.
template <class Choice, class Order, class V>
struct versions_of {};

template <class Choice, class Context>
using versions_in =
    typename versions_of<Choice, typename Context::order_type, typename Context::mapped_type>::type;

}  // namespace grain::detail
