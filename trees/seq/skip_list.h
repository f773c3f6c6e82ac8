// The skip list container, with many items in each node. One writer at a time; readers may race
// with it, and validate after loading each link and before following it.
//
// No node is empty, and a node is found by its first key.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/trees/container.h>
#include <grain/trees/node/fat_node.h>
#include <grain/trees/node/sampling.h>

#include <bit>

namespace grain::detail {

template <class Context, size_t Capacity>
class skip_list {
  using K = typename Context::key_type;
  using V = typename Context::mapped_type;

  // A quarter of each level's nodes reach the next, so this suits 2^28 nodes.
  static constexpr size_t max_levels = 14;

  struct node;
  using tower = atomic<node*>[max_levels];

  struct node : fat_node<typename Context::order_type, V,
                         Capacity != 0 ? Capacity : natural_capacity<K, V>(), Context::optimistic> {
    atomic<node*> previous;
    tower next;
  };

  // On each level, the last node before some place. Null stands for the head.
  struct frontier {
    node* nodes[max_levels];
  };

 public:
  static constexpr bool makes_values = true;
  static constexpr bool can_be_taken = true;

  struct position {
    V* value;
    node* at;
    size_t index;
  };

  template <class Probe, class Reader>
  [[nodiscard]] GRAIN_INLINE position seek(const Context& context, const Probe& probe,
                                           Reader reader) const noexcept {
    node* at = node_for(context, probe, reader);
    if (at == nullptr) return {};
    const node_position<V> in_node = at->find(context, probe, reader);
    return {in_node.found ? in_node.payload : nullptr, at, in_node.index};
  }

  [[nodiscard]] bool insert(Context& context, const position& where, const K& key,
                            const auto& value) noexcept {
    if (where.at != nullptr && !where.at->full()) {
      where.at->insert(where.index, key, value);
      return true;
    }
    node* fresh = context.template create<node>();
    if (fresh == nullptr) return false;
    if (where.at == nullptr) {
      fresh->insert(0, key, value);
    } else {
      // Keys that arrive in order leave full nodes behind.
      const bool appending = where.index == node::capacity && after(where.at, 0) == nullptr;
      const size_t keep = appending ? node::capacity : (node::capacity + 1) / 2;
      insert_splitting(*where.at, *fresh, keep, where.index, key, value);
    }
    link_in(context, fresh);
    return true;
  }

  void erase(Context& context, const position& where, size_t count) noexcept {
    node* at = where.at;
    node* next = after(at, 0);
    const size_t left = at->size() - count;
    if (left >= (next == nullptr ? 1 : node::min_fill)) return at->erase(where.index, count);

    node* victim = next == nullptr ? at : next;
    const frontier before = frontier_of(context, victim);
    at->erase(where.index, count);
    if (victim == next && !merge_or_even_out(*at, *next)) return;
    for (size_t level = 0; level < max_levels && after(before.nodes[level], level) == victim;
         ++level) {
      link(before.nodes[level], level, after(victim, level));
    }
    context.discard(victim);
  }

  template <direction Way, class Probe, class Reader, class Visit>
  bool walk(const Context& context, const Probe* from, Reader reader,
            Visit&& visit) const noexcept {
    constexpr bool up = Way == direction::ascending;
    node* at = from != nullptr ? node_for(context, *from, reader)
               : up            ? after(nullptr, 0)
                               : descend(reader, nullptr, [](const node&) { return true; });
    for (; at != nullptr && reader.valid(); from = nullptr) {
      const size_t size = at->size();
      const size_t edge = from != nullptr ? at->template rank<!up, 0>(context, *from, size, reader)
                          : up            ? 0
                                          : size;
      const size_t first = up ? edge : 0;
      const size_t count = up ? size - edge : edge;
      if (count != 0 && !visit(item_run<K, V>{at->key(first), at->payload(first), count})) {
        return false;
      }
      at = up ? after(at, 0) : at->previous.load(relaxed);
    }
    return true;
  }

  // About how many items are from `from` to `to`, by the highest level that has enough of them.
  template <class From, class To>
  [[nodiscard]] size_t estimate(const Context& context, const From* from,
                                const To* to) const noexcept {
    constexpr size_t enough = 64;
    const stable_reader<> reader;
    frontier before{};
    descend(reader, &before, [&](const node& next) {
      return leaf_span(context, next, from, to).first == next.size();
    });
    for (size_t level = max_levels; level-- != 0;) {
      size_t nodes = 0;
      size_t items = 0;
      for (node* at = after(before.nodes[level], level); at != nullptr; at = after(at, level)) {
        const slot_span within = leaf_span(context, *at, from, to);
        if (within.last <= within.first) break;
        ++nodes;
        items += within.last - within.first;
      }
      if (nodes >= enough || level == 0) return items << 2 * level;
    }
    return 0;
  }

  [[nodiscard]] const K* split_key() const noexcept {
    if (const node* pivot = tallest_but_first()) return pivot->key(0);
    const node* only = after(nullptr, 0);
    return only == nullptr || only->size() < 2 ? nullptr : only->key(only->size() / 2);
  }

