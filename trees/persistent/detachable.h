// A persistent tree as the sequential container of a ca_map. A scan takes its root under the lock,
// and walks that version afterwards.
//
// The context counts such detached scans. While there are any, a write copies its path and retires
// the old one. While there are none, it may as well work in place. So a write that is not allowed
// to fail, and finds no memory for a copy, waits for the count to be zero. It holds its base's lock
// meanwhile, so no new scan can detach that base, and a counted scan waits for no lock.
//
// Each such scan sets a reservation while it has its pins, which keeps the nodes that it can reach.
// All others go at once, however long it takes.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/trees/container.h>
#include <grain/trees/keys/plain_destructor.h>
#include <grain/trees/persistent/items.h>
#include <grain/trees/persistent/reservations.h>

namespace grain::detail::persistent {

// What such containers need of their context, beyond a node_context.
template <class Context>
struct detaching_context : Context {
  using Context::Context;

  detaching_context(detaching_context&& other) noexcept : Context(static_cast<Context&&>(other)) {
    scanned.take_over(other.scanned);
  }

  ~detaching_context() {
    scanned.for_each([this](reservation& old) {
      this->allocator().deallocate(&old, sizeof(reservation), alignof(reservation));
    });
  }

  atomic<size_t> detached_scans;
  atomic<size_t> starved_writers;
  reservations scanned;
};

template <class Context, class Versions>
class detachable {
  using K = typename Context::key_type;
  using V = typename Context::mapped_type;
  using leaf = typename Versions::leaf;
  using branch = typename Versions::branch;

 public:
  static constexpr bool can_be_taken = true;
  using versions = Versions;
  using position = typename Versions::position;
  using run = typename leaf::template run<false>;

  // The kinds under which it retires nodes, for the map to hand back to dispose().
  static constexpr uint8_t first_kind = 0x80;

  static void dispose(Context& context, container_node* node, uint8_t kind) noexcept {
    if (kind == first_kind + leaf_kind) return context.destroy(static_cast<leaf*>(node));
    context.destroy(static_cast<branch*>(node));
  }

  // For a scan that has ended. Returns whether it had kept any node.
  static bool cancel(Context& context, reservation& own) noexcept {
    node_header* kept = reservations::vacate(own);
    context.scanned.place(kept, retirer(context));
    return kept != nullptr;
  }

  // Zero if it is empty.
  [[nodiscard]] link root() const noexcept { return root_; }

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE position seek(const Context& context, const Probe& probe,
                                           Reader) const noexcept {
    position at;
    at.value = nullptr;
    if (root_ != 0) Versions::seek(context, root_, probe, typename Reader::isa{}, at);
    return at;
  }

  [[nodiscard]] bool insert(Context& context, const position& at, const K& key,
                            const V& value) noexcept {
    if (root_ == 0) {
      leaf* first = maker{context}.template create<leaf>();
      if (first == nullptr) return false;
      first->insert(0, key, value);
      root_ = link_to(first);
      return true;
    }
    return copying(context, [&](auto& draft) { return Versions::insert(draft, at, key, value); });
  }

  void erase(Context& context, const position& at, size_t count) noexcept {
    const auto edit = [&](auto& draft) { return Versions::erase(draft, at, count); };
    if (!(keeps_branches && copying(context, edit)) && !copied_if_shared(context, edit)) {
      in_place draft{context};
      root_ = edit(draft);
    }
    if (Versions::size(root_) == 0) clear(context);
  }

  // Makes the values of the leaf at `at` safe to write. The position stays good.
  void own(Context& context, position& at) noexcept {
    const bool copied = copied_if_shared(context, [&](auto& draft) {
      leaf* copy = draft.edit(at.way.leaf);
      return copy != nullptr ? Versions::with_leaf(draft, at.way, *copy) : 0;
    });
    if (!copied) return;
    size_t level = 0;
    at.way.descend(0, root_, [&](branch&) -> size_t { return at.way.indexes[level++]; });
    at.value = at.way.leaf->payload(at.index);
  }

  // The same for every leaf with keys from `from` to `to`.
  template <class From, class To>
  void own(Context& context, const From* from, const To* to) noexcept {
    constexpr direction up = direction::ascending;
    position at;
    if (root_ == 0 || !Versions::template nearest<up, false>(context, root_, from, at)) return;
    while (to == nullptr || !context.less(*to, *at.way.leaf->key(at.index))) {
      own(context, at);
      if (!at.way.template step<up>()) return;
      at.index = 0;
    }
  }

  template <direction Way, class Probe, class Reader, class Visit>
  GRAIN_INLINE bool walk(const Context& context, const Probe* from, Reader,
                         Visit&& visit) const noexcept {
    const K* no_end = nullptr;
    return root_ == 0 || Versions::template walk_runs<Way>(context, root_, from, no_end, visit);
  }

