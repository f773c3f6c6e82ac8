// The operations that take a range of keys or items, over ca/batch.h and ca/plain_bulk.h.
#pragma once

#include <grain/trees/ca/batch.h>
#include <grain/trees/ca/plain_bulk.h>
#include <grain/trees/ca/write.h>
#include <grain/trees/common/callback.h>

namespace grain::detail::ca {

// A map that one call has filled may only be read from then on, and so never adapt.
template <class Tree>
void after_bulk(Tree& tree, size_t changed) noexcept {
  if (changed >= 1024) tree.start_following();
}

// Runs a batch that add(batch, element) fills from `range`.
template <class Tree, class Range, class Add>
status bulk(Tree& tree, const Range& range, size_t* changed, Add add) noexcept {
  if (changed != nullptr) *changed = 0;
  optional<batch<Tree>> keys;
  const status result = ca::retrying(tree, [&] {
    if (!keys || !keys->has_room()) {
      // The garbage's destructors may have changed a range that is not yet copied.
      if (keys && Tree::calls_back) return status::no_memory;
      if (!keys.emplace(tree, length_of(range)).has_room()) return status::no_memory;
      for (const auto& element : range) add(*keys, element);
    }
    return keys->run([] { return status::ok; });
  });
  after_bulk(tree, keys->changed());
  if (changed != nullptr) *changed = keys->changed();
  return result;
}

template <class Tree, class Range>
requires plain_bulk<Tree>::applies status insert_bulk(Tree& tree, const Range& items,
                                                      size_t* inserted)
noexcept {
  plain_bulk<Tree> call(tree);
  const status result = call.insert(items, length_of(items));
  after_bulk(tree, call.inserted());
  if (inserted != nullptr) *inserted = call.inserted();
  return result;
}

// A set's elements are keys, and a map's have two parts.
template <class Tree, class Range>
status insert_bulk(Tree& tree, const Range& items, size_t* inserted) noexcept {
  return bulk(tree, items, inserted, [](batch<Tree>& keys, const auto& item) {
    if constexpr (std::is_same_v<typename Tree::mapped_type, no_value>) {
      keys.add(item, batch<Tree>::intent::insert).value.emplace();
    } else {
      const auto& [key, value] = item;
      keys.add(key, batch<Tree>::intent::insert).value.emplace(value);
    }
  });
}

template <class Tree, class Range>
status erase_bulk(Tree& tree, const Range& keys, size_t* erased) noexcept {
  if (erased != nullptr) *erased = 0;
  if (!tree.is_initialized()) return status::ok;
  return bulk(tree, keys, erased, [&]<class Q>(batch<Tree>& all, const Q& key) {
    if constexpr (std::is_convertible_v<const Q&, typename Tree::key_type>) {
      if (!tree.context.is_some_key(Tree::order::as_key(key))) return;
    }
    all.add(key, batch<Tree>::intent::erase);
  });
}

// Runs fn(Transaction&) over the keys. It may return false to change nothing.
template <class Transaction, class Tree, class Range, class Fn>
status transact(Tree& tree, const Range& range, Fn& fn) noexcept {
  static_assert(std::is_invocable_v<Fn&, Transaction&>,
                "transact needs a function that takes a transaction& and returns void or bool");
  const auto attempt = [&] {
    batch<Tree> keys(tree, length_of(range));
    if (!keys.has_room()) return status::no_memory;
    for (const auto& key : range) keys.add(key, batch<Tree>::intent::none);
    return keys.run([&] {
      keys.load();
      Transaction view(keys);
      return keeps_going(fn, view) ? status::ok : status::mismatch;
    });
  };
  // The function is never run twice, so what is reclaimed here is for the caller's next try.
  const status result = attempt();
  if (result == status::no_memory) tree.collect(1);
  return result;
}

}  // namespace grain::detail::ca
