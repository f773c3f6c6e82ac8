// Operations on one key.
//
// A lookup, an insert of a key that is there and an erase of one that is not only read. A change
// builds a new version of the base's container, and takes effect when it swaps that in.
#pragma once

#include <grain/lib/backoff.h>
#include <grain/lib/open_call.h>
#include <grain/trees/common/arguments.h>
#include <grain/trees/common/change.h>
#include <grain/trees/entry.h>
#include <grain/trees/lfca/range.h>

namespace grain::detail::lfca {

// Two words, as is its result, so both travel in registers.
template <class Tree, class Probe>
struct lookup {
  template <class Isa>
  GRAIN_INLINE auto operator()(Isa isa) const noexcept {
    const base* home = Tree::place::leaf_for(op.tree.order, op.routes(), probe, isa);
    const auto at = Tree::container::find(op.tree.order, home->root(), probe, isa);
    return result{at.payload, at.found};
  }

  struct result {
    const typename Tree::mapped_type* value;
    bool found;
  };

  const operation<Tree>& op;
  std::conditional_t<std::is_arithmetic_v<Probe>, Probe, const Probe&> probe;
};

template <class Tree, class Key>
GRAIN_INLINE auto search(const operation<Tree>& op, const Key& key) noexcept {
  const auto& probe = Tree::order_type::probe(key);
  return with_isa<Tree::order_type::vectored>(
      lookup<Tree, std::remove_cvref_t<decltype(probe)>>{op, probe});
}

// Returns use(const V*), which gets null if the key is absent.
template <class Tree, class Key, class Use>
GRAIN_INLINE auto read(Tree& tree, const Key& key, Use use) noexcept {
  const operation<Tree> op(tree);
  if (op.top == nullptr) return use(nullptr);
  const auto [value, found] = search(op, key);
  return use(found ? value : nullptr);
}

// `Wanted` is the value type, or no_value for presence alone.
template <class Wanted, class Tree, class Key>
GRAIN_INLINE optional<Wanted> look_up(Tree& tree, const Key& key) noexcept {
  const operation<Tree> op(tree);
  if (op.top == nullptr) return {};
  const auto [value, found] = search(op, key);
  if constexpr (std::is_trivially_copyable_v<Wanted> && sizeof(Wanted) <= cache_line) {
    return {only_if{found}, value};
  } else {
    return found ? optional<Wanted>(*value) : optional<Wanted>();
  }
}

// Where a key is or would be.
template <class Tree>
struct site {
  base* home;
  link word;
  typename Tree::container::position at;
};

template <class Tree, class Probe>
GRAIN_INLINE void locate(const operation<Tree>& op, const Probe& probe,
                         site<Tree>& found) noexcept {
  with_isa<Tree::order_type::vectored>([&](auto isa) GRAIN_INLINE_LAMBDA {
    found.home = Tree::place::leaf_for(op.tree.order, op.routes(), probe, isa);
    found.word = found.home->word.load(seq_cst);
    return Tree::container::seek(op.tree.order, base::root_in(found.word), probe, isa, found.at), 0;
  });
}

// Gives a map that has no trunk one. False if memory has run out.
template <class Tree>
GRAIN_COLD bool plant(operation<Tree>& op) noexcept {
  typename operation<Tree>::item_draft draft(op);
  auto* root = draft.template make<typename Tree::leaf>();
  base* first = root != nullptr ? draft.template make<base>(link_to(root), true) : nullptr;
  trunk* fresh = first != nullptr ? draft.template make<trunk>(link_to(first)) : nullptr;
  if (fresh == nullptr) return false;
  if (op.tree.current.compare_exchange(op.top, fresh, seq_cst, seq_cst)) {
    op.top = fresh;
    if (Tree::policy::adapts) op.tree.waste.suit_batch_to(1);
    draft.commit();
  }
  return true;
}

inline constexpr char changed_in_update[] =
    "lfca_map: the function of an update changed its own map";

enum class swap { made, lost, no_memory };

// Swaps edit(draft), a new root, for the one that `found` saw unmarked. The base covers `probe` or,
// with none, is the first in direction `Way`.
template <direction Way = direction::ascending, class Tree, class Probe, class Edit>
GRAIN_NOINLINE swap publish(operation<Tree>& op, const site<Tree>& found, const Probe* probe,
                            bool contended, Edit edit) noexcept {
  using container = typename Tree::container;
  prefetch_to_write(found.home);
  link root = 0;
  {
    typename operation<Tree>::item_draft draft(op);
    root = edit(draft);
    if (root == 0 || (!op.removing && !op.tree.provide_for_items(container::height(root)))) {
      return swap::no_memory;
    }
    container::life_of(root).version = container::life_of(found.word).version + 1;
    if (!found.home->replace(found.word, root)) {
      op.tree.waste.spread(op.tree.nodes.allocator());
      return swap::lost;
    }
    draft.commit();
  }
  if (adapter<Tree>::score(*found.home, root, contended)) [[unlikely]] {
    adapter<Tree>::template tend<Way>(op, *found.home, probe);
  }
  return swap::made;
}

template <class Tree>
struct erasing {
  link operator()(typename operation<Tree>::item_draft& draft) const noexcept {
    return Tree::container::erase(draft, at);
  }
  const typename Tree::container::position& at;
};

template <class Tree>
struct inserting {
  link operator()(typename operation<Tree>::item_draft& draft) const noexcept {
    return Tree::container::insert(draft, at, key, value);
  }
  const typename Tree::container::position& at;
  const typename Tree::key_type& key;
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

// `key` is a K, and `value` is not null, if it may insert or assign. An erase calls fn(const V&)
// once it has succeeded. A call gets a copy of the value, and is repeated if its swap is lost.
template <if_absent Absent, if_present Present, class Tree, class Key, class Fn>
GRAIN_INLINE status try_write(Tree& tree, const Key& key, const typename Tree::mapped_type* value,
                              Fn& fn) noexcept {
  operation<Tree> op(tree);
  GRAIN_ASSERT(!open_call::any_on(&tree), changed_in_update);
  if (op.top == nullptr) [[unlikely]] {
    if (Absent == if_absent::refuse) return status::not_found;
    if (!plant(op)) return status::no_memory;
  }
  op.removing = Present == if_present::erase;
  const auto& probe = Tree::order_type::probe(key);
  const auto* goal = __builtin_addressof(probe);
  for (bool contended = false;; contended = true) {
    site<Tree> found;
    locate(op, probe, found);
    const auto& at = found.at;
    if (Absent == if_absent::refuse && at.value == nullptr) return status::not_found;
    if (Present == if_present::refuse && at.value != nullptr) return status::exists;
    complete_own_scans(op);
    if (mark::is_in(found.word)) [[unlikely]] {
      clear_way(op, *found.home, found.word);
      continue;
    }

    swap result = swap::lost;
    if (at.value == nullptr) {
      if constexpr (Absent == if_absent::insert) {
        result = publish(op, found, goal, contended, inserting<Tree>{at, key, *value});
      }
      // NOLINTNEXTLINE(bugprone-branch-clone): discarded branches look alike.
    } else if constexpr (Present == if_present::assign) {
      result = publish(op, found, goal, contended, assigning<Tree>{at, *value});
    } else if constexpr (Present == if_present::erase) {
      result = publish(op, found, goal, contended, erasing<Tree>{at});
      if (result == swap::made) fn(std::as_const(*at.value));
    } else if constexpr (Present == if_present::call) {
      typename Tree::mapped_type changed(std::as_const(*at.value));
      {
        const reentry_guard guard(&tree, changed_in_update);
        if (const status verdict = fn(changed); verdict != status::ok) return verdict;
      }
      result = publish(op, found, goal, contended, assigning<Tree>{at, changed});
    }
    if (result == swap::made) return status::ok;
    if (result == swap::no_memory) {
      op.put_off_collecting();
      return status::no_memory;
    }
  }
}

// A copy of the map's key that is equivalent to `key`, if there is one.
template <class Tree, class Key>
optional<typename Tree::key_type> stored_key(Tree& tree, const Key& key) noexcept {
  const operation<Tree> op(tree);
  if (op.top == nullptr) return {};
  site<Tree> found;
  locate(op, Tree::order_type::probe(key), found);
  if (found.at.value == nullptr) return {};
  return *found.at.way.leaf->key(found.at.index);
}

// A change may search again after the user's code has run: its function, if `Calls`, or the
// garbage's destructors. It then needs its own arguments. A key that may be a view cannot be
// copied, so the map's own stands in for it.
template <if_absent Absent, if_present Present, bool Calls, class Tree, class Key, class Fn>
GRAIN_INLINE status write(Tree& tree, const Key& key, const typename Tree::mapped_type* value,
                          Fn& fn) noexcept {
  using K = typename Tree::key_type;
  constexpr bool exposed = Calls || Tree::calls_back;
  if constexpr (exposed && !std::is_same_v<Key, K> && !std::is_arithmetic_v<Key>) {
    const optional<K> stored = stored_key(tree, key);
    return stored ? write<Absent, Present, Calls>(tree, *stored, value, fn) : status::not_found;
  } else {
    argument<Key, exposed> own_key(__builtin_addressof(key));
    argument<typename Tree::mapped_type, exposed> own_value(value);
    const auto keep = [&] {
      own_key.keep();
      own_value.keep();
    };
    if constexpr (Calls) keep();
    return retrying(tree, [&]() GRAIN_INLINE_LAMBDA {
      const status result = try_write<Absent, Present>(tree, *own_key.get(), own_value.get(), fn);
      if (result == status::no_memory) [[unlikely]] {
        keep();
      }
      return result;
    });
  }
}

// Takes the first item in direction `Way`. A base at an end of the map stays there while it lives,
// so its first item is the map's. Empty ones are dropped on the way.
template <direction Way, class Tree, class Item>
status try_pop(Tree& tree, optional<Item>& taken) noexcept {
  operation<Tree> op(tree);
  GRAIN_ASSERT(!open_call::any_on(&tree), changed_in_update);
  if (op.top == nullptr) return status::not_found;
  const typename Tree::key_type* no_key = nullptr;
  complete_own_scans(op);
  for (bool contended = false;;) {
    op.removing = true;
    const link routes = op.routes();
    typename Tree::place end;
    end.template seek<Way>(tree.order, routes, no_key);
    site<Tree> found;
    found.home = end.leaf;
    found.word = end.leaf->word.load(seq_cst);
    auto& at = found.at;
    if (mark::is_in(found.word)) {
      clear_way(op, *found.home, found.word);
    } else if (Tree::container::template nearest<Way, false>(tree.order, found.word, no_key, at)) {
      const swap result = publish<Way>(op, found, no_key, contended, erasing<Tree>{at});
      if (result == swap::no_memory) return status::no_memory;
      if (result == swap::made) {
        taken.emplace(Item{*at.way.leaf->key(at.index), *at.value});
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

// For a removal that has no way to report no_memory. What it needs is in the reserve or on its way
// back there, unless a snapshot keeps it or this thread holds up the grace period itself.
template <class Tree, class Attempt>
GRAIN_INLINE void insist(Tree& tree, Attempt attempt) noexcept {
  constexpr unsigned most_rounds = 16;
  for (unsigned rounds = 0; attempt() == status::no_memory; ++rounds) {
    if (in_read_section() || (rounds >= most_rounds && tree.snapshots.any())) {
      grain_host_panic(
          "lfca_map: out of memory in extract or pop; try_extract and try_pop_* report that");
    }
    nap_between_tries(rounds);
    qsbr::synchronize();
  }
}

template <class Tree>
void clear(Tree& tree) noexcept {
  {
    operation<Tree> op(tree);
    GRAIN_ASSERT(!open_call::any_on(&tree), changed_in_update);
    if (op.top == nullptr) return;
    trunk* old = tree.current.exchange(nullptr, seq_cst);
    if (old == nullptr) return;
    old->next = nullptr;
    op.retire(old);
  }
  tree.collect_all();
}

}  // namespace grain::detail::lfca
