// An immutable view of an lfca_map or lfca_set: the roots of all its bases at one moment, and a
// reservation that keeps their nodes. Reading it writes nothing and needs no QSBR section.
#pragma once

#include <grain/trees/common/callback.h>
#include <grain/trees/common/ordered_reads.h>
#include <grain/trees/lfca/range.h>
#include <grain/trees/lfca/snapshot_iterator.h>

namespace grain::detail::lfca {

// The roots of all bases. Null if memory has run out.
template <class Tree>
typename Tree::root_list* all_roots(operation<Tree>& op) noexcept {
  const typename Tree::key_type* no_key = nullptr;
  const link routes = op.routes();
  auto* roots = gather(op.tree, routes, no_key, no_key);
  if (roots == nullptr || roots->size == 1) return roots;

  // As in lfca/range.h, a second pass that finds no change will do.
  typename Tree::route_path at;
  at.seek(op.tree.order, routes, no_key);
  size_t same = 0;
  for (; same < roots->size && at.leaf->root() == roots->parts()[same].root; ++same) {
    at.template step<direction::ascending>();
  }
  if (same == roots->size && op.routes() == routes) return roots;
  op.tree.destroy(roots);
  marking<Tree, direction::ascending> all(op);
  return all.open(no_key, no_key) ? all.take_all() : nullptr;
}

// Takes the roots of all bases, and a reservation that keeps their nodes. `roots` stays null if the
// tree has no bases, or memory has run out.
template <class Tree>
status reserve_roots(Tree& tree, reservation*& keeper, typename Tree::root_list*& roots) noexcept {
  operation<Tree> op(tree);
  if (op.current == nullptr) return status::ok;
  keeper = tree.snapshots.claim(tree.nodes.allocator());
  if (keeper == nullptr) return status::no_memory;
  roots = all_roots(op);
  if (roots == nullptr) {
    tree.cancel(*keeper);
    return status::no_memory;
  }
  if constexpr (!std::is_copy_constructible_v<typename Tree::mapped_type>) {
    const thread_record* self = this_thread();
    keeper->taker.store(self != nullptr ? self->serial : 0, relaxed);
  }
  tree.snapshots.set(*keeper);
  return status::ok;
}

// Its calls are those of the map, with the same meaning; a set's take and give keys alone.
template <class Tree>
class snapshot : public ordered_reads<snapshot<Tree>, typename Tree::order_type,
                                      typename snapshot_iterator<Tree>::value_type> {
  using K = typename Tree::key_type;
  using V = typename Tree::mapped_type;
  using order = typename Tree::order_type;
  using container = typename Tree::container;
  static constexpr bool is_set = std::is_same_v<V, no_value>;

 public:
  using iterator = snapshot_iterator<Tree>;
  using const_iterator = iterator;
  using value_type = typename iterator::value_type;

  // An empty view, of no map.
  constexpr snapshot() noexcept = default;

  explicit snapshot(Tree& tree) noexcept : tree_(&tree) {
    status_ = lfca::retrying(tree, [&] { return reserve_roots(tree, reservation_, roots_); });
  }

  // The source is left empty. Iterators stay good.
  snapshot(snapshot&& other) noexcept { exchange_with(other); }
  snapshot& operator=(snapshot&& other) noexcept {
    snapshot(std::move(other)).exchange_with(*this);
    return *this;
  }

  ~snapshot() {
    if (roots_ == nullptr) return;
    tree_->destroy(roots_);
    tree_->cancel(*reservation_);
  }

  // ok, or no_memory. Then every other call panics, rather than show an empty map.
  grain::status status() const noexcept { return status_; }
  explicit operator bool() const noexcept { return status_ == grain::status::ok; }

  template <class Q = K>
  [[nodiscard]] optional<V> find(const Q& key) const noexcept requires(!is_set) {
    static_assert(check_copyable<V>());
    const V* value = look_up(order::as_key(key));
    return value != nullptr ? optional<V>(*value) : optional<V>();
  }

  template <class Q = K, class Fn>
  grain::status visit(const Q& key, Fn&& fn) const noexcept requires(!is_set) {
    const V* value = look_up(order::as_key(key));
    if (value == nullptr) return grain::status::not_found;
    value_visitor<V>(fn)(*value);
    return grain::status::ok;
  }

  template <class Q = K>
  [[nodiscard]] bool contains(const Q& key) const noexcept {
    return look_up(order::as_key(key)) != nullptr;
  }

  // It reads each base's root.
  [[nodiscard]] size_t size() const noexcept {
    size_t total = 0;
    for (size_t i = 0; i < parts(); ++i) total += container::size(roots_->parts()[i].root);
    return total;
  }
  [[nodiscard]] bool empty() const noexcept { return begin() == end(); }

  [[nodiscard]] iterator begin() const noexcept { return seek<up, false>(unbounded{}); }
  [[nodiscard]] iterator end() const noexcept { return {}; }

  // The first item at or after `key`, and the first after it.
  template <class Q = K>
  [[nodiscard]] iterator lower_bound(const Q& key) const noexcept {
    return seek<up, false>(order::as_key(key));
  }
  template <class Q = K>
  [[nodiscard]] iterator upper_bound(const Q& key) const noexcept {
    return seek<up, true>(order::as_key(key));
  }

 private:
  friend ordered_reads<snapshot, order, value_type>;
  static constexpr direction up = direction::ascending;

  void exchange_with(snapshot& other) noexcept {
    std::swap(tree_, other.tree_);
    std::swap(reservation_, other.reservation_);
    std::swap(roots_, other.roots_);
    std::swap(status_, other.status_);
  }

  [[nodiscard]] size_t parts() const noexcept {
    if (!*this) grain_host_panic("lfca_map: this snapshot failed for lack of memory; see status()");
    return roots_ != nullptr ? roots_->size : 0;
  }

  // The base in which a walk starts. It is not below parts() if there is none.
  template <direction Way, class From>
  [[nodiscard]] size_t part_for(const From* from) const noexcept {
    if (parts() == 0 || from == nullptr) return Way == up ? 0 : parts() - 1;
    return partition_point(
               1, parts(),
               [&](size_t i) { return !tree_->order.less(*from, *roots_->parts()[i].lower); }) -
           1;
  }

  template <class Key>
  [[nodiscard]] const V* look_up(const Key& key) const noexcept {
    if (parts() == 0) return nullptr;
    const auto& probe = tree_->order.probe(key);
    const link root = roots_->parts()[part_for<up>(__builtin_addressof(probe))].root;
    return with_isa<order::vectored>([&](auto isa) GRAIN_INLINE_LAMBDA {
      const auto at = container::find(tree_->order, root, probe, isa);
      return at.found ? __builtin_addressof(Tree::values::value_in(*at.payload)) : nullptr;
    });
  }

  template <direction Way, bool Strict, class From>
  [[nodiscard]] iterator seek(const From& start) const noexcept {
    if (parts() == 0) return {};
    const auto& probe = tree_->order.probe(start);
    const auto* from = bound_of<order>(probe);
    iterator found(tree_->order, *roots_, part_for<Way>(from));
    found.template seek<Way, Strict>(from);
    return found;
  }

  template <direction Way, bool Strict, class From>
  [[nodiscard]] optional<value_type> nearest(const From& from) const noexcept {
    static_assert(check_copyable<V>());
    const iterator found = seek<Way, Strict>(from);
    if (found == end()) return {};
    value_type item = *found;  // NOLINT(performance-unnecessary-copy-initialization): it is moved.
    return {std::move(item)};
  }

  template <direction Way, class From, class To, class Fn>
  grain::status walk(const From& start, const To& stop, Fn& fn) const noexcept {
    auto on_item = [&] {
      if constexpr (is_set) {
        return key_visitor<K>(fn);
      } else {
        return item_visitor<K, V>(fn);
      }
    }();
    auto&& on_slot = Tree::values::on_slots(on_item);
    if (parts() == 0) return grain::status::ok;
    const auto& first = tree_->order.probe(start);
    const auto& last = tree_->order.probe(stop);
    const auto* from = bound_of<order>(first);
    for (size_t i = part_for<Way>(from); i < parts(); i += Way == up ? 1 : SIZE_MAX) {
      if (!container::template walk<Way>(tree_->order, roots_->parts()[i].root,
                                         std::exchange(from, nullptr), bound_of<order>(last),
                                         on_slot)) {
        break;
      }
    }
    return grain::status::ok;
  }

  Tree* tree_ = nullptr;
  reservation* reservation_ = nullptr;
  typename Tree::root_list* roots_ = nullptr;  // Null if the view is empty or failed.
  grain::status status_ = grain::status::ok;
};

}  // namespace grain::detail::lfca
