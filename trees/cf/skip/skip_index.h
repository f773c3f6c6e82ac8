// The index of the contention-friendly skip list, and the search that goes down through it.
//
// Each part of it belongs to the one thread that maintains that part, and takes no other lock. That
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
//
// When the list is divided (see divided.h), the crown is the levels from `border_` up, and the
// nodes that reach them. The keys between two neighbours on that level are a segment, and a region
// is a few segments in a row. The nodes at a segment's ends stand on every level below, so no run
// of elements crosses them, and mending writes only the links that lie between the two.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/item.h>
#include <grain/trees/cf/region.h>
#include <grain/trees/cf/sample.h>
#include <grain/trees/cf/skip/index_item.h>
#include <grain/trees/cf/skip/lock_free_item.h>
#include <grain/trees/cf_shape.h>

#include <bit>

namespace grain::detail::cf {

template <class Order, class V, class Alloc, class Policy>
class skip_index : public arena<Alloc> {
  using K = typename Order::key_type;

 public:
  struct node;
  struct anchor : node_header<typename Policy::lock> {
    // Both acquires pair with the releases that link and unlink nodes.
    [[nodiscard]] GRAIN_INLINE node* next() const noexcept {
      node* const seen = after.load(acquire);
      return Policy::lock_free ? without_mark(seen) : seen;
    }
    [[nodiscard]] anchor* prev() const noexcept { return before.load(acquire); }

    atomic<anchor*> before;
    atomic<node*> after;
  };
  using node_base = std::conditional_t<Policy::lock_free, lock_free_item<anchor, Order, V>,
                                       item<anchor, Order, V>>;
  struct node : node_base {
    explicit node(const K& own) noexcept : node_base(own) {}
  };

