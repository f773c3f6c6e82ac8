// The index of the contention-friendly skip list, and the search that goes down through it.
//
// It belongs to the one thread that holds the maintenance lock, and takes no other lock. That
// thread
//
//   - raises the middle one of three neighbours that all end on the same level;
//   - takes the index items off a dead node, from the top down, so that it can be unlinked;
//   - drops the lowest level of an index that is too dense, by counting `floor_` up.
//
// A node or index item never changes once it is unlinked, and whatever it then points at was linked
// at that moment. So all that a search reaches was linked at some moment of the search, and what it
// reads in a node was true at such a moment. The exception is `down` on the lowest level, which may
// dangle. A search loads `floor_` first and stops there: a level that it enters was dropped, if at
// all, after it began, and is kept for it by its read section.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/item.h>
#include <grain/trees/cf/sample.h>
#include <grain/trees/cf/skip/index_item.h>
#include <grain/trees/cf_shape.h>

namespace grain::detail::cf {

template <class Order, class V, class Alloc, class Policy>
class skip_index : public arena<Alloc> {
  using K = typename Order::key_type;

 public:
  struct node;
  struct anchor : node_header<typename Policy::lock> {
    // Both acquires pair with the releases in skip_list::link() and unlink().
    [[nodiscard]] GRAIN_INLINE node* next() const noexcept { return after.load(acquire); }
    [[nodiscard]] anchor* prev() const noexcept { return before.load(acquire); }

    atomic<anchor*> before;
    atomic<node*> after;
  };
  struct node : item<anchor, Order, V> {
    explicit node(const K& own) noexcept : item<anchor, Order, V>(own) {}
  };

  // Where a search ended: between `last` and `next`.
  struct position {
    node* match;
    anchor* last;
    node* next;
    const anchor* fence;  // The next node with an index item, if there is one.
    size_t walked;
  };

  constexpr skip_index(const Order& by, const Alloc& alloc) noexcept
      : arena<Alloc>(alloc), order(by) {}

  // NOLINTBEGIN(bugprone-use-after-move): the base takes only its own part.
  skip_index(skip_index&& other) noexcept
      : arena<Alloc>(std::move(other)),
        order(other.order),
        debris_(std::exchange(other.debris_, nullptr)),
        levels_(std::exchange(other.levels_, 0)),
        rungs_(std::exchange(other.rungs_, 0)),
        starved_(other.starved_),
        adaptations(std::exchange(other.adaptations, 0)) {
    top_.store(other.top_.exchange(nullptr, relaxed), relaxed);
    floor_.store(other.floor_.load(relaxed), relaxed);
    head_.after.store(other.head_.after.exchange(nullptr, relaxed), relaxed);
    if (node* const first = head_.next()) first->before.store(&head_, relaxed);
    index_item* start = top_.load(relaxed);
    for (size_t level = levels_; level != 0; --level, start = start->down) start->owner = &head_;
    if (debris_ != nullptr && debris_->owner == &other.head_) debris_->owner = &head_;
  }
  // NOLINTEND(bugprone-use-after-move)

  static node* as_node(anchor* at) noexcept { return static_cast<node*>(at); }

