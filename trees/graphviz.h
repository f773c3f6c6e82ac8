// A drawing of the routing layer of a ca_map, an lfca_map or one of their sets, in the DOT
// language.
//
//     grain::write_graphviz(map, [&](const char* text, size_t size) { fwrite(text, 1, size, out);
//     });
//
// Other threads may use the map meanwhile. It takes no lock, allocates nothing, changes no score
// and causes no split or join. The base nodes that it draws are those of one moment.
#pragma once

#include <grain/trees/bytes_view.h>
#include <grain/trees/ca/tree.h>
#include <grain/trees/common/callback.h>
#include <grain/trees/common/tree_access.h>
#include <grain/trees/lfca/operation.h>

#include <type_traits>

namespace grain {

namespace detail {

// Nodes arrive after their children, and are named by their depth and their place in it. So a route
// node's children are the latest nodes of the level below.
template <class Sink, class Describe>
class dot_writer {
 public:
  dot_writer(Sink& sink, Describe& describe) noexcept : sink_(sink), describe_(describe) {
    put("digraph grain {\n  ordering=out;\n  node [shape=box];\n");
  }

  // `figure` is a number that `unit` explains.
  void base(size_t depth, size_t figure, bytes_view unit) noexcept {
    open_node(depth, "base\\n");
    put_integer(figure);
    put(unit);
    put("\"];\n");
  }

  template <class Route>
  void route(size_t depth, const Route& node) noexcept {
    open_node(depth, "route\", shape=ellipse];\n");
    const size_t first_child = written_[depth + 1] - node.size();
    for (size_t i = 0; i < node.size(); ++i) {
      put("  ");
      put_name(depth, written_[depth] - 1);
      put(" -> ");
      put_name(depth + 1, first_child + i);
      if (i != 0) put_bound(*node.key(i));  // The first child's is the route node's own.
      put(";\n");
    }
  }

  bool finish() noexcept {
    put("}\n");
    return going_;
  }

 private:
  // No map's routes are deeper.
  static constexpr size_t max_depth = 48;
  // The most bytes of a key's text that a label shows.
  static constexpr size_t longest_label = 64;

  void open_node(size_t depth, bytes_view label) noexcept {
    put("  ");
    put_name(depth, written_[depth]++);
    put(" [label=\"");
    put(label);
  }

  void put_name(size_t depth, size_t place) noexcept {
    put("n");
    put_integer(depth);
    put("_");
    put_integer(place);
  }

  template <class K>
  void put_bound(const K& key) noexcept {
    put(" [label=\"");
    label_size_ = 0;
    describe_(key, [this](const auto& part) { this->put_label_part(part); });
    put("\"]");
  }

  template <class Part>
  void put_label_part(const Part& part) noexcept {
    if constexpr (std::is_enum_v<Part>) {
      put_label_part(static_cast<std::underlying_type_t<Part>>(part));
    } else if constexpr (std::is_integral_v<Part>) {
      put_integer(+part);
    } else {
      static_assert(std::is_convertible_v<const Part&, bytes_view>,
                    "a part of a key's label is an integer or text");
      const bytes_view text = part;
      for (size_t i = 0; i < text.size() && label_size_ <= longest_label; ++i) {
        if (label_size_++ == longest_label) return put("...");
        put_escaped(text.data()[i]);
      }
    }
  }

  void put_escaped(char c) noexcept {
    if (c == '&') return put("&amp;");
    if (c == '"' || c == '\\') put("\\");
    if (c >= ' ' && c <= '~') return put({&c, 1});
    constexpr const char* hex = "0123456789abcdef";
    const auto byte = static_cast<unsigned char>(c);
    const char code[] = {'\\', '\\', 'x', hex[byte / 16], hex[byte % 16]};
    put({code, sizeof(code)});
  }

  template <class Integer>
  void put_integer(Integer value) noexcept {
    auto rest = static_cast<std::make_unsigned_t<Integer>>(value);
    if constexpr (std::is_signed_v<Integer>) {
      if (value < 0) {
        put("-");
        rest = 0 - rest;
      }
    }
    char digits[3 * sizeof(Integer)];
    size_t first = sizeof(digits);
    do {
      digits[--first] = static_cast<char>('0' + rest % 10);
      rest /= 10;
    } while (rest != 0);
    put({digits + first, sizeof(digits) - first});
  }

  void put(bytes_view text) noexcept {
    const char* const data = text.data();
    const size_t size = text.size();
    going_ = going_ && keeps_going(sink_, data, size);
  }

  Sink& sink_;
  Describe& describe_;
  bool going_ = true;
  size_t label_size_ = 0;
  size_t written_[max_depth + 1] = {};
};

template <class... Parts, class Writer>
void draw_routes(const ca::tree<Parts...>& tree, Writer& out) noexcept {
  const read_section online(tree.scope());
  if (!tree.is_initialized()) return;
  ca::tree<Parts...>::routes::visit(
      tree.root(),
      [&](const auto& base, size_t depth) { out.base(depth, base.uses.load(relaxed), " uses"); },
      [&](const auto& node, size_t depth) { out.route(depth, node); });
}

template <class... Parts, class Writer>
void draw_routes(lfca::tree<Parts...>& tree, Writer& out) noexcept {
  using tree_type = lfca::tree<Parts...>;
  const lfca::operation<tree_type> op(tree);
  if (op.current == nullptr) return;
  tree_type::routes::visit(
      op.routes(),
      [&](const lfca::base& base, size_t depth) {
        out.base(depth, tree_type::container::size(base.root()), " items");
      },
      [&](const auto& node, size_t depth) { out.route(depth, node); });
}

}  // namespace detail

// Passes the text to sink(const char*, size_t), a few bytes at a time. The sink returns void, or
// false to get no more; the result is whether it took all. It runs in a read section.
//
// An edge's label is the lowest key that may lie below it. describe(const K&, put) spells one, by
// calling put(part) with integers and text.
template <class Map, class Sink, class Describe>
bool write_graphviz(const Map& map, Sink&& sink, Describe&& describe) noexcept {
  static_assert(
      requires { map.stats().base_nodes; },
      "write_graphviz takes a ca_map, an lfca_map or one of their sets");
  static_assert(std::is_invocable_v<Sink&, const char*, size_t>,
                "a sink is a function that takes (const char*, size_t)");
  detail::dot_writer out(sink, describe);
  detail::draw_routes(detail::tree_access::tree_of(map), out);
  return out.finish();
}

// Integers, enumerations and strings are spelt as they are, and any other key as "?".
template <class Map, class Sink>
bool write_graphviz(const Map& map, Sink&& sink) noexcept {
  return write_graphviz(map, sink, []<class K>(const K& key, auto put) {
    // A pointer is not taken for a string: it may lead anywhere.
    if constexpr (std::is_integral_v<K> || std::is_enum_v<K> ||
                  (std::is_class_v<K> && std::is_convertible_v<const K&, bytes_view>)) {
      put(key);
    } else {
      put("?");
    }
  });
}

}  // namespace grain
