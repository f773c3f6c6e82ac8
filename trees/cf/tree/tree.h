// The contention-friendly binary search tree.
//
// Updates only add leaves, under the lock of the node that gets one. All else is done by the one
// thread that maintains that part of the tree, in two ways:
//
//     removal of a dead n with one child at most:   p(n(c))          =>  p(c)
//     rotation, and its mirror image:               p(n(u(a, b), c)) =>  p(u(a, n'(b, c)))
//
// In both, n is unlinked under its own lock and never changes again; n' is a copy. So the range of
// keys whose searches pass a linked node can only widen. It follows, step by step, that each node
// which a search reaches was on its key's path at some moment of that search, and that what it
// reads there was true at such a moment: now if the node is linked, else when it was unlinked.
// Searches therefore need no lock, no validation and no way back up. Nor is p locked: an update
// writes only null links, and the link to n is not null.
//
// Heights are those that maintenance last saw. A pass visits children before parents, removing,
// measuring and rotating as in an AVL tree. It follows parent pointers, and so needs no stack.
//
// When the tree is divided (see divided.h), the nodes above a fixed depth are its crown, and each
// subtree at that depth is a region, with the link to it. A step reads no height and writes nothing
// outside the subtree that it changes, but for that link. A pass keeps its place in a region as a
// path of turns, which no change can leave dangling. A change may make it miss or repeat a node.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/item.h>
#include <grain/trees/cf/region.h>
#include <grain/trees/cf/sample.h>
#include <grain/trees/cf_shape.h>
#include <grain/trees/container.h>
#include <grain/trees/keys/key_order.h>

#include <bit>
#include <initializer_list>
#include <utility>

namespace grain::detail::cf {

template <class Order, class V, class Alloc, class Policy>
class tree : public arena<Alloc> {
  static_assert(!Policy::lock_free, "cf_map has no lock-free form: use cf_skip_map");
  using K = typename Order::key_type;

 public:
  struct node;
  struct anchor : node_header<typename Policy::lock> {
    [[nodiscard]] GRAIN_INLINE node* child(bool side) const noexcept {
      return children[side].load(acquire);  // Pairs with each release of a link in this file.
    }

    atomic<node*> children[2];  // The smaller keys, then the larger.
  };
  struct node : item<anchor, Order, V> {
    explicit node(const K& own) noexcept : item<anchor, Order, V>(own) {}
  };

  // The turns from a region's root, after a leading one. Zero is the start of the pass.
  using part = region<uint64_t>;

  // The key's node, or the null link where it belongs.
  struct position {
    node* match;
    anchor* parent;
    bool side;
    size_t depth;
  };

  constexpr tree(const Order& by, const Alloc& alloc) noexcept : arena<Alloc>(alloc), order(by) {}

  // NOLINTBEGIN(bugprone-use-after-move): the base takes only its own part.
  tree(tree&& other) noexcept
      : arena<Alloc>(std::move(other)),
        order(other.order),
        cursor_(other.cursor_ == &other.head_ ? &head_ : other.cursor_),
        prune_(other.prune_),
        starved_(other.starved_),
        removals(std::exchange(other.removals, 0)),
        adaptations(std::exchange(other.adaptations, 0)) {
    node* const root = other.head_.child(false);
    if (root != nullptr) root->parent = &head_;
    head_.children[0].store(root, relaxed);
    height_.store(other.height_.load(relaxed), relaxed);
    other.forget_nodes();
  }
  // NOLINTEND(bugprone-use-after-move)

  template <class Key>
  GRAIN_INLINE position locate(const Key& key) noexcept {
    position at{head_.child(false), &head_, false, 0};
    for (node* n = at.match; n != nullptr; n = at.match) {
      if constexpr (Order::numeric && std::is_integral_v<K> && std::is_same_v<Key, K>) {
        // Loading both links first lets the choice be made without a branch or a second wait.
        node* const smaller = n->child(false);
        node* const larger = n->child(true);
        if (key == n->key) break;
        at.side = order.less(n->key, key);
        at.match = at.side ? larger : smaller;
      } else {
        const int sign = order.compare(key, n->key);
        if (sign == 0) break;
        at.side = sign > 0;
        at.match = n->child(at.side);
      }
      at.parent = n;
      ++at.depth;
    }
    return at;
  }

