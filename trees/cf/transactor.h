// Runs one transaction on a tree or a skip list.
//
// 1. It claims the node of each key, in ascending order, and links a dead one for a key that has
//    none. Whoever would change or claim a claimed node waits, so its item stays as it is. Lookups
//    ignore claims. Maintenance does not remove such a node, and a rotation's copy takes the claim.
// 2. It calls the function, under no lock and with its section at rest, and allocates all that it
// needs.
// 3. It locks the nodes that change, so that they stay linked, and marks each with its seat on the
//    board. Then it shows its changes in that seat. That one store is when it takes effect.
// 4. It writes each change into its node, which clears the mark, and leaves the seat. Only then
//    does it unlock the nodes and give up its claims.
//
// With one change, the write is the moment, and it needs no board.
//
// So a node's own content is its key's state, except while the board shows a change to that node,
// and nothing is written into a node that is not the state by then. A lookup that finds no mark
// reads the node. One that finds a mark looks at the seat once. A change that it finds there is the
// state at that moment. If it finds none, then the node's content was the state at some moment
// since it saw the mark, and it reads the node after all. It neither waits nor tries again.
//
// Marks come before the showing, and new contents after it. So whoever has seen one change, in
// either place, finds each other node either written, or marked with the change still shown.
//
// Claims are taken in order, and the holder of a node's lock waits for no claim. In step 3 it waits
// for the locks of nodes that it has claimed, whose holders wait for no other. So none of this can
// deadlock.
#pragma once

#include <grain/sync/section_rest.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/item.h>
#include <grain/trees/cf/named_keys.h>
#include <grain/trees/common/callback.h>
#include <grain/trees/common/transaction.h>

namespace grain::detail::cf {

template <class Body>
class transactor {
  using K = typename Body::key_type;
  using V = typename Body::mapped_type;
  using node = typename Body::node;
  using keys_type = named_keys<typename Body::order_type, V, typename Body::allocator_type>;
  using slot = typename keys_type::slot;
  using intent = typename keys_type::intent;

 public:
  using view = transaction<K, V, keys_type>;

  template <class Range>
  transactor(Body& body, const Range& range) noexcept
      : body_(body), keys_(body.order, body.allocator(), range) {}

  // Call it once. enter() opens a read section. In one, it calls relieve(node, excess) for each new
  // node that has landed in a bad spot.
  template <class Fn, class Enter, class Relieve>
  status run(Fn& fn, Enter enter, Relieve relieve) noexcept {
    if (!keys_.has_room()) return status::no_memory;
    slot* const* claimed = keys_.begin();
    while (claimed != keys_.end() && claim(**claimed, enter, relieve)) ++claimed;
    // Those who wait for its claims are in read sections, so the function must be in one too. Then
    // it panics if it waits for a grace period.
    const auto online = enter();
    section_rest rest(online);
    status result = status::no_memory;
    if (claimed == keys_.end()) {
      view named(keys_);
      const bool commits = rest.keeping(nullptr, nullptr, [&] { return keeps_going(fn, named); });
      result = commits ? prepare() : status::mismatch;
    }
    if (result == status::ok) apply(rest);
    for (slot* const* each = keys_.begin(); each != claimed; ++each) {
      if (!(*each)->changes) give_up(lock_claimed(**each, rest));
    }
    return result;
  }

  // Calls note(event) for all that run() did.
  template <class Note>
  void report(Note note) const noexcept {
    for (const slot* item : keys_) {
      const bool is_live = item->changes ? item->after.live : item->before.live;
      if (item->is_added) note(event::added);
      if (!is_live && (item->is_added || item->changes)) {
        note(event::erased);
      } else if (item->changes && !item->is_added) {
        note(item->before.live ? event::replaced : event::revived);
      }
    }
  }

 private:
  // False if memory has run out.
  template <class Enter, class Relieve>
  bool claim(slot& item, Enter& enter, Relieve& relieve) noexcept {
    for (bool is_claimed = false; !is_claimed;) {
      const auto online = enter();
      section_rest rest(online);
      const auto at = body_.locate(item.key);
      if (node* const n = at.match) {
        lock_at_rest(rest, *n);
        is_claimed = !n->removed && !n->is_claimed();
        if (is_claimed) {
          n->claimed.store(true, relaxed);
          item.before = n->held();
        }
        n->lock.unlock();
        if (!is_claimed) await_unclaimed(rest, *n);
        continue;
      }
      node* const fresh = body_.template create<node>(item.key);
      if (fresh == nullptr) return false;
      fresh->claimed.store(true, relaxed);
      is_claimed = item.is_added = body_.link(at, fresh, rest, [] { return true; });
      if (!is_claimed) {
        body_.discard(fresh);
      } else if (const size_t excess = body_.excess(at); excess != 0) {
        relieve(fresh, excess);
      }
    }
    // The claim keeps the box, and so this needs no read section.
    if (item.before.live) node::copy_value(item.before, item.value);
    return true;
  }

  status prepare() noexcept {
    size_t changes = 0;
    for (slot* item : keys_) {
      if (item->wanted == intent::none || (!item->value && !item->before.live)) continue;
      if (item->value && !node::make(body_, item->before, item->key, *item->value, item->after)) {
        return abandon();
      }
      item->changes = true;
      ++changes;
    }
    if (changes < 2) return status::ok;
    shown_ = commit::create(body_.allocator(), changes);
    return shown_ != nullptr ? status::ok : abandon();
  }

  status abandon() noexcept {
    for (slot* item : keys_) {
      if (auto* const made = node::box_in(item->after)) body_.discard(made);
      item->changes = false;
    }
    return status::no_memory;
  }

  void apply(section_rest& rest) noexcept {
    const auto for_each_change = [&](auto fn) {
      for (slot* item : keys_) {
        if (item->changes) fn(*item, static_cast<node*>(item->node));
      }
    };
    for_each_change([&](slot& item, node*) { item.node = &lock_claimed(item, rest); });
    uint16_t seat = 0;
    if (shown_ != nullptr) {
      for_each_change([&](slot& item, node* n) { shown_->add(n, item.after); });
      shown_->sort();
      seat = body_.board_.take_seat(body_.allocator());
      for_each_change([&](slot&, node* n) { n->mark(seat); });
      body_.board_.show(seat, shown_);
    }
    for_each_change([&](slot& item, node* n) { n->settle(item.after); });
    if (shown_ != nullptr) {
      body_.board_.leave_seat(seat);
      body_.garbage().retire(shown_->as_garbage());
    }
    for_each_change([&](slot& item, node* n) {
      give_up(*n);
      if (auto* const old = node::box_in(item.before)) body_.garbage().retire(old->as_garbage());
    });
  }

  // A rotation may have put a copy in the place of the node that was claimed.
  GRAIN_NOINLINE node& lock_claimed(const slot& item, section_rest& rest) noexcept {
    for (;;) {
      node& n = *body_.locate(item.key).match;
      lock_at_rest(rest, n);
      if (!n.removed) return n;
      n.lock.unlock();
    }
  }

  static void give_up(node& n) noexcept {
    n.claimed.store(false, relaxed);
    n.lock.unlock();
  }

  Body& body_;
  keys_type keys_;
  commit* shown_ = nullptr;
};

}  // namespace grain::detail::cf
