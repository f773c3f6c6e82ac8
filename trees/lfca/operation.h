// The frame around each call on an LFCA tree.
#pragma once

#include <grain/trees/common/retry.h>
#include <grain/trees/lfca/tree.h>

namespace grain::detail::lfca {

// Spans one public call: the thread is online, and afterwards collects some garbage if it made any.
template <class Tree>
class operation {
 public:
  using item_draft = persistent::draft<operation, Tree::container::most_replaced + 1>;

  GRAIN_INLINE explicit operation(Tree& target) noexcept
      : tree(target),
        afterwards_{target},
        online_(target.readers, target.scope()),
        current(target.current.load(seq_cst)) {}

  [[nodiscard]] GRAIN_INLINE link routes() const noexcept { return current->routes.load(seq_cst); }

  // For a call that has a callback. It must be destroyed first.
  [[nodiscard]] GRAIN_INLINE call_rest prepare_rest() const noexcept {
    return {online_, tree.snapshots};
  }

  // Returns fn(), which it calls at rest. Afterwards the call may only end.
  template <class Fn>
  GRAIN_INLINE auto end_at_rest(Fn fn) const noexcept {
    call_rest rest = prepare_rest();
    rest.enter(nullptr);
    rest.begin();
    return fn();
  }

  // The rest of these are for drafts.

  [[nodiscard]] const auto& order() const noexcept { return tree.order; }
  auto& allocator() noexcept { return tree.nodes.allocator(); }

  // Null if memory has run out.
  template <class Node, class... Args>
  [[nodiscard]] GRAIN_INLINE Node* create(const Args&... args) noexcept {
    void* block = tree.nodes.template take<Node>(removing, args...);
    if (block == nullptr) return nullptr;
    Node* node = ::new (block) Node(args...);
    node->kind = Node::own_kind;
    node->birth = tree.snapshots.era();
    return node;
  }

  GRAIN_NOINLINE void destroy(node_header* node) noexcept { tree.destroy(node); }

  [[nodiscard]] GRAIN_INLINE bool borrows(const node_header& node) const noexcept {
    return tree.loans.is_borrowed(node);
  }

  GRAIN_INLINE void retire(node_header* chain) noexcept {
    auto& own = tree.retired.local();
    own.retire(chain);
    afterwards_.used = &own;
    ++afterwards_.retired;
  }

  Tree& tree;

 private:
  // Destroyed last: inside the section, this thread would hold up its own grace period.
  struct collector {
    GRAIN_INLINE ~collector() {
      if (used != nullptr) tree.collect(*used, retired);
    }
    Tree& tree;
    typename Tree::garbage_list* used = nullptr;
    size_t retired = 0;
  } afterwards_;

  counted_section online_;

 public:
  generation* current;    // Null if the map has none.
  bool removing = false;  // Whether create() may draw on the reserve.
};

// Runs attempt() again if memory ran out and some of the tree's own could be reclaimed. What a
// removal needs is in the reserve or on its way back there, so waiting helps it unless a snapshot
// or a clone keeps the nodes, or they were borrowed.
template <class Tree, class Attempt>
GRAIN_INLINE status retrying(Tree& tree, Attempt attempt,
                             retry_limits limits = without_waiting) noexcept {
  constexpr unsigned most_waits_for_snapshots = 16;
  return detail::retrying(
      attempt, [&] { return tree.collect_all(); }, limits, tree.scope(),
      [&](unsigned waits) {
        return waits < most_waits_for_snapshots ||
               (!tree.snapshots.may_keep_garbage() && !tree.loans.is_of_clone());
      });
}

}  // namespace grain::detail::lfca