  // Finds each key's node, or null. The searches take one step each in turn.
  template <class Group>
  void locate_group(const Group& keys, node** matches) noexcept {
    size_t searching[Group::capacity];
    node* const root = head_.child(false);
    for (size_t i = 0; i < keys.size(); ++i) {
      matches[i] = root;
      searching[i] = i;
    }
    for (size_t left = root != nullptr ? keys.size() : 0; left != 0;) {
      const size_t round = std::exchange(left, 0);
      for (size_t turn = 0; turn < round; ++turn) {
        const size_t i = searching[turn];
        const int sign = order.compare(keys[i], matches[i]->key);
        if (sign == 0) continue;
        matches[i] = matches[i]->child(sign > 0);
        if (matches[i] == nullptr) continue;
        __builtin_prefetch(matches[i]->children);
        __builtin_prefetch(__builtin_addressof(matches[i]->key));
        searching[left++] = i;
      }
    }
  }

  // About how many items are neither too low nor too high.
  template <class TooLow, class TooHigh>
  size_t estimate(TooLow too_low, TooHigh too_high) noexcept {
    level_sample<const node> samples[2];
    auto* level = &samples[0];
    if (const node* root = head_.child(false)) level->offer(root);
    level->close();
    size_t total = 0;
    for (auto* below = &samples[1]; !level->empty(); std::swap(level, below)) {
      below->clear();
      size_t items = 0;
      for (const node* n : *level) {
        const bool beyond[2] = {too_low(n->key), too_high(n->key)};
        items += size_t{!beyond[0] && !beyond[1] && n->is_live()};
        for (const bool side : {false, true}) {
          const node* const child = n->child(side);
          if (child != nullptr && !beyond[side]) below->offer(child);
        }
      }
      total += level->scale(items);
      below->close_under(*level);
    }
    return total;
  }

  // False if the position has changed, or else if fill(), the last step before the link, is.
  template <class Fill>
  bool link(const position& at, node* fresh, section_rest& rest, Fill fill) noexcept {
    fresh->parent = at.parent;
    lock_at_rest(rest, *at.parent);
    const bool vacant = !at.parent->removed && at.parent->child(at.side) == nullptr && fill();
    if (vacant) at.parent->children[at.side].store(fresh, release);  // Pairs with child().
    at.parent->lock.unlock();
    return vacant;
  }

  [[nodiscard]] size_t excess(const position& at) const noexcept {
    return surplus(at.depth + 1, height_.load(relaxed) + Policy::slack);
  }

  // Calls visit(node*) in order, from the first key that is not `behind`, until it returns false.
  //
  // A subtree may widen meanwhile, so keys outside the range between the last node visited and the
  // next one waiting are passed by. Each key is thus met just where a search for it would end.
  template <direction Way, class Behind, class Visit>
  void walk(Behind behind, Visit visit) noexcept {
    constexpr bool onward = Way == direction::ascending;
    const auto precedes = [&](const node* a, const node* b) {
      return onward ? order.less(a->key, b->key) : order.less(b->key, a->key);
    };
    // The nearest ancestors still to visit. Those that fall out are found again from the root.
    constexpr size_t room = 32;
    node* waiting[room];
    size_t top = 0;
    size_t bottom = 0;
    const node* last = nullptr;
    for (node* n = head_.child(false);;) {
      while (n != nullptr) {
        if (last != nullptr ? !precedes(last, n) : behind(n->key)) {
          n = n->child(onward);
          continue;
        }
        if (top == bottom || precedes(n, waiting[(top - 1) % room])) {
          if (top - bottom == room) ++bottom;
          waiting[top++ % room] = n;
        }
        n = n->child(!onward);
      }
      if (top != bottom) {
        node* const next = waiting[--top % room];
        if (!visit(next)) return;
        last = next;
        n = next->child(onward);
      } else if (bottom != 0) {
        top = bottom = 0;
        n = head_.child(false);
      } else {
        return;
      }
    }
  }

