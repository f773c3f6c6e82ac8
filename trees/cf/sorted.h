// What the tree and the skip list share: the calls on one key, scans, and when a pass is due.
//
// An update searches without a lock, then locks one node. If that node has been unlinked, or its
// link has changed, the update starts again; and so it does after waiting for a transaction that
// has claimed the node. An update that would change nothing is a lookup.
// Under a lock-free policy, lock_free_writer.h makes the updates instead.
//
// Every call here but discard_all() needs a read section.
#pragma once

#include <grain/lib/optional.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/condition.h>
#include <grain/trees/cf/divided.h>
#include <grain/trees/cf/handover.h>
#include <grain/trees/cf/item.h>
#include <grain/trees/cf/lock_free_writer.h>
#include <grain/trees/cf/transactor.h>
#include <grain/trees/cf_shape.h>
#include <grain/trees/common/change.h>
#include <grain/trees/common/requirements.h>
#include <grain/trees/container.h>
#include <grain/trees/keys/key_order.h>

namespace grain::detail::cf {

template <template <class, class, class, class> class Layout, class K, class V, class Compare,
          class Alloc, class Policy>
class sorted : public divided<Layout<key_order<K, Compare>, V, Alloc, Policy>, Policy> {
  static_assert(check_ordered_map_types<K, V, Compare, Alloc>());
  using order_type = key_order<K, Compare>;
  using layout = divided<Layout<order_type, V, Alloc, Policy>, Policy>;
  using node = typename layout::node;
  using box = typename node::box;
  friend lock_free_writer<sorted>;
  friend transactor<sorted>;

 public:
  using key_type = K;
  using mapped_type = V;
  using key_function = Compare;
  using allocator_type = Alloc;
  using policy = Policy;
  static constexpr bool is_sorted = true;
  static constexpr bool is_lock_free = Policy::lock_free;

  constexpr sorted(const Compare& compare, const Alloc& alloc) noexcept
      : layout(order_type(compare), alloc) {}

  sorted(sorted&& other) noexcept
      : layout(std::move(other)),
        added_before_(std::exchange(other.added_before_, 0)),
        erased_before_(std::exchange(other.erased_before_, 0)) {
    board_.take_over(
        other.board_);  // NOLINT(bugprone-use-after-move): the base took only its part.
  }

  // Empties a map that no other thread is using, and returns whether it had any node.
  bool discard_all() noexcept {
    bool any = false;
    this->free_index();
    this->for_each_node([&](node* n) {
      any = true;
      discard_with_item(n);
    });
    this->forget_nodes();
    this->forget_maintenance();
    board_.deallocate(this->allocator());
    added_before_ = erased_before_ = 0;
    return any;
  }

  template <class Q>
  static GRAIN_INLINE decltype(auto) as_key(const Q& key) {
    return order_type::as_key(key);
  }

  // Calls fn(key, value) if the key is present, and returns whether it is.
  template <class Key, class Fn, class Rest>
  GRAIN_INLINE bool read(const Key& key, Fn fn, Rest&& rest) noexcept {
    assert_in_read_section();
    const node* const n = this->locate(key).match;
    return n != nullptr && peek(*n, fn, rest);
  }

  // Calls fn(i, value) for each keys[i] that is present, in order.
  template <class Group, class Fn>
  void read_group(const Group& keys, section_rest& rest, Fn fn) noexcept {
    assert_in_read_section();
    node* matches[Group::capacity];
    this->locate_group(keys, matches);
    for (size_t i = 0; i < keys.size(); ++i) {
      if (matches[i] != nullptr) matches[i]->prefetch_value();
    }
    bool are_stale = false;
    for (size_t i = 0; i < keys.size(); ++i) {
      if (matches[i] == nullptr) continue;
      const node* const n = are_stale ? this->locate(keys[i]).match : matches[i];
      if (n != nullptr && peek(
                              *n, [&](const K&, const V& value) { fn(i, value); }, rest)) {
        are_stale = rest.must_start_over() || are_stale;
      }
    }
  }

  template <class Lo, class Hi>
  [[nodiscard]] size_t estimate_count(const Lo& lo, const Hi& hi) noexcept {
    assert_in_read_section();
    return this->estimate([&](const K& key) { return this->order.less(key, lo); },
                          [&](const K& key) { return this->order.less(hi, key); });
  }

  template <if_absent Absent, if_present Present, class Key, class Source, class Fn>
  requires is_lock_free GRAIN_INLINE outcome write(const Key& key, const Source* value, Fn& fn,
                                                   section_rest& rest)
  noexcept {
    assert_in_read_section();
    return lock_free_writer<sorted>(*this).template write<Absent, Present>(key, value, fn, rest);
  }

