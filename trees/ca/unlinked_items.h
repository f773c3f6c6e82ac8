// Whole containers, or subtrees of them, that a call has taken out of their bases. They are
// destroyed once the call holds no lock, so its time under the locks does not grow with their size.
//
// This needs a little memory, and a container that can do it. Without either, nothing is unlinked,
// and the caller erases the items where they are.
#pragma once

#include <grain/trees/ca/deferred.h>
#include <grain/trees/ca/items.h>

namespace grain::detail::ca {

// Make one before the call's operation, so that it outlasts that.
template <class Tree>
class unlinked_items {
  using container = typename Tree::container;
  using base_type = typename Tree::base_type;

 public:
  // `batch` is for the collection that follows their destruction.
  explicit unlinked_items(Tree& tree, size_t batch = Tree::policy::reclaim_batch) noexcept
      : afterwards_{tree, batch}, parts_(tree.context.allocator()) {}

  // Empties a locked base, if it can.
  [[nodiscard]] bool take_all([[maybe_unused]] base_type& base) noexcept {
    if constexpr (can_take) {
      if (!parts_.reserve(1)) return false;
      keep(base.items);
      base.tally.store(0, relaxed);
    }
    return can_take;
  }

  // Takes some subtrees of a locked base whose keys all lie after `first`, which is one of its
  // keys, and before `to`. Returns how many items they have; zero if there are none to take.
  template <class Key, class To>
  size_t take_between([[maybe_unused]] base_type& base, [[maybe_unused]] const Key& first,
                      [[maybe_unused]] const To* to) noexcept {
    size_t count = 0;
    if constexpr (requires { container::unlinks_subtrees; }) {
      auto& context = afterwards_.tree.context;
      base.assert_exclusive();
      count = base.items.unlink_between(
          context, context.probe(first), to, [&](size_t parts) { return parts_.reserve(parts); },
          [&](auto& subtree) { keep(subtree); });
      base.add_to_tally(-static_cast<std::ptrdiff_t>(count));
    }
    return count;
  }

  // Calls use(value*) for each item.
  template <class Use>
  void for_each(Use use) noexcept {
    const auto* no_bound = bound_of<typename Tree::order>(unbounded{});
    parts_.for_each([&](const part& one) {
      one.items.template walk<direction::ascending>(one.context, no_bound, stable_reader<>{},
                                                    [&](typename Tree::run run) {
                                                      for (size_t i = 0; i < run.size; ++i)
                                                        use(element(run.values, i));
                                                      return true;
                                                    });
    });
  }

 private:
  static constexpr bool can_take = requires { container::can_be_taken; };

  struct part {
    template <class Items>  // The container, or its base class.
    struct source {
      typename Tree::context_type& context;
      Items& items;
    };

    template <class Items>
    explicit part(source<Items> from) noexcept : context(from.context) {
      items.take(from.items);
    }
    ~part() { items.clear(context); }

    typename Tree::context_type& context;
    container items;
  };

  template <class Items>
  void keep(Items& items) noexcept {
    parts_.keep(typename part::template source<Items>{afterwards_.tree.context, items});
    afterwards_.has_garbage = true;
  }

  // Readers may still be in the parts' nodes, so clearing them may only retire those.
  struct collector {
    ~collector() {
      if (has_garbage) tree.collect(batch);
    }
    Tree& tree;
    size_t batch;
    bool has_garbage = false;
  } afterwards_;

  deferred<part, typename Tree::allocator_type> parts_;
};

}  // namespace grain::detail::ca
