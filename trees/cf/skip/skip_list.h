// The contention-friendly skip list: a doubly linked list of nodes, under an index of index items.
//
// An update links a node into the list, under the lock of the node before. The one thread that
// maintains that part of the list unlinks dead nodes, once they have no index items. skip_index.h
// says why a search needs no lock.
//
// A node's `prev` is written by the holder of its predecessor's lock. It may lag an insert, so a
// backward walk goes forward again from there.
//
// Under a lock-free policy, lock_free_links.h links and unlinks nodes instead.
#pragma once

#include <grain/trees/cf/skip/lock_free_links.h>
#include <grain/trees/cf/skip/skip_index.h>
#include <grain/trees/container.h>

namespace grain::detail::cf {

template <class Order, class V, class Alloc, class Policy>
using skip_list_base =
    std::conditional_t<Policy::lock_free, lock_free_links<Order, V, Alloc, Policy>,
                       skip_index<Order, V, Alloc, Policy>>;

template <class Order, class V, class Alloc, class Policy>
class skip_list : public skip_list_base<Order, V, Alloc, Policy> {
  using K = typename Order::key_type;
  using index = skip_list_base<Order, V, Alloc, Policy>;
  using index::as_node;
  using index::head_;
  using index::starved_;
  using typename index::anchor;

 public:
  using index::index;
  using index::order;
  using typename index::node;
  using typename index::position;
  using part = region<node*>;

  skip_list(skip_list&& other) noexcept
      : index(std::move(other)),
        cursor_(std::exchange(other.cursor_, nullptr)),
        prune_(other.prune_),
        may_drop_(other.may_drop_) {}

  template <class Key>
  GRAIN_INLINE position locate(const Key& key) noexcept {
    const auto passes = [&](const K& other) { return !order.less(key, other); };
    // Stopping at the key itself saves a look at the node after it.
    return this->seek(passes, [&](const K& passed) { return !order.less(passed, key); });
  }

  // Finds each key's node, or null.
  template <class Group>
  void locate_group(const Group& keys, node** matches) noexcept {
    const auto passes = [&](size_t i, const K& other) { return !order.less(keys[i], other); };
    anchor* starts[Group::capacity];
    this->template descend_group<Group::capacity>(keys.size(), passes, starts);
    for (size_t i = 0; i < keys.size(); ++i) {
      position at{nullptr, starts[i], nullptr, nullptr, 0};
      this->seek_in_list(
          at, [&](const K& other) { return passes(i, other); },
          [&](const K& passed) { return !order.less(passed, keys[i]); });
      matches[i] = at.match;
    }
  }

  // False if the position has changed, or else if fill(), the last step before the link, is.
  template <class Fill>
  bool link(const position& at, node* fresh, section_rest& rest, Fill fill) noexcept {
    fresh->before.store(at.last, relaxed);
    fresh->after.store(at.next, relaxed);
    lock_at_rest(rest, *at.last, at.next);
    const bool vacant = !at.last->removed && at.last->next() == at.next && fill();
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
  [[nodiscard]] size_t excess(const position& at) const noexcept {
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
      for (node* n = this->seek(behind, never).next; n != nullptr && visit(n);) n = n->next();
    } else {
      anchor* at = this->seek([&](const K& key) { return !behind(key); }, never).last;
      while (at != &head_ && visit(as_node(at))) at = predecessor(as_node(at));
    }
  }

  static bool can_remove(const node*) noexcept { return true; }

  // A hint, unless the crown is kept from changing.
  [[nodiscard]] size_t region_of(const node* n) const noexcept {
    const auto* const segment = this->segment_of(n);
    return segment != nullptr ? segment->region.load(relaxed) : in_crown;
  }

  // These two need the lock of region `i`.

  // Mends the index above a linked node. False if the crown needs mending too.
  bool mend_in(size_t /*i*/, part& own, node* n, bool remove_it) noexcept {
    assert_locked(own.lock);
    auto* const segment = this->segment_of(n);
    if (segment->owner == n) return false;
    if (remove_it) step_past(own.place, n);
    size_t span = remove_it ? 1 : 0;
    this->mend_segment(segment, n, span, true, own.done, unlinker());
    return !index::is_too_long(segment);
  }

  // Returns whether the pass has finished the region.
  bool advance_in(size_t i, part& own, size_t budget) noexcept {
    assert_locked(own.lock);
    while (own.place != nullptr) {
      auto* const segment = this->segment_of(own.place);
      if (segment->region.load(relaxed) != i) break;
      if (budget == 0) return false;
      if (segment->owner == own.place) own.place = own.place->next();
      if (own.place == index::end_of(segment)) continue;
      own.place = this->mend_segment(segment, own.place, budget, prune_, own.done, unlinker());
    }
    return true;
  }