  // Goes past each key that `passes`, as all smaller keys must, but stops at one that `matches`.
  template <class Passes, class Matches>
  GRAIN_INLINE position seek(Passes passes, Matches matches) noexcept {
    position at{nullptr, &head_, nullptr, nullptr, 0};
    const uint8_t floor = floor_.load(acquire);  // Pairs with the release in drop_level().
    // Acquire: pairs with the releases in add_level() and mend().
    for (index_item* r = top_.load(acquire); r != nullptr;) {
      index_item* const below = under(r, floor);
      r->prefetch(below != nullptr ? static_cast<const void*>(below) : r->owner);
      index_item* const right = r->next();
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
    seek_in_list(at, passes, matches);
    return at;
  }

  // The end of seek(), from `at.last` on.
  template <class Passes, class Matches>
  GRAIN_INLINE void seek_in_list(position& at, Passes passes, Matches matches) noexcept {
    for (;; ++at.walked) {
      if (at.last != &head_ && matches(as_node(at.last)->key)) {
        at.match = as_node(at.last);
        return;
      }
      at.next = at.last->next();
      if (at.next == nullptr || !passes(at.next->key)) return;
      at.last = at.next;
    }
  }

  // The start of seek() for `count` searches, which take one step each in turn. Search i goes past
  // each key for which passes(i, key), and leaves the index at starts[i].
  template <size_t Room, class Passes>
  void descend_group(size_t count, Passes passes, anchor** starts) noexcept {
    struct search {
      size_t i;
      index_item* at;
      index_item* right;
    } searches[Room];
    const uint8_t floor = floor_.load(acquire);  // Both acquires pair as in seek().
    index_item* const top = top_.load(acquire);
    for (size_t i = 0; i < count; ++i) {
      starts[i] = &head_;
      searches[i] = {i, top, top != nullptr ? top->next() : nullptr};
    }
    for (size_t left = top != nullptr ? count : 0; left != 0;) {
      const size_t round = std::exchange(left, 0);
      for (size_t turn = 0; turn < round; ++turn) {
        const search last = searches[turn];
        const bool goes_right = last.right != nullptr && passes(last.i, last.right->key());
        index_item* const r = goes_right ? last.right : under(last.at, floor);
        if (r == nullptr) {
          starts[last.i] = last.at->owner;
          continue;
        }
        index_item* const below = under(r, floor);
        r->prefetch(below != nullptr ? static_cast<const void*>(below) : r->owner);
        searches[left] = {last.i, r, r->next()};
        __builtin_prefetch(searches[left++].right);
      }
    }
  }

  // About how many items are neither too low nor too high. The children of an index item are the
  // elements of the level below, from its own key up to that of its right neighbour.
  template <class TooLow, class TooHigh>
  size_t estimate(TooLow too_low, TooHigh too_high) noexcept {
    const auto is_past = [&](const K& key, index_item* fence) {
      return too_high(key) || (fence != nullptr && !order.less(key, fence->key()));
    };
    const auto offer_run = [&](index_item* r, index_item* fence, level_sample<index_item>& to) {
      for (;;) {
        index_item* const right = r->next();
        if (right == nullptr || !too_low(right->key())) to.offer(r);
        if (right == nullptr || is_past(right->key(), fence)) return;
        r = right;
      }
    };
    const auto count_run = [&](anchor* from, index_item* fence) {
      size_t items = 0;
      node* n = from == &head_ ? head_.next() : as_node(from);
      for (; n != nullptr && !is_past(n->key, fence); n = n->next()) {
        items += size_t{!too_low(n->key) && n->is_live()};
      }
      return items;
    };

    const uint8_t floor = floor_.load(acquire);  // Both acquires pair as in seek().
    index_item* const top = top_.load(acquire);
    if (top == nullptr) return count_run(&head_, nullptr);
    level_sample<index_item> samples[2];
    auto* level = &samples[0];
    offer_run(top, nullptr, *level);
    level->close();
    for (auto* below = &samples[1]; !level->empty(); std::swap(level, below)) {
      if (under(*level->begin(), floor) == nullptr) {
        size_t items = 0;
        for (index_item* r : *level) items += count_run(r->owner, r->next());
        return level->scale(items);
      }
      below->clear();
      for (index_item* r : *level) offer_run(r->down, r->next(), *below);
      below->close_under(*level);
    }
    return 0;
  }

  // The rest needs the maintenance lock.

  // Mends `span` nodes from `from` on, and the runs that they lie in on each level. Returns the
  // node after them. With `prune`, it calls unlink(node*) for each dead one, once that has no index
  // item.
  template <class Unlink>
  node* mend(node* from, size_t span, bool prune, Unlink unlink) noexcept {
    index_item* finger[max_levels];  // The last index item before `from` on each level.
    index_item* trail[max_levels];   // The same for `end`.
    index_item* at = top_.load(relaxed);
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
      index_item* const above = finger[level];
      if (!(level == 0 ? thin(above->owner->next(), above, end, limit)
                       : thin(above->down->next(), above, end, limit))) {
        break;
      }
    }

    while (levels_ != 0 && top_.load(relaxed)->next() == nullptr) {
      index_item* const empty = top_.load(relaxed);
      top_.store(--levels_ != 0 ? empty->down : nullptr, release);  // Pairs with seek().
      retire(empty);
    }
    return end;
  }

  // Raising gives a node one index item on average. More remain when mostly short nodes were
  // erased.
  [[nodiscard]] bool is_too_dense(size_t nodes) const noexcept {
    return levels_ >= 2 && rungs_ > nodes + nodes / 2 + 1;
  }

  void drop_level() noexcept {
    debris_ = top_.load(relaxed);
    for (size_t level = --levels_; level != 0; --level) debris_ = debris_->down;
    // Release: pairs with the acquire in seek(), for `top_`.
    floor_.store(static_cast<uint8_t>(floor_.load(relaxed) + 1), release);
    ++adaptations;
  }

  // Retires up to `budget` index items of the dropped level. False if none was left.
  bool clear_debris(size_t budget) noexcept {
    if (debris_ == nullptr) return false;
    for (; debris_ != nullptr && budget != 0; --budget) {
      retire(std::exchange(debris_, debris_->next()));
    }
    return true;
  }

  void measure(cf_shape& shape) noexcept {
    shape.levels = levels_;
    (void)for_each_level([&](size_t longest_run) { shape.depth += longest_run + 1; });
  }