  // A hint.
  static bool can_remove(const node* n) noexcept {
    return n->child(false) == nullptr || n->child(true) == nullptr;
  }

  // A hint, unless the crown is kept from changing.
  [[nodiscard]] size_t region_of(const node* n) const noexcept {
    size_t i = 0;
    const node* at = head_.child(false);
    for (unsigned depth = 0; depth < crown_depth; ++depth) {
      const int sign = at != nullptr ? order.compare(n->key, at->key) : 0;
      if (sign == 0) return in_crown;
      i = 2 * i + size_t{sign > 0};
      at = at->child(sign > 0);
    }
    return i;
  }

  // These two need the lock of region `i`.

  // Mends the path from a linked node to the region's root. False if that has outgrown the crown.
  bool mend_in(size_t i, part& own, node* n, bool /*remove_it*/) noexcept {
    assert_locked(own.lock);
    const node* const top = crown_node(crown_depth - 1, i / 2);
    mend_upwards(n, top, true, own.done);
    return crown_depth + static_cast<size_t>(height_of(top->child(i % 2 != 0))) <=
           height_.load(relaxed) + Policy::slack / 3;
  }

  // Returns whether the pass has finished the region.
  bool advance_in(size_t i, part& own, size_t budget) noexcept {
    assert_locked(own.lock);
    node* const root = crown_node(crown_depth, i);
    if (root == nullptr) return true;
    anchor* const top = parent_of(root);
    size_t spent = 0;
    for (anchor* at = follow(root, own.place); at != top;) {
      node* const n = static_cast<node*>(at);
      if (spent >= budget) {
        own.place = path_to(n, top);
        if (own.place != 0) return false;
      }
      at = parent_of(n) != top ? successor(n) : top;
      spent += mend_upwards(n, parent_of(n), prune_, own.done);
    }
    return true;
  }

  // The rest needs the whole.

  [[nodiscard]] bool can_divide() const noexcept {
    return height_.load(relaxed) >= 2 * crown_depth;
  }

  // With `deals`, the open pass starts again in each region.
  void draw_regions(part* all, uint64_t /*pending*/, bool deals) noexcept {
    cursor_ = &head_;
    for (size_t i = 0; deals && i < Policy::regions; ++i) all[i].place = 0;
  }

  static void step_past(uint64_t& /*place*/, const node*) noexcept {}

  // The regions' heights have changed since the crown was last mended.
  void refresh_crown() noexcept { mend_crown(true); }
  void sweep_crown() noexcept { mend_crown(prune_); }

  void absorb(const tally& done) noexcept {
    removals += done.removals;
    adaptations += done.adaptations;
    starved_ = starved_ || done.starved;
  }

  [[nodiscard]] bool prunes() const noexcept { return prune_; }

  // Mends the path from a linked node to the root.
  void mend_at(node* n, bool /*remove_it*/) noexcept {
    this->assert_maintaining();
    mend_in_whole(n, &head_, true);
  }

  void begin_sweep(bool prune) noexcept {
    prune_ = prune;
    starved_ = false;
    cursor_ = first_below(&head_);
  }

  progress advance(size_t budget) noexcept {
    this->assert_maintaining();
    for (size_t spent = 0; cursor_ != &head_;) {
      if (spent >= budget) return progress::more;
      node* const n = static_cast<node*>(cursor_);
      cursor_ = successor(n);
      spent += mend_in_whole(n, parent_of(n), prune_);
    }
    if (!starved_) return progress::done;
    begin_sweep(prune_);
    return progress::stalled;
  }

  // Calls fn(node*), which may destroy it, for each node.
  template <class Fn>
  void for_each_node(Fn fn) noexcept {
    for (anchor* at = first_below(&head_); at != &head_;) {
      node* const n = static_cast<node*>(at);
      at = successor(n);
      fn(n);
    }
  }

