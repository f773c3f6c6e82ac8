// The contention-friendly skip list: a doubly linked list of nodes, under an index of rungs.
//
// An update links a node into the list, under the lock of the node before. The index belongs to the
// one thread that holds the maintenance lock, and takes no other lock. That thread
//
//   - raises the middle one of three neighbours that all end on the same level;
//   - takes the rungs off a dead node, from the top down, and unlinks only nodes that have none;
//   - drops the lowest level of an index that is too dense, by counting `floor_` up.
//
// A node or rung never changes once it is unlinked, and whatever it then points at was linked at
// that moment. So all that a search reaches was linked at some moment of the search, and what it
// reads in a node was true at such a moment. The exception is `down` on the lowest level, which may
// dangle. A search loads `floor_` first and stops there: a level that it enters was dropped, if at
// all, after it began, and is kept for it by its read section.
//
// A node's `prev` is written by the holder of its predecessor's lock. It may lag an insert, so a
// backward walk goes forward again from there.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/item.h>
#include <grain/trees/cf_shape.h>
#include <grain/trees/container.h>

#include <initializer_list>

namespace grain::detail::cf {

template <class Order, class V, class Alloc, class Policy>
class skip_list : public arena<Alloc> {
  using K = typename Order::key_type;

 public:
  struct node;
  struct anchor : node_header<typename Policy::lock> {
    // Both acquires pair with the releases in link() and unlink().
    [[nodiscard]] GRAIN_INLINE node* next() const noexcept { return after.load(acquire); }
    [[nodiscard]] anchor* prev() const noexcept { return before.load(acquire); }

    atomic<anchor*> before;
    atomic<node*> after;
  };
  struct node : item<anchor, Order, V> {
    explicit node(const K& own) noexcept : item<anchor, Order, V>(own) {}
  };

  // Where a search ended: between `last` and `next`.
  struct spot {
    node* match;
    anchor* last;
    node* next;
    const anchor* fence;  // The next node with a rung, if there is one.
    size_t walked;
  };

  constexpr skip_list(const Order& by, const Alloc& alloc) noexcept
      : arena<Alloc>(alloc), order(by) {}

  template <class Key>
  GRAIN_INLINE spot locate(const Key& key) noexcept {
    const auto passes = [&](const K& other) { return !order.less(key, other); };
    // Stopping at the key itself saves a look at the node after it.
    return seek(passes, [&](const K& passed) { return !order.less(passed, key); });
  }

  // False if the spot has changed.
  bool link(const spot& at, node* fresh) noexcept {
    fresh->before.store(at.last, relaxed);
    fresh->after.store(at.next, relaxed);
    at.last->lock.lock();
    const bool vacant = !at.last->removed && at.last->next() == at.next;
    if (vacant) {
      fresh->lock.lock();
      at.last->after.store(fresh, release);                           // Pairs with next().
      if (at.next != nullptr) at.next->before.store(fresh, release);  // Pairs with prev().
      fresh->lock.unlock();
    }
    at.last->lock.unlock();
    return vacant;
  }

  // It looks ahead too, since descending inserts never walk the run that they make.
  [[nodiscard]] size_t excess(const spot& at) const noexcept {
    constexpr size_t allowed = 2 + Policy::slack;
    size_t run = at.walked + 1;
    for (const node* n = at.next; n != nullptr && n != at.fence && run < 8 * allowed; ++run) {
      n = n->next();
    }
    return surplus(run, allowed);
  }

  // Calls visit(node*) in order, from the first key that is not `behind`, until it returns false.
  template <direction Way, class Behind, class Visit>
  void walk(Behind behind, Visit visit) noexcept {
    const auto never = [](const K&) { return false; };
    if constexpr (Way == direction::ascending) {
      for (node* n = seek(behind, never).next; n != nullptr && visit(n);) n = n->next();
    } else {
      anchor* at = seek([&](const K& key) { return !behind(key); }, never).last;
      while (at != &head_ && visit(as_node(at))) at = predecessor(as_node(at));
    }
  }

  static bool can_remove(const node*) noexcept { return true; }

  // The rest needs the maintenance lock.

  // Mends the index above a linked node.
  void mend_at(node* n, bool remove_it) noexcept { mend(n, remove_it ? 1 : 0, true); }