  using index_item = cf::index_item<anchor, node, K>;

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
        removals(std::exchange(other.removals, 0)),
        adaptations(std::exchange(other.adaptations, 0)) {
    border_.store(other.border_.load(relaxed), relaxed);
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
    // Acquire: pairs with the releases in add_level() and thin_from().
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
      // If a level has been dropped meanwhile, only the newer items of this one may lie on the
      // list.
      bool is_lowest = false;
      for (index_item* r : *level) is_lowest = is_lowest || under(r, floor) == nullptr;
      if (is_lowest) {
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

  // The index item that starts the segment of `n`. Unless the crown is kept from changing, it is
  // only a hint, and may be null.
  [[nodiscard]] index_item* segment_of(const node* n) const noexcept {
    const uint8_t floor = floor_.load(acquire);  // Both acquires pair as in seek().
    for (index_item* r = top_.load(acquire); r != nullptr; r = under(r, floor)) {
      for (index_item* right = r->next(); right != nullptr && !order.less(n->key, right->key());) {
        r = std::exchange(right, right->next());
      }
      if (r->level == border_.load(relaxed)) return r;
    }
    return nullptr;
  }

  // The node after a segment, or null.
  static node* end_of(const index_item* segment) noexcept {
    index_item* const right = segment->next();
    return right != nullptr ? owner_of(right) : nullptr;
  }

  // These two need the lock of the segment's region.

  // As mend(), below the crown and not past the segment that `from` lies inside. It takes the nodes
  // that it passes off `span`.
  template <class Unlink>
  node* mend_segment(index_item* segment, node* from, size_t& span, bool prune, tally& done,
                     Unlink unlink) noexcept {
    const size_t levels = levels_under_crown();
    const size_t limit = span + max_overrun;
    index_item* finger[max_levels] = {};
    find_fingers(segment->down, levels, from, finger);
    node* const end = pass_over(from, end_of(segment), span, prune, finger, levels, done, unlink);
    for (size_t level = 0; level < levels && thin_level(level, finger, end, limit, done);) ++level;
    return end;
  }

  // Whether the crown should raise some of the segment's tallest nodes.
  static bool is_too_long(const index_item* segment) noexcept {
    const node* const end = end_of(segment);
    size_t run = 0;
    for (index_item* r = segment->down->next(); r != nullptr && r->owner != end; r = r->next()) {
      if (++run > 2 + Policy::slack) return true;
    }
    return false;
  }

  // The rest needs the whole.

  // Mends `span` nodes from `from` on, and the runs that they lie in on each level. Returns the
  // node after them. With `prune`, it calls unlink(node*, tally&) for each dead one, once that has
  // no index item.
  template <class Unlink>
  node* mend(node* from, size_t span, bool prune, Unlink unlink) noexcept {
    const size_t limit = span + max_overrun;
    tally done;
    index_item* finger[max_levels];
    find_fingers(top_.load(relaxed), levels_, from, finger);
    node* const end = pass_over(from, nullptr, span, prune, finger, levels_, done, unlink);
    thin_from(0, finger, end, limit, done);
    absorb(done);
    return end;
  }

  // What a pass does in the crown, once it has been through the regions.
  template <class Unlink>
  void mend_crown(bool prune, Unlink unlink) noexcept {
    index_item* heads[max_levels];
    if (prune && levels_under_crown() < levels_) {
      find_heads(heads);
      for (index_item* r = heads[levels_under_crown()]->next(); r != nullptr;) {
        node* const n = owner_of(std::exchange(r, r->next()));
        if (!n->is_live()) mend(n, 1, true, unlink);
      }
    }
    find_heads(heads);
    tally done;
    thin_from(min_of(levels_under_crown(), levels_), heads, nullptr, SIZE_MAX, done);
    absorb(done);
  }

  [[nodiscard]] bool can_divide() const noexcept {
    size_t segments = 0;
    return debris_ == nullptr && find_border(segments) != nullptr;
  }

  // Shares the segments of a list that can be divided among the regions. Calls start(i, node*) with
  // the first node of each region in turn.
  template <class Start>
  void number_segments(Start start) noexcept {
    size_t segments = 0;
    index_item* r = find_border(segments);
    if (r == nullptr) return;
    border_.store(r->level, relaxed);
    for (size_t passed = 0, started = 0; r != nullptr; r = r->next(), ++passed) {
      const size_t i = passed * Policy::regions / segments;
      if (r->region.load(relaxed) != i) r->region.store(static_cast<uint8_t>(i), relaxed);
      if (i == started) start(started++, passed == 0 ? head_.next() : owner_of(r));
    }
  }

  void absorb(const tally& done) noexcept {
    removals += done.removals;
    adaptations += done.adaptations;
    rungs_ += done.rungs;
    starved_ = starved_ || done.starved;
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
    tally done;
    for (; debris_ != nullptr && budget != 0; --budget) {
      retire(std::exchange(debris_, debris_->next()), done);
    }
    absorb(done);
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

  [[nodiscard]] size_t levels_under_crown() const noexcept {
    return static_cast<uint8_t>(border_.load(relaxed) - floor_.load(relaxed));
  }

  // The head of the highest level that has a segment for each region, or null if that is so low
  // that the regions would have little to do.
  index_item* find_border(size_t& segments) const noexcept {
    constexpr auto lowest = static_cast<size_t>(std::countr_zero(Policy::regions) + 1) / 2;
    index_item* head = top_.load(relaxed);
    for (size_t level = levels_; level-- > lowest; head = head->down) {
      segments = 0;
      for (const index_item* r = head; r != nullptr; r = r->next()) ++segments;
      if (segments >= Policy::regions) return head;
    }
    return nullptr;
  }

  void find_heads(index_item** heads) const noexcept {
    index_item* at = top_.load(relaxed);
    for (size_t level = levels_; level-- != 0; at = at->down) heads[level] = at;
  }

  // The last index item before `n` on each of the lowest `levels`. `at` is on the highest of them.
  void find_fingers(index_item* at, size_t levels, const node* n,
                    index_item** finger) const noexcept {
    for (size_t level = levels; level-- != 0; at = at->down) {
      while (at->next() != nullptr && order.less(at->next()->key(), n->key)) at = at->next();
      finger[level] = at;
    }
  }

  // Goes over `span` nodes, or up to `fence`, and returns the next one.
  template <class Unlink>
  node* pass_over(node* at, const node* fence, size_t& span, bool prune, index_item* const* finger,
                  size_t levels, tally& done, Unlink& unlink) noexcept {
    index_item* trail[max_levels];  // The last index item before `at` on each level.
    for (size_t level = 0; level < levels; ++level) trail[level] = finger[level];
    for (; span != 0 && at != fence; --span) {
      node* const n = std::exchange(at, at->next());
      if (prune && lower(n, trail, levels, done)) unlink(n, done);
    }
    return at;
  }

  // Thins each level from `level` up, and adds or removes levels at the top.
  void thin_from(size_t level, index_item** finger, const node* end, size_t limit,
                 tally& done) noexcept {
    while ((level < levels_ || add_level(finger)) && thin_level(level, finger, end, limit, done)) {
      ++level;
    }
    while (levels_ != 0 && top_.load(relaxed)->next() == nullptr) {
      index_item* const empty = top_.load(relaxed);
      top_.store(--levels_ != 0 ? empty->down : nullptr, release);  // Pairs with seek().
      retire(empty, done);
    }
  }

  bool thin_level(size_t level, index_item* const* finger, const node* end, size_t limit,
                  tally& done) noexcept {
    index_item* const above = finger[level];
    return level == 0 ? thin(above->owner->next(), above, end, limit, done)
                      : thin(above->down->next(), above, end, limit, done);
  }

  // Takes the index items off `n` and returns true if it is dead. Otherwise moves the trail past
  // it.
  bool lower(const node* n, index_item** trail, size_t levels, tally& done) noexcept {
    size_t height = 0;
    while (height < levels && leads_to(trail[height], n)) ++height;
    const bool dead = !n->is_live();
    while (height-- != 0) {
      index_item* const own = trail[height]->next();
      if (dead) {
        trail[height]->right.store(own->next(), release);  // Pairs with index item::next().
        retire(own, done);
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
  bool thin(Element* at, index_item* above, const node* end, size_t limit, tally& done) noexcept {
    bool follows_short = false;
    for (Element* next = nullptr; at != nullptr && limit != 0; at = next, --limit) {
      next = at->next();
      if (!follows_short) above->expect(at);
      if (leads_to(above, owner_of(at))) {
        if (end != nullptr && !order.less(above->next()->key(), end->key)) break;
      } else if (follows_short && next != nullptr && !leads_to(above, owner_of(next))) {
        auto* raised = this->template create<index_item>(above->level, owner_of(at), as_rung(at));
        if (raised == nullptr) return done.starved = true, false;
        raised->right.store(above->next(), relaxed);
        above->right.store(raised, release);  // Pairs with index item::next().
        ++done.rungs;
        ++done.adaptations;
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

  void retire(index_item* unlinked, tally& done) noexcept {
    if (unlinked->owner != &head_) --done.rungs;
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
  atomic<uint8_t> border_;        // That of the crown's lowest.
  char apart_[cache_line] = {};   // Read by all above, written below.
  index_item* debris_ = nullptr;  // What is left to retire of a dropped level.
  size_t levels_ = 0;
  size_t rungs_ = 0;

 protected:
  anchor head_;
  bool starved_ = false;  // An index item could not be made.

 public:
  uint64_t removals = 0;
  uint64_t adaptations = 0;
};

}  // namespace grain::detail::cf