  void measure(cf_shape& shape) noexcept {
    for_each_node([&](node* n) {
      if (n->child(false) != nullptr || n->child(true) != nullptr) return;
      size_t depth = 0;
      for (const anchor* at = n; at != &head_; at = parent_of(at)) ++depth;
      if (depth > shape.depth) shape.depth = depth;
    });
  }

  [[nodiscard]] bool links_agree() noexcept {
    const auto is_parent = [](const anchor* of) {
      const node* const smaller = of->child(false);
      const node* const larger = of->child(true);
      return (smaller == nullptr || smaller->parent == of) &&
             (larger == nullptr || larger->parent == of);
    };
    bool agree = is_parent(&head_);
    if (agree) for_each_node([&](node* n) { agree = agree && is_parent(n); });
    return agree;
  }

  void forget_nodes() noexcept {
    head_.children[0].store(nullptr, relaxed);
    height_.store(0, relaxed);
  }

  // The tree has no index.
  void free_index() noexcept {}
  void dispose_index(retirable*) noexcept {}

  [[no_unique_address]] Order order;

 private:
  // Heights that are out of date must not keep one call rotating for long.
  static constexpr unsigned max_rotations = 512;
  static constexpr auto crown_depth = static_cast<unsigned>(std::countr_zero(Policy::regions));

  static anchor* parent_of(const anchor* n) noexcept { return static_cast<anchor*>(n->parent); }
  static int height_of(const node* n) noexcept { return n != nullptr ? n->height : 0; }
  static int lean_of(const node* n) noexcept {
    return height_of(n->child(true)) - height_of(n->child(false));
  }

  static void update_height(node* n) noexcept {
    const int smaller = height_of(n->child(false));
    const int larger = height_of(n->child(true));
    const int below = smaller > larger ? smaller : larger;
    const auto height = static_cast<uint8_t>(below < 255 ? below + 1 : below);
    if (n->height != height) n->height = height;  // A needless store would cost readers a miss.
  }

  static anchor* first_below(anchor* at) noexcept {
    for (;;) {
      node* below = at->child(false);
      if (below == nullptr) below = at->child(true);
      if (below == nullptr) return at;
      at = below;
    }
  }

  static anchor* successor(const node* n) noexcept {
    anchor* const parent = parent_of(n);
    node* const larger = parent->child(true);
    return larger != nullptr && larger != n ? first_below(larger) : parent;
  }

  // The node that the last `depth` bits of `turns` lead to from the root, or null.
  [[nodiscard]] node* crown_node(unsigned depth, size_t turns) const noexcept {
    node* at = head_.child(false);
    while (at != nullptr && depth-- != 0) at = at->child((turns >> depth) % 2 != 0);
    return at;
  }

  // From the child of `top`. Zero if it is too long for a word.
  static uint64_t path_to(const anchor* n, const anchor* top) noexcept {
    uint64_t turns = 0;
    unsigned length = 0;
    for (; parent_of(n) != top; n = parent_of(n), ++length) {
      if (length == 63) return 0;
      turns |= uint64_t{parent_of(n)->child(true) == n} << length;
    }
    return turns | uint64_t{1} << length;
  }

  // The first node that a pass visits at the end of the path, or after that.
  static anchor* follow(node* at, uint64_t path) noexcept {
    if (path == 0) return first_below(at);
    for (int turn = 62 - std::countl_zero(path); turn >= 0; --turn) {
      const bool side = (path >> turn) % 2 != 0;
      node* const below = at->child(side);
      if (below == nullptr) return side ? at : first_below(at);
      at = below;
    }
    return at;
  }

  void mend_crown(bool prune) noexcept {
    this->assert_maintaining();
    for (unsigned depth = crown_depth; depth-- != 0;) {
      for (size_t turns = 0; turns >> depth == 0; ++turns) {
        if (node* const n = crown_node(depth, turns)) mend_in_whole(n, parent_of(n), prune);
      }
    }
  }

