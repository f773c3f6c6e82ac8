// The sequential container inside each base node of a ca_map, as a concept that users can meet.
// docs/containers.md is the full contract.
#pragma once

#include <grain/lib/config.h>
#include <grain/sync/retire_list.h>
#include <grain/trees/entry.h>

#include <concepts>

namespace grain {

namespace detail {
template <class Order, class V, class Alloc, bool Optimistic, bool ByteNodes>
class node_context;
}

// The base class of whatever a container makes with context.create().
class container_node : qsbr::node {
  template <class Order, class V, class Alloc, bool Optimistic, bool ByteNodes>
  friend class detail::node_context;

  uint32_t size_ = 0;
  uint8_t align_log2_ = 0;
  uint8_t kind_ = 0;
};

enum class direction { ascending, descending };

// Items that are neighbours both in key order and in memory: ascending, and at least one. `Keys` is
// for grain's own containers, some of which decode their keys.
template <class K, class V, class Keys = const K*>
struct item_run {
  Keys keys;
  V* values;
  size_t size;
};

// What a search is given. While valid() is true, no writer has changed what the search has loaded.
template <class Reader>
concept container_reader = std::copy_constructible<Reader> && requires(const Reader& reader) {
  { reader.valid() } -> std::same_as<bool>;
};

// The map chooses `Context`, and may use several types of `Reader`.
template <class Container, class Context, class Reader>
concept sequential_container = std::default_initializable<Container> && container_reader<Reader> &&
    requires(Container& items, const Container& view, Context& context,
             const typename Context::key_type& key, const typename Context::mapped_type& value,
             const typename Container::position& at, Reader reader,
             bool (&visit)(item_run<typename Context::key_type, typename Context::mapped_type>)) {
  { view.seek(context, context.probe(key), reader) } -> std::same_as<typename Container::position>;
  { at.value } -> std::convertible_to<typename Context::mapped_type*>;
  { items.insert(context, at, key, value) } -> std::same_as<bool>;
  items.erase(context, at, size_t{1});
  { view.template walk<direction::ascending>(context, &key, reader, visit) } -> std::same_as<bool>;
  { *view.split_key() } -> std::convertible_to<const typename Context::key_type&>;
  { items.split(context, items, items) } -> std::same_as<bool>;
  { items.join(context, items, key, items) } -> std::same_as<bool>;
  items.clear(context);
  { view.check(context) } -> std::same_as<bool>;
};

}  // namespace grain