  void begin_sweep(bool prune) noexcept {
    prune_ = prune;
    starved_ = false;
    may_drop_ = true;
    cursor_ = head_.next();
  }

  progress advance(size_t budget) noexcept {
    if (debris_ != nullptr) {
      for (; debris_ != nullptr && budget != 0; --budget) {
        retire(std::exchange(debris_, debris_->next()));
      }
      return progress::more;
    }
    if (cursor_ != nullptr) cursor_ = mend(cursor_, budget, prune_);
    if (cursor_ != nullptr) return progress::more;
    if (starved_) {
      begin_sweep(prune_);
      return progress::stalled;
    }
    // Raising gives a node one rung on average. More remain when mostly short nodes were erased.
    const size_t nodes = surplus(this->count().added, removals);
    if (!may_drop_ || levels_ < 2 || rungs_ <= nodes + nodes / 2 + 1) return progress::done;
    drop_level();
    begin_sweep(prune_);
    may_drop_ = false;
    return progress::more;
  }

  // Calls fn(node*), which may destroy it, for each node.
  template <class Fn>
  void for_each_node(Fn fn) noexcept {
    for (node* n = head_.next(); n != nullptr;) fn(std::exchange(n, n->next()));
  }

  void measure(cf_shape& shape) noexcept {
    shape.levels = levels_;
    (void)for_each_level([&](size_t longest_run) { shape.depth += longest_run + 1; });
  }

  [[nodiscard]] bool links_agree() noexcept {
    for (anchor* at = &head_; node* const n = at->next(); at = n) {
      if (n->prev() == at || !at->lock.try_lock()) continue;  // An insert may be half-way.
      const bool agrees = at->next() != n || n->prev() == at;
      at->lock.unlock();
      if (!agrees) return false;
    }
    return for_each_level([](size_t) {});
  }

  void free_index() noexcept {
    const auto free_level = [&](rung* at) {
      while (at != nullptr) dispose_index(std::exchange(at, at->next()));
    };
    free_level(debris_);
    rung* head = top_.load(relaxed);
    for (size_t level = 0; level < levels_; ++level) free_level(std::exchange(head, head->down));
  }

  void dispose_index(retirable* garbage) noexcept { this->destroy(static_cast<rung*>(garbage)); }

  [[no_unique_address]] Order order;

 private:
  static constexpr size_t max_levels = 40;
  // How far past its stretch one mending may go on each level.
  static constexpr size_t max_overrun = 256;
  static constexpr bool copies_keys = std::is_trivially_copyable_v<K> && sizeof(K) <= 16;

  // One over `head_`, which has no key, starts each level.
  struct rung : retirable {
    rung(uint8_t on, anchor* over, rung* below) noexcept
        : retirable(kind::rung), level(on), down(below), owner(over) {}
    rung(uint8_t on, node* over, rung* below) noexcept
        : rung(on, static_cast<anchor*>(over), below) {
      if constexpr (copies_keys) ::new (copy.bytes) K(over->key);
    }

    [[nodiscard]] GRAIN_INLINE rung* next() const noexcept {
      return right.load(acquire);  // Pairs with the releases in thin() and lower().
    }

    GRAIN_INLINE const K& key() noexcept {
      if constexpr (copies_keys) {
        return copy.get();
      } else {
        return as_node(owner)->key;
      }
    }

    // A search that goes down here needs two elements of the level below, and can fetch both at
    // once if it knows the second. That is only a guess, and is never followed.
    void expect(const void* second) noexcept {
      const auto distance = static_cast<intptr_t>(reinterpret_cast<uintptr_t>(second) - address());
      const auto words = static_cast<int32_t>(distance / 8);
      if (guess.load(relaxed) != words) guess.store(words, relaxed);
    }

    GRAIN_INLINE void prefetch(const void* first) const noexcept {
      const uintptr_t second = address() + static_cast<uintptr_t>(guess.load(relaxed)) * 8;
      for (const uintptr_t element : {reinterpret_cast<uintptr_t>(first), second}) {
        __builtin_prefetch(reinterpret_cast<const void*>(element + 8));
        __builtin_prefetch(reinterpret_cast<const void*>(element + 40));
      }
    }

    [[nodiscard]] uintptr_t address() const noexcept { return reinterpret_cast<uintptr_t>(this); }

