// A change to one key of the lock-free skip list.
//
// Each takes effect in one compare-and-swap: of the node's box, or of the link before a new node. A
// node that is not doomed is linked, and is its key's only one, so a swap of its box that succeeds
// has changed the key's present state. A read section, or what it shows at rest, keeps a box's
// address from coming back. An update that meets a doomed node finishes unlinking it, and so waits
// for nobody. skip/lock_free_links.h has the argument for the links.
#pragma once

#include <grain/sync/section_rest.h>
#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/condition.h>
#include <grain/trees/cf/handover.h>
#include <grain/trees/common/change.h>

namespace grain::detail::cf {

template <class Body>
class lock_free_writer {
  using K = typename Body::key_type;
  using V = typename Body::mapped_type;
  using node = typename Body::node;
  using box = typename node::box;
  using position = typename Body::position;

 public:
  explicit lock_free_writer(Body& body) noexcept : body_(body) {}

  // `key` is a K if it may insert, and `value` is not null if it may insert or assign. fn must
  // leave those of an upsert alone. Each try that fails gives an rvalue back, before `key`, which
  // may be a part of it, is read again.
  template <if_absent Absent, if_present Present, class Key, class Source, class Fn>
  GRAIN_INLINE outcome write(const Key& key, const Source* value, Fn& fn,
                             section_rest& rest) noexcept {
    constexpr bool may_spoil_key =
        Absent == if_absent::refuse && (Present == if_present::call || is_predicate<Fn>);
    for (position at = body_.locate(key);;) {
      node* const n = at.match;
      box* now = nullptr;
      outcome done = lost;
      if (n != nullptr && !n->read(now)) {
        body_.finish_unlinking(n);
      } else if (now != nullptr) {
        done = change<Present>(*n, now, value, fn, rest);
      } else if constexpr (Absent == if_absent::refuse) {
        return {status::not_found};
      } else {
        done = insert(at, key, *value);
      }
      if (!is_lost(done)) return done;
      if constexpr (may_spoil_key) {
        at = body_.locate(n->key);
      } else {
        at = body_.locate(key);
      }
    }
  }

 private:
  // Another thread got there first. Every outcome that is ok has an event.
  static constexpr outcome lost{status::ok};
  static bool is_lost(const outcome& done) noexcept {
    return done.result == status::ok && done.what == event::none;
  }

  template <if_present Present, class Source, class Fn>
  GRAIN_INLINE outcome change(node& n, box* now, [[maybe_unused]] const Source* value, Fn& fn,
                              section_rest& rest) noexcept {
    if constexpr (Present == if_present::refuse) {
      return {status::exists};
    } else if constexpr (Present == if_present::erase) {
      return erase(n, now, fn, rest);
    } else {
      box* fresh = nullptr;
      if constexpr (Present == if_present::assign) {
        if (!admits<V>(fn, now->value)) return {status::mismatch};
        fresh = body_.template create<box>(n.key_in(*now), *value);
      } else {
        fresh = body_.template create<box>(n.key_in(*now), std::as_const(now->value));
      }
      if (fresh == nullptr) return {.result = status::no_memory, .met = __builtin_addressof(n.key)};
      if constexpr (Present == if_present::call) {
        (void)rest.keeping(n.address(), now->address(), [&] { return fn(fresh->value); });
      }
      if (n.replace(now, fresh)) {
        body_.garbage().retire(now->as_garbage());
        return {status::ok, event::replaced};
      }
      if constexpr (Present == if_present::assign) give_back(*value, fresh->value);
      body_.discard(fresh);
      return lost;
    }
  }

  template <class Fn>
  GRAIN_INLINE outcome erase(node& n, box* now, Fn& fn,
                             [[maybe_unused]] section_rest& rest) noexcept {
    if constexpr (is_predicate<Fn>) {
      const auto holds = [&] { return fn.predicate(now->value); };
      if (!rest.keeping(n.address(), now->address(), holds)) return {status::mismatch};
    }
    if (!n.replace(now, nullptr)) return lost;
    if constexpr (std::is_same_v<Fn, claim<V>>) {
      *fn.into = {__builtin_addressof(now->value), now->as_garbage()};
    } else {
      if constexpr (!is_predicate<Fn>) fn(std::as_const(now->value));
      body_.garbage().retire(now->as_garbage());
    }
    return {status::ok, event::erased};
  }

  template <class Source>
  outcome insert(const position& at, const K& key, const Source& value) noexcept {
    // An emplace cannot make its value a second time, so it first gets all that it may need.
    constexpr bool is_emplace = is_value_maker<Source> && !is_rvalue<Source>;
    node* fresh = nullptr;
    if (at.match == nullptr || is_emplace) {
      fresh = body_.template create<node>(key);
      if (fresh == nullptr) return {status::no_memory};
    }
    box* const made = body_.template create<box>(key, value);
    outcome done{status::no_memory};
    if (made != nullptr) {
      done = place(at, fresh, made);
      if constexpr (is_emplace) {
        while (is_lost(done)) done = place_again(fresh, made);
      }
      if (done.what == event::none) {
        give_back(value, made->value);
        body_.discard(made);
      }
    }
    if (fresh != nullptr && done.what != event::added) body_.discard(fresh);
    return done;
  }

  // Revives the key's node, or else links `fresh`.
  outcome place(const position& at, node* fresh, box* made) noexcept {
    if (at.match != nullptr) {
      return at.match->replace(nullptr, made) ? outcome{status::ok, event::revived} : lost;
    }
    fresh->begin_with(made);
    if (!body_.try_link(at, fresh)) return lost;
    return {status::ok, event::added, body_.excess(at), fresh};
  }

  GRAIN_COLD outcome place_again(node* fresh, box* made) noexcept {
    const position at = body_.locate(fresh->key);
    box* now = nullptr;
    if (at.match != nullptr && !at.match->read(now)) {
      body_.finish_unlinking(at.match);
      return lost;
    }
    return now != nullptr ? outcome{status::exists} : place(at, fresh, made);
  }

  Body& body_;
};

}  // namespace grain::detail::cf
