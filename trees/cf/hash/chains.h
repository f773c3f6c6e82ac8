// The nodes of the hash table, and the edits of one bucket's chain of them. See bucket.h.
//
// Edits and resizes copy nodes. So a value that is more than plain bytes lies in a box, which all
// copies of its node share. No node owns it: the update that erases or replaces the item retires
// it.
#pragma once

#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/handover.h>
#include <grain/trees/cf/hash/bucket.h>
#include <grain/trees/cf/hash/key_hasher.h>
#include <grain/trees/cf/item.h>

#include <utility>

namespace grain::detail::cf {

enum class edit { made, lost_race, no_memory };

// The start of all that the hash table retires.
struct alignas(bucket::node_alignment) chain_link : qsbr::node {
  // No node lies at this address.
  static chain_link* box_mark() noexcept { return reinterpret_cast<chain_link*>(uintptr_t{1}); }

  atomic<chain_link*> after;  // A table's points at itself, and a box's is box_mark().
};

template <class K, class V, class Hash, class Alloc>
class chains : public arena<Alloc> {
  static constexpr bool stores_code = !(std::is_scalar_v<K> && std::is_same_v<Hash, hash>);

 public:
  using hasher = key_hasher<K, Hash>;

  static constexpr bool boxes_values =
      !(is_plain_bytes<V> && std::is_trivially_move_constructible_v<V>);

  struct box : chain_link {
    template <class Source>
    box(std::in_place_t, const Source& v) noexcept : value(produce(v)) {
      this->after.store(box_mark(), relaxed);
    }

    V value;
  };

  struct node : chain_link {
    template <class Source>
    node(uint64_t hashed, const K& k, const Source& v) noexcept
        : code(hashed), key(k), held(produce(v)) {}

    [[nodiscard]] GRAIN_INLINE V& value() noexcept {
      if constexpr (boxes_values) {
        return held->value;
      } else {
        return held;
      }
    }

    // Returns fn(), which the section calls at rest.
    template <class Rest, class Fn>
    GRAIN_INLINE auto kept_during(Rest& rest, Fn&& fn) noexcept {
      const qsbr::node* its_box = nullptr;
      if constexpr (boxes_values) its_box = held;
      return rest.keeping(static_cast<const qsbr::node*>(this), its_box, fn);
    }

    [[nodiscard]] GRAIN_INLINE node* next() const noexcept {
      return static_cast<node*>(this->after.load(acquire));  // Pairs with the release in splice().
    }

    [[no_unique_address]] const std::conditional_t<stores_code, uint64_t, nothing> code;
    const K key;
    [[no_unique_address]] std::conditional_t<boxes_values, box*, V> held;
  };

  constexpr chains(const Hash& function, const Alloc& alloc) noexcept
      : arena<Alloc>(alloc), hash_of(function) {}

  chains(chains&& other) noexcept : arena<Alloc>(std::move(other)), hash_of(other.hash_of) {}

  template <class Key>
  static GRAIN_INLINE node* search(node* n, uint64_t code, const Key& key,
                                   size_t& length) noexcept {
    for (; n != nullptr; n = n->next(), ++length) {
      if constexpr (stores_code) {
        if (n->code != code) continue;
      }
      if (hasher::equal(n->key, key)) break;
    }
    return n;
  }

  uint64_t code_of(const node* n) const noexcept {
    if constexpr (stores_code) {
      return n->code;
    } else {
      return hash_of(n->key);
    }
  }

  bool is_within(const node* n, uint64_t lo, uint64_t hi) const noexcept {
    return code_of(n) - lo <= hi - lo;
  }

  // Null if memory has run out. The value is made last.
  template <class Source>
  GRAIN_INLINE node* create_item(uint64_t code, const K& key, const Source& value) noexcept {
    if constexpr (boxes_values) {
      void* const block = this->allocator().allocate(sizeof(box), alignof(box));
      if (block == nullptr) return nullptr;
      node* const fresh = this->template create<node>(code, key, nullptr);
      if (fresh != nullptr) {
        fresh->held = ::new (block) box(std::in_place, value);
      } else {
        this->allocator().deallocate(block, sizeof(box), alignof(box));
      }
      return fresh;
    } else {
      return this->template create<node>(code, key, value);
    }
  }

  // It does not look into the box, which may be gone if `n` is a resize's copy.
  node* copy_of(const node* n) noexcept {
    return this->template create<node>(code_of(n), n->key, n->held);
  }

  static GRAIN_INLINE bool push(bucket::attempt& change, node* fresh) noexcept {
    fresh->after.store(change.first<node>(), relaxed);
    return change.commit(fresh);
  }

  // False if it must be tried again.
  GRAIN_INLINE bool erase(bucket::attempt& change, node* victim) noexcept {
    const edit tried = splice(change, victim, nullptr);
    if (tried == edit::no_memory) change.commit_guarded();
    return tried == edit::made;
  }

  // Takes `victim` out of the chain, and puts `fresh` there unless it is null.
  edit splice(bucket::attempt& change, node* victim, node* fresh) noexcept {
    node* const first = change.first<node>();
    node* const beyond = victim->next();
    if (fresh != nullptr) fresh->after.store(beyond, relaxed);
    node* const rest = fresh != nullptr ? fresh : beyond;
    if (change.holds() && victim != first) {
      node* before = first;
      while (before->next() != victim) before = before->next();
      before->after.store(rest, release);  // Pairs with the acquire in next().
      this->garbage().retire(victim);
      return edit::made;
    }
    node* front = rest;
    // It can miss the victim if the bucket has become guarded, and then the commit fails.
    for (const node* n = first; n != victim && n != nullptr; n = n->next()) {
      node* const copy = copy_of(n);
      if (copy == nullptr) {
        discard_chain(front, rest);
        return edit::no_memory;
      }
      copy->after.store(std::exchange(front, copy), relaxed);
    }
    if (!change.commit(front)) {
      discard_chain(front, rest);
      return edit::lost_race;
    }
    retire_chain(first, beyond);
    return edit::made;
  }

  // For the update that has taken the item out.
  GRAIN_INLINE void retire_value([[maybe_unused]] const node* n) noexcept {
    if constexpr (boxes_values) this->garbage().retire(n->held);
  }

  // These three are for what no other thread can reach.

  template <class Object>
  void discard(Object* n) noexcept {
    if constexpr (has_destructors<K, V>) {
      this->garbage().retire(n);
    } else {
      this->destroy(n);
    }
  }

  void discard_item(node* n) noexcept {
    if constexpr (boxes_values) discard(n->held);
    discard(n);
  }

  void discard_chain(node* n, const node* end) noexcept {
    while (n != end) discard(std::exchange(n, n->next()));
  }

  void retire_chain(node* n, const node* end) noexcept {
    if (n == end) return;
    auto& list = this->garbage();
    while (n != end) list.retire(std::exchange(n, n->next()));
  }

  [[no_unique_address]] hasher hash_of;
};

}  // namespace grain::detail::cf
