// The write protocol of the LFCA tree: one change to one key. common/change.h says what a change
// is. Here it sees a leaf's slots, and in place of new_value() it may have a `value`, as in
// lfca/new_value.h.
//
// A change that decides to do nothing only reads. Any other builds a new version of its base's
// container, and takes effect when it swaps that in. If another thread's swap comes first, it
// searches and decides again.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/trees/common/change.h>
#include <grain/trees/entry.h>
#include <grain/trees/lfca/new_value.h>
#include <grain/trees/lfca/range.h>

namespace grain::detail::lfca {

// Where a key is or would be.
template <class Tree>
struct base_position {
  base* home;
  link word;
  typename Tree::container::position at;
};

template <class Tree, class Probe>
GRAIN_INLINE void locate(const operation<Tree>& op, const Probe& probe,
                         base_position<Tree>& found) noexcept {
  with_isa<Tree::order_type::vectored>([&](auto isa) GRAIN_INLINE_LAMBDA {
    found.home = Tree::routes::base_for(op.tree.order, op.routes(), probe, isa);
    found.word = found.home->word.load(seq_cst);
    Tree::container::seek(op.tree.order, base::root_in(found.word), probe, isa, found.at);
  });
}

// Gives a map that has no generation one. False if memory has run out.
template <class Tree>
GRAIN_COLD bool initialize(operation<Tree>& op) noexcept {
  typename operation<Tree>::item_draft draft(op);
  auto* root = draft.template make<typename Tree::leaf>();
  base* first = root != nullptr ? draft.template make<base>(link_to(root)) : nullptr;
  generation* fresh = first != nullptr ? draft.template make<generation>(link_to(first)) : nullptr;
  if (fresh == nullptr) return false;
  first->referenced.set();
  if (op.tree.current.compare_exchange(op.current, fresh, seq_cst, seq_cst)) {
    op.current = fresh;
    if (Tree::policy::adapts) op.tree.suit_batch_to(1);
    draft.commit();
  }
  return true;
}

inline constexpr char changed_in_update[] =
    "lfca_map: the function of an update changed its own map";

// The result of a swap that another thread's came before. No change ever ends with it.
inline constexpr status lost_race = status::not_found;

// Swaps edit(draft), a new root, for the one that `found` saw unmarked. The base covers `probe` or,
// with none, is the first in direction `Way`.
template <direction Way = direction::ascending, class Tree, class Probe, class Edit>
GRAIN_NOINLINE status publish(operation<Tree>& op, const base_position<Tree>& found,
                              const Probe* probe, bool contended, Edit edit) noexcept {
  using container = typename Tree::container;
  prefetch_to_write(found.home);
  link root = 0;
  {
    typename operation<Tree>::item_draft draft(op);
    root = edit(draft);
    if (root == 0 || (!op.removing && !op.tree.provide_for_root(root))) {
      return status::no_memory;
    }
    if constexpr (requires { edit.new_value; }) edit.new_value.fill();
    container::header_of(root).version = container::header_of(found.word).version + 1;
    if (!found.home->replace(found.word, root)) {
      if (!op.tree.readers.is_counting()) op.tree.retired.spread(op.tree.nodes.allocator());
      return lost_race;
    }
    draft.commit();
  }
  if ((container::header_of(root).version % 8 == 0 || op.tree.readers.is_counting()) &&
      persistent::is_leaf(op.routes())) {
    op.tree.suit_batch_to_only_base(container::size(root));
  }
  if (adapter<Tree>::score(*found.home, root, contended)) [[unlikely]] {
    adapter<Tree>::template adapt<Way>(op, *found.home, probe);
  }
  return status::ok;
}

// With `KeepsBox`, the value's box becomes the caller's.
template <class Tree, bool KeepsBox = false>
struct erasing {
  link operator()(typename operation<Tree>::item_draft& draft) const noexcept {
    if constexpr (!KeepsBox) Tree::values::drop(draft, *at.value);
    return Tree::container::erase(draft, at);
  }
  const typename Tree::container::position& at;
};

template <class Tree, class Key>
struct inserting {
  link operator()(typename operation<Tree>::item_draft& draft) const noexcept {
    return Tree::container::insert(draft, at, key, value);
  }
  const typename Tree::container::position& at;
  const Key& key;
  const typename Tree::slot& value;
};

template <class Tree>
struct assigning {
  link operator()(typename operation<Tree>::item_draft& draft) const noexcept {
    auto* copy = draft.edit(at.way.leaf);
    if (copy == nullptr) return 0;
    Tree::values::drop(draft, *at.value);
    overwrite<false>(copy->payload(at.index), value);
    return Tree::container::with_leaf(draft, at.way, *copy);
  }
  const typename Tree::container::position& at;
  const typename Tree::slot& value;
};

// An edit that stores a box, which is still to be filled.
template <class Edit, class Value>
struct filling : Edit {
  Value& new_value;
};

// Publishes edit_with(slot), for the slot of a new_value.
template <class Tree, class Probe, class Value, class EditWith>
GRAIN_INLINE status store(operation<Tree>& op, const base_position<Tree>& found, const Probe* goal,
                          bool contended, Value& value, EditWith edit_with) noexcept {
  const auto* slot = value.slot(op);
  if constexpr (Tree::values::in_boxes) {
    if (slot == nullptr) return status::no_memory;
    const status result =
        publish(op, found, goal, contended,
                filling<decltype(edit_with(*slot)), Value>{edit_with(*slot), value});
    if (result == status::ok) value.hand_over();
    return result;
  } else {
    return publish(op, found, goal, contended, edit_with(*slot));
  }
}

// The same for the value of a change.
template <class Tree, class Probe, class Change, class EditWith>
GRAIN_INLINE status store_from(operation<Tree>& op, const base_position<Tree>& found,
                               const Probe* goal, bool contended, Change& change,
                               EditWith edit_with) noexcept {
  if constexpr (requires { change.new_value(); }) {
    return publish(op, found, goal, contended, edit_with(change.new_value()));
  } else {
    return store(op, found, goal, contended, change.value, edit_with);
  }
}

// Returns fn(), a part of a change that may call the user's function.
template <class Rest, class Tree, class Fn>
GRAIN_INLINE auto call_back([[maybe_unused]] Rest& rest, [[maybe_unused]] const operation<Tree>& op,
                            Fn fn) noexcept {
  if constexpr (std::is_same_v<Rest, call_rest>) {
    rest.enter(op.current);
    return rest.during(fn);
  } else {
    return fn();
  }
}

// One swap, of what `step` makes of the version that `found` saw unmarked.
template <class Tree, class Rest, class Probe, class Change>
GRAIN_INLINE status apply(operation<Tree>& op, [[maybe_unused]] Rest& rest,
                          const base_position<Tree>& found, const Probe* goal, bool contended,
                          Change& change, action step) noexcept {
  using V = typename Tree::mapped_type;
  using slot = typename Tree::slot;
  const auto& at = found.at;
  [[maybe_unused]] const auto assign = [&at](const slot& value) {
    return assigning<Tree>{at, value};
  };
  op.removing = step == action::erase;
  if constexpr (Change::may(action::insert)) {
    if (step == action::insert) {
      const auto& key = change.new_key();
      return store_from(op, found, goal, contended, change, [&](const slot& value) {
        return inserting<Tree, std::remove_cvref_t<decltype(key)>>{at, key, value};
      });
    }
  }
  if constexpr (Change::may(action::assign)) {
    if (step == action::assign) return store_from(op, found, goal, contended, change, assign);
  }
  if constexpr (Change::may(action::modify)) {
    if (step == action::modify) {
      V changed(Tree::values::value_in(*at.value));
      {
        const reentry_guard guard(&op.tree, changed_in_update);
        const status verdict = call_back(rest, op, [&] { return change.modify(changed); });
        if (verdict != status::ok) return verdict;
      }
      const auto& source = moving(changed);
      new_value<Tree, std::remove_cvref_t<decltype(source)>, false> value(
          op.tree, __builtin_addressof(source));
      return store(op, found, goal, contended, value, assign);
    }
  }
  status result = lost_race;
  if constexpr (Change::may(action::erase)) {
    constexpr bool keeps_box = requires { requires Change::takes_box; };
    result = publish(op, found, goal, contended, erasing<Tree, keeps_box>{at});
    if constexpr (Change::takes_value) {
      if (result == status::ok) change.take(std::as_const(*at.value));
    }
  }
  return result;
}

template <class Tree, class Change>
GRAIN_INLINE status try_write(operation<Tree>& op, Change& change) noexcept {
  GRAIN_ASSERT(!open_call::any_on(&op.tree), changed_in_update);
  if (op.current == nullptr) [[unlikely]] {
    if (change.decide(nullptr) == action::none) return status::not_found;
    if (!initialize(op)) return status::no_memory;
  }
  const auto& probe = op.tree.order.probe(change.key());
  const auto* goal = __builtin_addressof(probe);
  constexpr bool decides_slowly = requires { requires Change::is_conditional; };
  auto rest = [&] {
    if constexpr (decides_slowly || Change::may(action::modify)) {
      return op.prepare_rest();
    } else {
      return no_rest{};
    }
  }();
  for (bool contended = false;; contended = true) {
    base_position<Tree> found;
    locate(op, probe, found);
    const auto decide = [&]() GRAIN_INLINE_LAMBDA { return change.decide(found.at.value); };
    // Marks are not kept for a call that rests, so it clears them before it asks.
    if (decides_slowly && mark::is_in(found.word)) [[unlikely]] {
      clear_way(op, *found.home, found.word);
      continue;
    }
    const action step = decides_slowly ? call_back(rest, op, decide) : decide();
    if (step == action::none) return refusal(found.at.value != nullptr);

    complete_own_scans(op);
    if (mark::is_in(found.word)) [[unlikely]] {
      clear_way(op, *found.home, found.word);
      continue;
    }
    const status result = lfca::apply(op, rest, found, goal, contended, change, step);
    if (result != lost_race) return result;
  }
}

// Takes the first item in direction `Way`. A base at an end of the map stays there while it lives,
// so its first item is the map's. Empty ones are dropped on the way. It calls take(key, slot).
template <direction Way, bool KeepsBox, class Tree, class Take>
status try_pop(Tree& tree, const Take& take) noexcept {
  operation<Tree> op(tree);
  GRAIN_ASSERT(!open_call::any_on(&tree), changed_in_update);
  if (op.current == nullptr) return status::not_found;
  const typename Tree::key_type* no_key = nullptr;
  complete_own_scans(op);
  for (bool contended = false;;) {
    op.removing = true;
    const link routes = op.routes();
    typename Tree::route_path end;
    end.template seek<Way>(tree.order, routes, no_key);
    base_position<Tree> found;
    found.home = end.leaf;
    found.word = end.leaf->word.load(seq_cst);
    auto& at = found.at;
    if (mark::is_in(found.word)) {
      clear_way(op, *found.home, found.word);
    } else if (Tree::container::template nearest<Way, false>(tree.order, found.word, no_key, at)) {
      const status result = publish<Way>(op, found, no_key, contended, erasing<Tree, KeepsBox>{at});
      if (result == status::no_memory) return status::no_memory;
      if (result == status::ok) {
        take(*at.way.leaf->key(at.index), *at.value);
        return status::ok;
      }
      contended = true;
    } else if (end.depth == 0) {
      return status::not_found;
    } else if (!adapter<Tree>::drop_end(op, routes, end, found.word)) {
      return status::no_memory;
    }
  }
}

template <class Tree>
void clear(Tree& tree) noexcept {
  {
    operation<Tree> op(tree);
    GRAIN_ASSERT(!open_call::any_on(&tree), changed_in_update);
    if (op.current == nullptr) return;
    generation* old = tree.current.exchange(nullptr, seq_cst);
    if (old == nullptr) return;
    old->next = nullptr;
    op.retire(old);
  }
  tree.collect_all();
}

}  // namespace grain::detail::lfca