  // `key` is a K if it may insert, and `value` is not null if it may insert or assign. It reads
  // neither once it has called fn. A value maker is called under the lock, when nothing can fail.
  template <if_absent Absent, if_present Present, class Key, class Source, class Fn>
  GRAIN_INLINE outcome write(const Key& key, const Source* value, Fn& fn,
                             section_rest& rest) noexcept {
    assert_in_read_section();
    for (;;) {
      const auto at = this->locate(key);
      node* const n = at.match;
      const bool live = n != nullptr && n->is_present(board_);
      if (!live && Absent == if_absent::refuse) return {status::not_found};
      if (live && Present == if_present::refuse) return {status::exists};
      if (n != nullptr) {
        box* old = nullptr;
        outcome done{};
        lock_at_rest(rest, *n);
        const bool is_free = !n->removed && !n->is_claimed();
        const auto write_it = [&]() GRAIN_INLINE_LAMBDA {
          return write_held<Absent, Present>(*n, key, value, fn, old);
        };
        // Nothing of a node that is linked and locked can be retired by another thread.
        constexpr bool calls_back = Present == if_present::call || is_predicate<Fn>;
        if (is_free) done = calls_back ? rest.during(write_it) : write_it();
        n->lock.unlock();
        if (old != nullptr) {
          this->garbage().retire(old->as_garbage());
          if (done.what == event::none) done.what = event::replaced;
        }
        done.met = __builtin_addressof(n->key);
        if (is_free) return done;
        await_unclaimed(rest, *n);
      } else if constexpr (is_value_maker<Source>) {  // NOLINT(bugprone-branch-clone)
        const optional<outcome> done = link_and_make(at, key, *value, rest);
        if (done) return *done;
      } else if constexpr (Absent == if_absent::insert) {
        node* const fresh = create_with_item(key, *value);
        if (fresh == nullptr) return {status::no_memory};
        if (this->link(at, fresh, rest, [] { return true; })) {
          return {status::ok, event::added, this->excess(at), fresh};
        }
        discard_with_item(fresh);
      }
    }
  }

  // Calls visit(key, value) until it returns false, and on_dead(node*) for removable nodes far into
  // a run of dead ones. Each bound is a key or `unbounded`; Strict leaves `from` out.
  template <direction Way, bool Strict, class From, class To, class Visit, class OnDead>
  void scan(const From& from, const To& to, Visit& visit, section_rest& rest,
            OnDead on_dead) noexcept {
    assert_in_read_section();
    const node* passed = nullptr;  // Where it starts over, which the section shows.
    const auto behind = [&](const K& key) {
      if (passed != nullptr) return !precedes<Way>(passed->key, key);
      if constexpr (std::is_same_v<From, unbounded>) {
        return false;
      } else {
        return Strict ? !precedes<Way>(from, key) : precedes<Way>(key, from);
      }
    };
    size_t dead_run = 0;
    for (bool starts_over = true; std::exchange(starts_over, false);) {
      this->template walk<Way>(behind, [&](node* n) {
        if constexpr (!std::is_same_v<To, unbounded>) {
          if (precedes<Way>(to, n->key)) return false;
        }
        bool going = true;
        if (peek(
                *n, [&](const K& key, const V& value) { going = visit(key, value); }, rest)) {
          dead_run = 0;
          starts_over = going && rest.must_start_over();
          if (starts_over) passed = n;
        } else if (++dead_run > 2 * Policy::slack && layout::can_remove(n)) {
          on_dead(n);
        }
        return going && !starts_over;
      });
    }
  }

  void dispose(qsbr::node* garbage) noexcept {
    retirable* const object = retirable::from(garbage);
    if (object->what == kind::node) return this->destroy(static_cast<node*>(object));
    if (object->what == kind::box) return this->destroy(static_cast<box*>(object));
    if (object->what == kind::commit)
      return static_cast<commit*>(object)->destroy(this->allocator());
    this->dispose_index(object);
  }

  // The next two need the maintenance lock, and the rest the whole.

  // A pass costs a step for each node, so it takes changes in proportion to make one due.
  [[nodiscard]] bool is_due(const counts& now) const noexcept {
    this->assert_maintaining();
    const size_t nodes = nodes_in(now);
    const auto many = [&](size_t changes, size_t share) {
      return changes >= Policy::min_changes && changes > nodes / share;
    };
    return many(surplus(now.added, added_before_), 4) ||
           (too_many_dead(now) && many(surplus(now.erased, erased_before_), 16));
  }

  // Whether a pass might find nodes to free.
  [[nodiscard]] bool may_hold_spare_memory(const counts& now) const noexcept {
    return now.erased != erased_before_ && nodes_in(now) > now.live;
  }

  void begin_pass(const counts& now, bool thorough) noexcept {
    this->assert_maintaining();
    const bool prune = thorough || too_many_dead(now);
    added_before_ = now.added;
    if (prune) erased_before_ = now.erased;
    this->begin_sweep(prune);
  }

  void describe(cf_shape& shape) noexcept {
    this->assert_maintaining();
    this->for_each_node([&](node* n) { ++(n->is_live() ? shape.items : shape.dead_nodes); });
    this->measure(shape);
  }