  // The rest needs the whole.

  // With `deals`, the open pass starts again in each region. Otherwise the place of each that is
  // `pending` is kept inside it, since another region's thread would not keep that node for it.
  void draw_regions(part* all, uint64_t pending, bool deals) noexcept {
    cursor_ = nullptr;
    const auto is_open = [&](size_t i) {
      return (pending >> i) % 2 != 0 && all[i].place != nullptr;
    };
    this->number_segments([&](size_t i, node* first) {
      if (deals || (is_open(i) && order.less(all[i].place->key, first->key))) all[i].place = first;
      if (i != 0 && is_open(i - 1) && !order.less(all[i - 1].place->key, first->key)) {
        all[i - 1].place = nullptr;
      }
    });
  }

  // For a node that is about to be unlinked.
  static void step_past(node*& place, const node* n) noexcept {
    if (place == n) place = n->next();
  }

  // The crown holds nothing that could be out of date.
  static void refresh_crown() noexcept {}
  void sweep_crown() noexcept { this->mend_crown(prune_, unlinker()); }

  [[nodiscard]] bool prunes() const noexcept { return prune_; }

  // Mends the index above a linked node.
  void mend_at(node* n, bool remove_it) noexcept {
    this->assert_maintaining();
    mend(n, remove_it ? 1 : 0, true);
  }

  void begin_sweep(bool prune) noexcept {
    prune_ = prune;
    starved_ = false;
    may_drop_ = true;
    cursor_ = head_.next();
  }

  progress advance(size_t budget) noexcept {
    this->assert_maintaining();
    if (this->clear_debris(budget)) return progress::more;
    if (cursor_ != nullptr) cursor_ = mend(cursor_, budget, prune_);
    if (cursor_ != nullptr) return progress::more;
    if (starved_) {
      begin_sweep(prune_);
      return progress::stalled;
    }
    const size_t nodes = surplus(this->count().added, this->removals);
    if (!may_drop_ || !this->is_too_dense(nodes)) return progress::done;
    this->drop_level();
    begin_sweep(prune_);
    may_drop_ = false;
    return progress::more;
  }

  // Calls fn(node*), which may destroy it, for each node.
  template <class Fn>
  void for_each_node(Fn fn) noexcept {
    for (node* n = head_.next(); n != nullptr;) fn(std::exchange(n, n->next()));
  }

  void forget_nodes() noexcept { head_.after.store(nullptr, relaxed); }

  [[nodiscard]] bool links_agree() noexcept {
    if (Policy::lock_free) return this->levels_agree();
    for (anchor* at = &head_; node* const n = at->next(); at = n) {
      if (n->prev() == at || !at->lock.try_lock()) continue;  // An insert may be half-way.
      const bool agrees = at->next() != n || n->prev() == at;
      at->lock.unlock();
      if (!agrees) return false;
    }
    return this->levels_agree();
  }

 private:
  anchor* predecessor(const node* of) noexcept {
    if constexpr (Policy::lock_free) return this->just_before(of).last;
    anchor* at = of->prev();
    for (node* n = at->next(); n != of && n != nullptr && order.less(n->key, of->key);) {
      at = n;
      n = n->next();
    }
    return at;
  }

  node* mend(node* from, size_t span, bool prune) noexcept {
    return index::mend(from, span, prune, unlinker());
  }

  auto unlinker() noexcept {
    return [this](node* dead, tally& done) { unlink(dead, done); };
  }

  void unlink(node* n, tally& done) noexcept {
    if constexpr (Policy::lock_free) {
      if (!this->try_unlink(n)) return;
    } else {
      if (!try_unlink_locking(n)) return;
    }
    if (cursor_ == n) cursor_ = n->next();
    ++done.removals;
    ++done.adaptations;
    this->garbage().retire(n->as_garbage());
  }

  // Maintenance never waits for a node: one in use is left for later.
  bool try_unlink_locking(node* n) noexcept {
    anchor* const last = n->prev();
    if (!try_lock_both(last->lock, n->lock)) return false;
    const bool removable = last->next() == n && !n->is_live() && !n->is_claimed();
    node* const next = n->next();
    if (removable) {
      if (next != nullptr) next->before.store(last, release);  // Pairs with prev().
      last->after.store(next, release);                        // Pairs with next().
      n->removed = true;
    }
    n->lock.unlock();
    last->lock.unlock();
    return removable;
  }

  node* cursor_ = nullptr;  // The pass's next node.
  bool prune_ = false;
  bool may_drop_ = false;
};

}  // namespace grain::detail::cf