    const uint8_t level;  // It counts dropped levels too. Wrapping round only stops a search early.
    atomic<int32_t> guess;
    rung* const down;
    atomic<rung*> right;
    [[no_unique_address]] std::conditional_t<copies_keys, unchecked<K>, nothing> copy;
    anchor* const owner;
  };

  static node* as_node(anchor* at) noexcept { return static_cast<node*>(at); }

  // So that one loop serves the list and the levels above it.
  static node* owner_of(node* n) noexcept { return n; }
  static node* owner_of(rung* r) noexcept { return as_node(r->owner); }
  static rung* as_rung(node*) noexcept { return nullptr; }
  static rung* as_rung(rung* r) noexcept { return r; }

  // Goes past each key that `passes`, as all smaller keys must, but stops at one that `matches`.
  template <class Passes, class Matches>
  GRAIN_INLINE spot seek(Passes passes, Matches matches) noexcept {
    spot at{nullptr, &head_, nullptr, nullptr, 0};
    const uint8_t floor = floor_.load(acquire);  // Pairs with the release in drop_level().
    // Acquire: pairs with the releases in add_level() and mend().
    for (rung* r = top_.load(acquire); r != nullptr;) {
      rung* const below = r->level != floor ? r->down : nullptr;
      r->prefetch(below != nullptr ? static_cast<const void*>(below) : r->owner);
      rung* const right = r->next();
      if (right != nullptr && passes(right->key())) {
        r = right;
        continue;
      }
      if (below == nullptr) {
        at.last = r->owner;
        if (right != nullptr) at.fence = right->owner;
      }
      r = below;
    }
    for (;; ++at.walked) {
      if (at.last != &head_ && matches(as_node(at.last)->key)) {
        at.match = as_node(at.last);
        return at;
      }
      at.next = at.last->next();
      if (at.next == nullptr || !passes(at.next->key)) return at;
      at.last = at.next;
    }
  }

  anchor* predecessor(const node* of) const noexcept {
    anchor* at = of->prev();
    for (node* n = at->next(); n != of && n != nullptr && order.less(n->key, of->key);) {
      at = n;
      n = n->next();
    }
    return at;
  }

  // Mends `span` nodes from `from` on, and the runs that they lie in on each level. Returns the
  // node after them.
  node* mend(node* from, size_t span, bool prune) noexcept {
    rung* finger[max_levels];  // The last rung before `from` on each level.
    rung* trail[max_levels];   // The same for `end`.
    rung* at = top_.load(relaxed);
    for (size_t level = levels_; level-- != 0; at = at->down) {
      while (at->next() != nullptr && order.less(at->next()->key(), from->key)) at = at->next();
      finger[level] = trail[level] = at;
    }

    node* end = from;
    for (size_t left = span; left != 0 && end != nullptr; --left) {
      node* const n = std::exchange(end, end->next());
      if (prune && lower(n, trail)) unlink(n);
    }

    const size_t limit = span + max_overrun;
    for (size_t level = 0; level < levels_ || add_level(finger); ++level) {
      rung* const above = finger[level];
      if (!(level == 0 ? thin(above->owner->next(), above, end, limit)
                       : thin(above->down->next(), above, end, limit))) {
        break;
      }
    }

    while (levels_ != 0 && top_.load(relaxed)->next() == nullptr) {
      rung* const empty = top_.load(relaxed);
      top_.store(--levels_ != 0 ? empty->down : nullptr, release);  // Pairs with seek().
      retire(empty);
    }
    return end;
  }

  // Takes the rungs off `n` and returns true if it is dead. Otherwise moves the trail past it.
  bool lower(const node* n, rung** trail) noexcept {
    size_t height = 0;
    while (height < levels_ && leads_to(trail[height], n)) ++height;
    const bool dead = !n->is_live();
    while (height-- != 0) {
      rung* const own = trail[height]->next();
      if (dead) {
        trail[height]->right.store(own->next(), release);  // Pairs with rung::next().
        retire(own);
      } else {
        trail[height] = own;
      }
    }
    return dead;
  }