  [[nodiscard]] bool check() noexcept {
    this->assert_maintaining();
    if (!this->links_agree()) return false;
    size_t linked = 0;
    this->for_each_node([&](node*) { ++linked; });
    size_t in_order = 0;
    const node* last = nullptr;
    const auto count = [&](node* n) {
      if (n->removed || (last != nullptr && !this->order.less(last->key, n->key))) return false;
      last = n;
      ++in_order;
      return true;
    };
    this->template walk<direction::ascending>([](const K&) { return false; }, count);
    return in_order >= linked;  // Inserts may go on meanwhile.
  }

 private:
  // Calls fn(key, value) if the node has an item, and returns whether it has.
  template <class Fn, class Rest>
  GRAIN_INLINE bool peek(const node& n, Fn&& fn, Rest& rest) noexcept {
    return n.show(n.look(board_), fn, rest);
  }

  template <direction Way, class A, class B>
  [[nodiscard]] GRAIN_INLINE bool precedes(const A& a, const B& b) const noexcept {
    return Way == direction::ascending ? this->order.less(a, b) : this->order.less(b, a);
  }

  template <if_absent Absent, if_present Present, class Key, class Source, class Fn>
  GRAIN_INLINE outcome write_held(node& n, const Key& key, const Source* value, Fn& fn,
                                  box*& old) noexcept {
    assert_locked(n.lock);
    if (!n.is_live()) {
      if constexpr (Absent == if_absent::refuse) {
        return {status::not_found};
      } else {
        if (!n.put(*this, key, *value, old)) return {status::no_memory};
        return {status::ok, event::revived};
      }
    }
    if constexpr (Present == if_present::refuse) {
      return {status::exists};
    } else if constexpr (Present == if_present::assign) {
      bool admitted = true;
      if constexpr (!std::is_same_v<Fn, ignore_value>) {
        n.show(n.held(), [&](const K&, const V& now) { admitted = admits(fn, now); });
      }
      if (!admitted) return {status::mismatch};
      return {n.put(*this, n.key, *value, old) ? status::ok : status::no_memory};
    } else if constexpr (Present == if_present::erase) {
      return erase_held(n, fn, old);
    } else {
      return {n.change(*this, fn, old)};
    }
  }

  template <class Fn>
  GRAIN_INLINE outcome erase_held(node& n, Fn& fn, box*& old) noexcept {
    if constexpr (is_predicate<Fn>) {
      bool admitted = false;
      n.show(n.held(), [&](const K&, const V& now) { admitted = fn.predicate(now); });
      if (!admitted) return {status::mismatch};
    } else if constexpr (!std::is_same_v<Fn, claim<V>>) {
      n.show(n.held(), [&](const K&, const V& last) { fn(last); });
    }
    n.erase(old);
    if constexpr (std::is_same_v<Fn, claim<V>>) {
      *fn.into = {__builtin_addressof(old->value), old->as_garbage()};
      old = nullptr;
    }
    return {status::ok, event::erased};
  }

  // Empty if the position has changed.
  template <class Position, class Maker>
  optional<outcome> link_and_make(const Position& at, const K& key, const Maker& maker,
                                  section_rest& rest) noexcept {
    node* const fresh = this->template create<node>(key);
    if (fresh == nullptr) return outcome{status::no_memory};
    bool has_memory = true;
    const auto fill = [&] {
      box* none = nullptr;
      has_memory = fresh->put(*this, key, maker, none);
      return has_memory;
    };
    if (this->link(at, fresh, rest, fill)) {
      return outcome{status::ok, event::added, this->excess(at), fresh};
    }
    discard(fresh);
    if (!has_memory) return outcome{status::no_memory};
    return {};
  }

  node* create_with_item(const K& key, const V& value) noexcept {
    node* const fresh = this->template create<node>(key);
    box* none = nullptr;
    if (fresh == nullptr || fresh->put(*this, key, value, none)) return fresh;
    discard(fresh);
    return nullptr;
  }

  // These two are for what no other thread can reach.

  template <class Object>
  void discard(Object* object) noexcept {
    if constexpr (has_destructors<K, V>) {
      this->garbage().retire(object->as_garbage());
    } else {
      this->destroy(object);
    }
  }

  void discard_with_item(node* n) noexcept {
    box* old = nullptr;
    n->erase(old);
    if (old != nullptr) discard(old);
    discard(n);
  }

  [[nodiscard]] size_t nodes_in(const counts& now) const noexcept {
    return surplus(now.added, this->all_removals());
  }

  [[nodiscard]] bool too_many_dead(const counts& now) const noexcept {
    return uint64_t{surplus(nodes_in(now), now.live)} * 100 >
           uint64_t{now.live} * Policy::dead_percent;
  }

  uint64_t added_before_ = 0;   // The last pass.
  uint64_t erased_before_ = 0;  // The last pass that removed nodes.
  commit_board board_;
};

}  // namespace grain::detail::cf
