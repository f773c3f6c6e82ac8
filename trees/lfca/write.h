// The write protocol of the LFCA tree: one change to one key. common/change.h says what a change
// is.
//
// A change that decides to do nothing only reads. Any other builds a new version of its base's
// container, and takes effect when it swaps that in. If another thread's swap comes first, it
// searches and decides again.
#pragma once

#include <grain/lib/open_call.h>
#include <grain/trees/common/change.h>
#include <grain/trees/entry.h>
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
    if (root == 0 || (!op.removing && !op.tree.provide_for_items(container::height(root)))) {
      return status::no_memory;
    }
    container::header_of(root).version = container::header_of(found.word).version + 1;
    if (!found.home->replace(found.word, root)) {
      op.tree.retired.spread(op.tree.nodes.allocator());
      return lost_race;
    }
    draft.commit();
  }
  if (adapter<Tree>::score(*found.home, root, contended)) [[unlikely]] {
    adapter<Tree>::template adapt<Way>(op, *found.home, probe);
  }
  return status::ok;
}

template <class Tree>
struct erasing {
  link operator()(typename operation<Tree>::item_draft& draft) const noexcept {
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
  const typename Tree::mapped_type& value;
};

template <class Tree>
struct assigning {
  link operator()(typename operation<Tree>::item_draft& draft) const noexcept {
    auto* copy = draft.edit(at.way.leaf);
    if (copy == nullptr) return 0;
    overwrite<false>(copy->payload(at.index), value);
    return Tree::container::with_leaf(draft, at.way, *copy);
  }
  const typename Tree::container::position& at;
  const typename Tree::mapped_type& value;
};

// One swap, of what `step` makes of the version that `found` saw unmarked.
template <class Tree, class Probe, class Change>
GRAIN_INLINE status apply(operation<Tree>& op, const base_position<Tree>& found, const Probe* goal,
                          bool contended, Change& change, action step) noexcept {
  const auto& at = found.at;
  op.removing = step == action::erase;
  if constexpr (Change::may(action::insert)) {
    if (step == action::insert) {
      return publish(op, found, goal, contended,
                     inserting<Tree, std::remove_cvref_t<decltype(change.new_key())>>{
                         at, change.new_key(), change.new_value()});
    }
  }
  if constexpr (Change::may(action::assign)) {
    if (step == action::assign) {
      return publish(op, found, goal, contended, assigning<Tree>{at, change.new_value()});
    }
  }
  if constexpr (Change::may(action::modify)) {
    if (step == action::modify) {
      typename Tree::mapped_type changed(std::as_const(*at.value));
      {
        const reentry_guard guard(&op.tree, changed_in_update);
        if (const status verdict = change.modify(changed); verdict != status::ok) return verdict;
      }
      return publish(op, found, goal, contended, assigning<Tree>{at, changed});
    }
  }
  status result = lost_race;
  if constexpr (Change::may(action::erase)) {
    result = publish(op, found, goal, contended, erasing<Tree>{at});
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
  for (bool contended = false;; contended = true) {
    base_position<Tree> found;
    locate(op, probe, found);
    const action step = change.decide(found.at.value);
    if (step == action::none) return refusal(found.at.value != nullptr);

    complete_own_scans(op);
    if (mark::is_in(found.word)) [[unlikely]] {
      clear_way(op, *found.home, found.word);
      continue;
    }
    const status result = lfca::apply(op, found, goal, contended, change, step);
    if (result != lost_race) return result;
  }
}

// A copy of the map's key that is equivalent to `key`, if there is one.
template <class Tree, class Key>
optional<typename Tree::key_type> stored_key(Tree& tree, const Key& key) noexcept {
  const operation<Tree> op(tree);
  if (op.current == nullptr) return {};
  base_position<Tree> found;
  locate(op, op.tree.order.probe(key), found);
  if (found.at.value == nullptr) return {};
  return key_object<typename Tree::key_type>(*found.at.way.leaf->key(found.at.index));
}

// A map's call on one key. It may search again after the user's code has run: its function, if
// `Calls`, or the garbage's destructors. It then needs its own arguments. A key that may be a view
// cannot be copied, so the map's own stands in for it.
template <if_absent Absent, if_present Present, bool Calls, class Tree, class Key, class Fn>
GRAIN_INLINE status write(Tree& tree, const Key& key, const typename Tree::mapped_type* value,
                          Fn fn, retry_limits limits) noexcept {
  using K = typename Tree::key_type;
  constexpr bool exposed = Calls || Tree::calls_back;
  if constexpr (exposed && !std::is_same_v<Key, K> && !std::is_arithmetic_v<Key>) {
    const optional<K> stored = stored_key(tree, key);
    if (!stored) return status::not_found;
    return lfca::write<Absent, Present, Calls>(tree, *stored, value, fn, limits);
  } else {
    map_change<Absent, Present, Key, typename Tree::mapped_type, Fn, exposed> change(key, value,
                                                                                     fn);
    if constexpr (Calls) change.keep_arguments();
    const auto attempt = [&]() GRAIN_INLINE_LAMBDA {
      operation<Tree> op(tree);
      const status result = try_write(op, change);
      if (result == status::no_memory) [[unlikely]] {
        change.keep_arguments();
      }
      return result;
    };
    return lfca::retrying(tree, attempt, limits);
  }
}

// Takes the first item in direction `Way`. A base at an end of the map stays there while it lives,
// so its first item is the map's. Empty ones are dropped on the way.
template <direction Way, class Tree, class Item>
status try_pop(Tree& tree, optional<Item>& taken) noexcept {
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
      const status result = publish<Way>(op, found, no_key, contended, erasing<Tree>{at});
      if (result == status::no_memory) return status::no_memory;
      if (result == status::ok) {
        taken.emplace(
            Item{key_object<typename Tree::key_type>(*at.way.leaf->key(at.index)), *at.value});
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