  // Maintenance never waits for a node: one in use is left for later.
  void unlink(node* n) noexcept {
    anchor* const last = n->prev();
    if (!try_lock_both(last->lock, n->lock)) return;
    const bool removable = last->next() == n && !n->is_live();
    node* const next = n->next();
    if (removable) {
      if (next != nullptr) next->before.store(last, release);  // Pairs with prev().
      last->after.store(next, release);                        // Pairs with next().
      n->removed = true;
    }
    n->lock.unlock();
    last->lock.unlock();
    if (!removable) return;
    if (cursor_ == n) cursor_ = next;
    ++removals;
    ++adaptations;
    this->garbage().retire(n->as_garbage());
  }

  static bool leads_to(const rung* from, const node* n) noexcept {
    const rung* const right = from->next();
    return right != nullptr && right->owner == n;
  }

  // Raises elements from `at`, the first after `above` on the level below it, up to the first tall
  // one at or past `end`. False if memory has run out.
  template <class Element>
  bool thin(Element* at, rung* above, const node* end, size_t limit) noexcept {
    bool follows_short = false;
    for (Element* next = nullptr; at != nullptr && limit != 0; at = next, --limit) {
      next = at->next();
      if (!follows_short) above->expect(at);
      if (leads_to(above, owner_of(at))) {
        if (end != nullptr && !order.less(above->next()->key(), end->key)) break;
      } else if (follows_short && next != nullptr && !leads_to(above, owner_of(next))) {
        auto* raised = this->template create<rung>(above->level, owner_of(at), as_rung(at));
        if (raised == nullptr) return starved_ = true, false;
        raised->right.store(above->next(), relaxed);
        above->right.store(raised, release);  // Pairs with rung::next().
        ++rungs_;
        ++adaptations;
      } else {
        follows_short = true;
        continue;
      }
      above = above->next();
      follows_short = false;
    }
    return true;
  }

  bool add_level(rung** finger) noexcept {
    const auto has_three = [](const auto* first) {
      return first != nullptr && first->next() != nullptr && first->next()->next() != nullptr;
    };
    rung* const top = top_.load(relaxed);
    if (levels_ == max_levels) return false;
    if (!(top != nullptr ? has_three(top->next()) : has_three(head_.next()))) return false;
    const auto level = static_cast<uint8_t>(floor_.load(relaxed) + levels_);
    rung* const head = this->template create<rung>(level, &head_, top);
    if (head == nullptr) return starved_ = true, false;
    top_.store(head, release);  // Pairs with seek().
    finger[levels_++] = head;
    return true;
  }

  void drop_level() noexcept {
    debris_ = top_.load(relaxed);
    for (size_t level = --levels_; level != 0; --level) debris_ = debris_->down;
    // Release: pairs with the acquire in seek(), for `top_`.
    floor_.store(static_cast<uint8_t>(floor_.load(relaxed) + 1), release);
    ++adaptations;
  }

  void retire(rung* unlinked) noexcept {
    if (unlinked->owner != &head_) --rungs_;
    this->garbage().retire(unlinked->as_garbage());
  }

  // Calls fn(the longest run of elements that end there) for each level and for the list. Returns
  // whether each rung stands on an element of the level below.
  template <class Fn>
  bool for_each_level(Fn fn) noexcept {
    rung* tall = nullptr;
    bool sound = true;
    const auto follow = [&](auto* at) {
      size_t longest = 0;
      for (size_t run = 0; at != nullptr; at = at->next()) {
        if (tall != nullptr && tall->owner == owner_of(at)) {
          sound = sound && (as_rung(at) == nullptr || tall->down == as_rung(at));
          tall = tall->next();
          run = 0;
        } else if (++run > longest) {
          longest = run;
        }
      }
      sound = sound && tall == nullptr;
      fn(longest);
    };
    rung* head = top_.load(relaxed);
    for (size_t level = levels_; level != 0; --level, head = head->down) {
      follow(head->next());
      tall = head->next();
    }
    follow(head_.next());
    return sound;
  }

  atomic<rung*> top_;
  atomic<uint8_t> floor_;        // The lowest level's number.
  char apart_[cache_line] = {};  // Read by all above, written below.
  anchor head_;
  node* cursor_ = nullptr;  // The pass's next node.
  rung* debris_ = nullptr;  // What is left to retire of a dropped level.
  size_t levels_ = 0;
  size_t rungs_ = 0;
  bool prune_ = false;
  bool starved_ = false;
  bool may_drop_ = false;

 public:
  uint64_t removals = 0;
  uint64_t adaptations = 0;
};

}  // namespace grain::detail::cf