  // It is exact. Neither bound is null.
  template <class From, class To>
  [[nodiscard]] size_t estimate(const Context& context, const From* from,
                                const To* to) const noexcept {
    if (root_ == 0) return 0;
    const size_t below = Versions::template items_before<false>(context, root_, from);
    const size_t through = Versions::template items_before<true>(context, root_, to);
    return through > below ? through - below : 0;
  }

  [[nodiscard]] key_handle<leaf, K> split_key() const noexcept {
    return root_ != 0 ? Versions::split_key(root_) : key_handle<leaf, K>();
  }

  [[nodiscard]] bool split(Context& context, detachable& left, detachable& right) noexcept {
    link parts[2];
    if (!copying(context, [&](auto& draft) { return Versions::split(draft, root_, parts); })) {
      return false;
    }
    root_ = 0;
    left.root_ = parts[0];
    right.root_ = parts[1];
    return true;
  }

  [[nodiscard]] bool join(Context& context, detachable& left, const K& bound,
                          detachable& right) noexcept {
    const auto edit = [&](auto& draft) {
      return Versions::join(draft, left.root_, bound, right.root_);
    };
    if (left.root_ == 0 || right.root_ == 0) {
      root_ = left.root_ | right.root_;
    } else if (!copying(context, edit)) {
      return false;
    }
    left.root_ = right.root_ = 0;
    return true;
  }

  // Moves the items of `other` to this empty container.
  void take(detachable& other) noexcept { root_ = std::exchange(other.root_, 0); }

  void clear(Context& context) noexcept {
    if (root_ == 0) return;
    Versions::for_each_node(std::exchange(root_, 0),
                            [&](link node) { maker{context}.discard(&Versions::header_of(node)); });
  }

  [[nodiscard]] bool check(const Context& context) const noexcept {
    return root_ == 0 || Versions::check(context, root_, nullptr, nullptr);
  }

 private:
  // A branch may hold the last copy of a key, which must not be destroyed under the lock. So it is
  // copied and retired even if no scan shares it.
  static constexpr bool keeps_branches = !has_plain_destructor<K>;

  struct maker {
    template <class Node, class... Args>
    Node* create(const Args&... args) noexcept {
      Node* node = context.template create<Node>(args...);
      if (node == nullptr) return nullptr;
      node->kind = Node::own_kind;
      node->birth = context.scanned.era();
      return node;
    }

    void destroy(node_header* node) noexcept {
      dispose(context, as_container_node(node), kind_of(node));
    }

    void discard(node_header* node) noexcept {
      const bool is_scanned = is_shared(context) && node->birth != context.scanned.era();
      if (!is_scanned && !(keeps_branches && node->kind == branch_kind)) return destroy(node);
      context.scanned.sift(node, retirer(context));
    }

    void retire(node_header* chain) noexcept {
      while (chain != nullptr) discard(std::exchange(chain, chain->next));
    }

    Context& context;
  };

  // A draft for an erase, which changes the nodes themselves.
  struct in_place {
    ~in_place() { maker{context}.retire(dropped); }

    template <class Node>
    static Node* edit(Node* node) noexcept {
      return node;
    }
    template <class Node>
    static Node* make() noexcept {
      grain_host_panic("ca_map: an erase asked for a new node");
    }
    void drop(node_header* node) noexcept { node->next = std::exchange(dropped, node); }

    Context& context;
    node_header* dropped = nullptr;
  };

  static auto retirer(Context& context) noexcept {
    return
        [&context](node_header* node) { context.retire(as_container_node(node), kind_of(node)); };
  }

  static uint8_t kind_of(node_header* node) noexcept {
    return static_cast<uint8_t>(first_kind + node->kind);
  }
  static container_node* as_container_node(node_header* node) noexcept {
    if (node->kind == leaf_kind) return static_cast<leaf*>(node);
    return static_cast<branch*>(node);
  }

  static bool is_shared(const Context& context) noexcept {
    return context.detached_scans.load(acquire) != 0;  // Pairs with the release as a scan ends.
  }

  // Makes edit(draft) the root, unless that is zero.
  template <class Edit>
  bool copying(Context& context, const Edit& edit) noexcept {
    maker nodes{context};
    draft<maker, Versions::most_replaced> version(nodes);
    const link root = edit(version);
    if (root == 0) return false;
    root_ = root;
    version.commit();
    return true;
  }

  // Otherwise no scan shares the container by the time that it returns.
  template <class Edit>
  bool copied_if_shared(Context& context, const Edit& edit) noexcept {
    if (!is_shared(context)) return false;
    if (copying(context, edit)) return true;
    context.starved_writers.fetch_add(1, relaxed);
    bool copied = false;
    for (backoff wait; !copied && is_shared(context); wait.pause()) copied = copying(context, edit);
    context.starved_writers.fetch_sub(1, relaxed);
    return copied;
  }

  link root_ = 0;
};

}  // namespace grain::detail::persistent