  [[nodiscard]] bool levels_agree() noexcept {
    return for_each_level([](size_t) {});
  }

  void free_index() noexcept {
    const auto free_level = [&](index_item* at) {
      while (at != nullptr) dispose_index(std::exchange(at, at->next()));
    };
    free_level(std::exchange(debris_, nullptr));
    index_item* head = top_.exchange(nullptr, relaxed);
    for (; levels_ != 0; --levels_) free_level(std::exchange(head, head->down));
    rungs_ = 0;
  }

  void dispose_index(retirable* garbage) noexcept {
    this->destroy(static_cast<index_item*>(garbage));
  }

  [[no_unique_address]] Order order;

 private:
  using index_item = cf::index_item<anchor, node, K>;

  static constexpr size_t max_levels = 40;
  // How far past its stretch one mending may go on each level.
  static constexpr size_t max_overrun = 256;

  // Null on the lowest level.
  static GRAIN_INLINE index_item* under(const index_item* r, uint8_t floor) noexcept {
    return r->level != floor ? r->down : nullptr;
  }

  // So that one loop serves the list and the levels above it.
  static node* owner_of(node* n) noexcept { return n; }
  static node* owner_of(index_item* r) noexcept { return as_node(r->owner); }
  static index_item* as_rung(node*) noexcept { return nullptr; }
  static index_item* as_rung(index_item* r) noexcept { return r; }

  // Takes the index items off `n` and returns true if it is dead. Otherwise moves the trail past
  // it.
  bool lower(const node* n, index_item** trail) noexcept {
    size_t height = 0;
    while (height < levels_ && leads_to(trail[height], n)) ++height;
    const bool dead = !n->is_live();
    while (height-- != 0) {
      index_item* const own = trail[height]->next();
      if (dead) {
        trail[height]->right.store(own->next(), release);  // Pairs with index item::next().
        retire(own);
      } else {
        trail[height] = own;
      }
    }
    return dead;
  }

  static bool leads_to(const index_item* from, const node* n) noexcept {
    const index_item* const right = from->next();
    return right != nullptr && right->owner == n;
  }

  // Raises elements from `at`, the first after `above` on the level below it, up to the first tall
  // one at or past `end`. False if memory has run out.
  template <class Element>
  bool thin(Element* at, index_item* above, const node* end, size_t limit) noexcept {
    bool follows_short = false;
    for (Element* next = nullptr; at != nullptr && limit != 0; at = next, --limit) {
      next = at->next();
      if (!follows_short) above->expect(at);
      if (leads_to(above, owner_of(at))) {
        if (end != nullptr && !order.less(above->next()->key(), end->key)) break;
      } else if (follows_short && next != nullptr && !leads_to(above, owner_of(next))) {
        auto* raised = this->template create<index_item>(above->level, owner_of(at), as_rung(at));
        if (raised == nullptr) return starved_ = true, false;
        raised->right.store(above->next(), relaxed);
        above->right.store(raised, release);  // Pairs with index item::next().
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

  bool add_level(index_item** finger) noexcept {
    const auto has_three = [](const auto* first) {
      return first != nullptr && first->next() != nullptr && first->next()->next() != nullptr;
    };
    index_item* const top = top_.load(relaxed);
    if (levels_ == max_levels) return false;
    if (!(top != nullptr ? has_three(top->next()) : has_three(head_.next()))) return false;
    const auto level = static_cast<uint8_t>(floor_.load(relaxed) + levels_);
    index_item* const head = this->template create<index_item>(level, &head_, top);
    if (head == nullptr) return starved_ = true, false;
    top_.store(head, release);  // Pairs with seek().
    finger[levels_++] = head;
    return true;
  }

  void retire(index_item* unlinked) noexcept {
    if (unlinked->owner != &head_) --rungs_;
    this->garbage().retire(unlinked->as_garbage());
  }

  // Calls fn(the longest run of elements that end there) for each level and for the list. Returns
  // whether each index item stands on an element of the level below.
  template <class Fn>
  bool for_each_level(Fn fn) noexcept {
    index_item* tall = nullptr;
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
    index_item* head = top_.load(relaxed);
    for (size_t level = levels_; level != 0; --level, head = head->down) {
      follow(head->next());
      tall = head->next();
    }
    follow(head_.next());
    return sound;
  }

  atomic<index_item*> top_;
  atomic<uint8_t> floor_;         // The lowest level's number.
  char apart_[cache_line] = {};   // Read by all above, written below.
  index_item* debris_ = nullptr;  // What is left to retire of a dropped level.
  size_t levels_ = 0;
  size_t rungs_ = 0;

 protected:
  anchor head_;
  bool starved_ = false;  // An index item could not be made.

 public:
  uint64_t adaptations = 0;
};

}  // namespace grain::detail::cf
