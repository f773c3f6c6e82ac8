// A map's calls on one key, as changes for lfca/write.h.
#pragma once

#include <grain/trees/lfca/lookup.h>
#include <grain/trees/lfca/write.h>

namespace grain::detail::lfca {

// The `fn` of erase_if(). A refusal by pred(const V&) gives `exists`.
template <class Pred>
struct erase_condition {
  Pred pred;
};

// The `fn` of a removal that leaves the value's box to its caller.
template <class V>
struct box_taker {
  value_box<V>** taken;
};

// As map_change in common/change.h, for values that may be in boxes or come from a maker.
template <class Tree, if_absent Absent, if_present Present, class Key, class Source, class Fn,
          bool Exposed>
class key_change {
  using V = typename Tree::mapped_type;
  using slot = typename Tree::values::slot;
  static constexpr action when_absent = Absent == if_absent::insert ? action::insert : action::none;
  static constexpr action when_present = Present == if_present::assign  ? action::assign
                                         : Present == if_present::erase ? action::erase
                                         : Present == if_present::call  ? action::modify
                                                                        : action::none;

 public:
  static constexpr bool is_conditional = requires(Fn fn) { fn.pred; };
  static constexpr bool takes_value = !std::is_same_v<Fn, ignore_value> && !is_conditional;
  static constexpr bool takes_box = std::is_same_v<Fn, box_taker<V>>;

  GRAIN_INLINE key_change(Tree& tree, const Key& key, const Source* source, Fn fn) noexcept
      : value(tree, source), tree_(tree), key_(__builtin_addressof(key)), fn_(fn) {}

  static constexpr bool may(action step) noexcept {
    return step == when_absent || step == when_present;
  }

  GRAIN_INLINE action decide(const slot* held) noexcept {
    if (held == nullptr) return when_absent;
    if constexpr (is_conditional) {
      const reentry_guard guard(&tree_, changed_in_update);
      if (!fn_.pred(Tree::values::value_in(*held))) return action::none;
    }
    return when_present;
  }

  [[nodiscard]] GRAIN_INLINE const Key& key() const noexcept { return *key_.get(); }
  [[nodiscard]] GRAIN_INLINE const Key& new_key() const noexcept { return key(); }
  GRAIN_INLINE status modify(V& copy) noexcept { return fn_(copy); }

  GRAIN_INLINE void take(const slot& held) noexcept {
    if constexpr (takes_box) {
      *fn_.taken = held.box;
    } else {
      fn_(Tree::values::value_in(held));
    }
  }

  // Call it before the user's code runs, if the change may be tried again after that.
  void keep_arguments() noexcept {
    key_.keep();
    value.keep();
  }

  new_value<Tree, Source, Exposed && (Absent == if_absent::insert)> value;

 private:
  Tree& tree_;
  argument<Key, Exposed> key_;
  [[no_unique_address]] Fn fn_;
};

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
// cannot be copied, so the map's own stands in for it. Nor can the arguments of emplace(), which
// therefore frees the garbage but does not try again.
template <if_absent Absent, if_present Present, bool Calls, class Tree, class Key, class Source,
          class Fn>
GRAIN_INLINE status write(Tree& tree, const Key& key, const Source* value, Fn fn,
                          retry_limits limits) noexcept {
  using K = typename Tree::key_type;
  constexpr bool exposed = Calls || Tree::calls_back;
  if constexpr (exposed && !std::is_same_v<Key, K> && !std::is_arithmetic_v<Key>) {
    const optional<K> stored = stored_key(tree, key);
    if (!stored) return status::not_found;
    return lfca::write<Absent, Present, Calls>(tree, *stored, value, fn, limits);
  } else {
    key_change<Tree, Absent, Present, Key, Source, Fn, exposed> change(tree, key, value, fn);
    if constexpr (Calls) change.keep_arguments();
    bool may_retry = true;
    const auto attempt = [&]() GRAIN_INLINE_LAMBDA {
      if (!may_retry) return status::no_memory;
      operation<Tree> op(tree);
      const status result = try_write(op, change);
      if (result == status::no_memory) [[unlikely]] {
        change.keep_arguments();
        may_retry = !exposed || !change.value.needs_source();
      }
      return result;
    };
    return lfca::retrying(tree, attempt, limits);
  }
}

// An insertion from `source`: a value to copy, or a value maker. A maker may move from the object
// that holds the key, so the write gets its own key. One that is refused at once copies nothing.
template <if_present Present, class Tree, class Source>
GRAIN_INLINE status insert_from(Tree& tree, const typename Tree::key_type& key,
                                const Source& source) noexcept {
  using K = typename Tree::key_type;
  if constexpr (is_value_maker<Source> && Present == if_present::refuse && !is_plain_bytes<K>) {
    if (look_up<no_value>(tree, key)) return status::exists;
  }
  // NOLINTNEXTLINE(performance-unnecessary-copy-initialization)
  std::conditional_t<is_value_maker<Source>, const K, const K&> own = key;
  return lfca::write<if_absent::insert, Present, false>(tree, own, __builtin_addressof(source),
                                                        ignore_value{}, without_waiting);
}

// A removal, or a change by `fn`, of a key that is present.
template <if_present Present, bool Calls, class Tree, class Key, class Fn>
GRAIN_INLINE status change_present(Tree& tree, const Key& key, Fn fn,
                                   retry_limits limits = without_waiting) noexcept {
  const typename Tree::mapped_type* no_source = nullptr;
  return lfca::write<if_absent::refuse, Present, Calls>(tree, key, no_source, fn, limits);
}

}  // namespace grain::detail::lfca