  size_t mend_in_whole(anchor* at, const anchor* top, bool prune) noexcept {
    tally done;
    const size_t steps = mend_upwards(at, top, prune, done);
    absorb(done);
    return steps;
  }

  // Mends each node from `at` up to below `top`, and returns the steps taken. A node that is
  // rotated down may still lean, so the climb goes on from there.
  size_t mend_upwards(anchor* at, const anchor* top, bool prune, tally& done) noexcept {
    size_t steps = 0;
    for (unsigned rotations = 0; at != top; ++steps) {
      node* const n = static_cast<node*>(at);
      at = parent_of(n);
      if (prune && remove(n, done)) continue;
      if (node* lowered = rotations < max_rotations ? rebalance(n, done) : nullptr) {
        at = lowered;
        ++rotations;
      } else {
        update_height(n);
      }
    }
    if (top == &head_) {
      const auto height = static_cast<uint8_t>(height_of(head_.child(false)));
      if (height_.load(relaxed) != height) height_.store(height, relaxed);
    }
    return steps;
  }

  // Returns the copy of `n`, or null if it has not been rotated.
  node* rebalance(node* n, tally& done) noexcept {
    const int lean = lean_of(n);
    if (lean >= -1 && lean <= 1) return nullptr;
    const bool side = lean > 0;
    node* const heavy = n->child(side);
    if (lean * lean_of(heavy) < 0 && rotate(heavy, !side, done) == nullptr) return nullptr;
    return rotate(n, side, done);
  }

  // Raises the child on `side`. Maintenance never waits for a node: one in use is left for later.
  node* rotate(node* n, bool side, tally& done) noexcept {
    node* const copy = this->template create<node>(n->key);
    if (copy == nullptr) {
      done.starved = true;
      return nullptr;
    }
    node* const up = n->child(side);
    if (!try_lock_both(n->lock, up->lock)) {
      if constexpr (has_destructors<K, V>) {
        this->garbage().retire(copy->as_garbage());
      } else {
        this->destroy(copy);
      }
      return nullptr;
    }
    node* const inner = up->child(!side);
    node* const outer = n->child(!side);
    copy->take_over(*n);
    if (n->is_claimed()) {
      copy->claimed.store(true, relaxed);
      n->claimed.store(false, relaxed);
    }
    copy->parent = up;
    copy->children[side].store(inner, relaxed);
    copy->children[!side].store(outer, relaxed);
    up->children[!side].store(copy, release);  // Pairs with child().
    replace(n, up);
    up->lock.unlock();
    n->lock.unlock();

    if (inner != nullptr) inner->parent = copy;
    if (outer != nullptr) outer->parent = copy;
    update_height(copy);
    update_height(up);
    ++done.adaptations;
    this->garbage().retire(n->as_garbage());
    return copy;
  }

  bool remove(node* n, tally& done) noexcept {
    if (n->is_live() || !can_remove(n) || !n->lock.try_lock()) return false;
    const bool removable = !n->is_live() && can_remove(n) && !n->is_claimed();
    if (removable) replace(n, n->child(n->child(false) == nullptr));
    n->lock.unlock();
    if (!removable) return false;
    ++done.removals;
    ++done.adaptations;
    this->garbage().retire(n->as_garbage());
    return true;
  }

  // Unlinks `n`, which is locked.
  void replace(node* n, node* heir) noexcept {
    assert_locked(n->lock);
    if (cursor_ == n) cursor_ = successor(n);
    anchor* const parent = parent_of(n);
    if (heir != nullptr) heir->parent = parent;
    parent->children[parent->child(true) == n].store(heir, release);  // Pairs with child().
    n->removed = true;
  }

  anchor head_;  // The root is its smaller child.
  atomic<uint8_t> height_;
  char apart_[cache_line] = {};  // Read by all above, written by maintenance below.
  anchor* cursor_ = nullptr;     // The pass's next node. The head ends it.
  bool prune_ = false;
  bool starved_ = false;

 public:
  uint64_t removals = 0;
  uint64_t adaptations = 0;
};

}  // namespace grain::detail::cf