  [[nodiscard]] bool split(Context& context, skip_list& left, skip_list& right) noexcept {
    node* pivot = tallest_but_first();
    if (pivot == nullptr) {
      pivot = context.template create<node>();
      if (pivot == nullptr) return false;
      node* only = after(nullptr, 0);
      only->share(*pivot, only->size() / 2);
      link_in(context, pivot);
    }
    const frontier before = frontier_of(context, pivot);
    for (size_t level = 0; level < max_levels; ++level) {
      right.link(nullptr, level, after(before.nodes[level], level));
      link(before.nodes[level], level, nullptr);
    }
    left.append(*this);
    right.levels_.store(left.levels_.load(relaxed), relaxed);
    right.random_ = ~random_;
    return true;
  }

  [[nodiscard]] bool join(Context&, skip_list& left, const K&, skip_list& right) noexcept {
    append(left);
    append(right);
    return true;
  }

  // Moves the items of `other` to this empty list.
  void take(skip_list& other) noexcept {
    levels_.store(other.levels_.load(relaxed), relaxed);
    for (size_t level = 0; level < max_levels; ++level) {
      link(nullptr, level, other.after(nullptr, level));
      other.link(nullptr, level, nullptr);
    }
  }

  void clear(Context& context) noexcept {
    node* at = after(nullptr, 0);
    for (size_t level = 0; level < max_levels; ++level) link(nullptr, level, nullptr);
    while (at != nullptr) context.discard(std::exchange(at, after(at, 0)));
  }

  // Each level must be a part of the one below, and the lowest be linked both ways.
  [[nodiscard]] bool check(const Context& context) const noexcept {
    frontier last{};
    for (node* at = after(nullptr, 0); at != nullptr; at = after(at, 0)) {
      if (at->size() == 0 || !at->is_sorted(context, 0)) return false;
      if (at->previous.load(relaxed) != last.nodes[0]) return false;
      for (size_t level = 0; level < max_levels && after(last.nodes[level], level) == at; ++level) {
        last.nodes[level] = at;
      }
    }
    for (size_t level = 0; level < max_levels; ++level) {
      if (after(last.nodes[level], level) != nullptr) return false;
    }
    return true;
  }

 private:
  [[nodiscard]] GRAIN_INLINE node* after(const node* at, size_t level) const noexcept {
    return (at == nullptr ? head_ : at->next)[level].load(relaxed);
  }

  void link(node* at, size_t level, node* next) noexcept {
    (at == nullptr ? head_ : at->next)[level].store(next, relaxed);
    if (level == 0 && next != nullptr) next->previous.store(at, relaxed);
  }

  // The last node for which passes(node) holds, or null. It fills in `trail`, if there is one.
  template <class Reader, class Passes>
  GRAIN_INLINE node* descend(Reader reader, frontier* trail, Passes passes) const noexcept {
    node* at = nullptr;
    for (size_t level = levels_.load(relaxed); level-- != 0;) {
      for (node* next = after(at, level); next != nullptr && reader.valid() && passes(*next);
           next = after(at, level)) {
        at = next;
      }
      if (trail != nullptr) trail->nodes[level] = at;
    }
    return at;
  }

  // The node that holds the key or would. Null if there is none or the reader has become invalid.
  template <class Probe, class Reader>
  GRAIN_INLINE node* node_for(const Context& context, const Probe& probe,
                              Reader reader) const noexcept {
    node* at = descend(reader, nullptr, [&](const node& next) GRAIN_INLINE_LAMBDA {
      return next.template rank<true, 0>(context, probe, 1, reader.on(scalar_isa{})) == 1;
    });
    if (at == nullptr) at = after(nullptr, 0);
    node::prefetch(at);
    return reader.valid() ? at : nullptr;
  }

  frontier frontier_of(const Context& context, const node* target) const noexcept {
    frontier before{};
    descend(stable_reader<>{}, &before,
            [&](const node& next) { return context.less(*next.key(0), *target->key(0)); });
    return before;
  }

  void link_in(const Context& context, node* fresh) noexcept {
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;
    const auto drawn = static_cast<size_t>(std::countl_zero(random_)) / 2 + 1;
    const size_t levels = drawn < max_levels ? drawn : max_levels;
    raise_to(levels);
    const frontier before = frontier_of(context, fresh);
    for (size_t level = 0; level < levels; ++level) {
      link(fresh, level, after(before.nodes[level], level));
      link(before.nodes[level], level, fresh);
    }
  }

  void raise_to(size_t levels) noexcept {
    if (levels > levels_.load(relaxed)) levels_.store(static_cast<uint8_t>(levels), relaxed);
  }

  // Takes all the nodes of a list whose keys are higher.
  void append(skip_list& other) noexcept {
    frontier last{};
    descend(stable_reader<>{}, &last, [](const node&) { return true; });
    for (size_t level = 0; level < max_levels; ++level) {
      link(last.nodes[level], level, other.after(nullptr, level));
      other.link(nullptr, level, nullptr);
    }
    raise_to(other.levels_.load(relaxed));
    random_ += other.random_;
  }

  // It is near the middle, on average.
  [[nodiscard]] node* tallest_but_first() const noexcept {
    const node* first = after(nullptr, 0);
    for (size_t level = levels_.load(relaxed); first != nullptr && level-- != 0;) {
      node* at = after(nullptr, level);
      if (at == first) at = after(at, level);
      if (at != nullptr) return at;
    }
    return nullptr;
  }

  atomic<uint8_t> levels_;  // No node is taller.
  tower head_;
  uint64_t random_ = 0;
};

}  // namespace grain::detail
