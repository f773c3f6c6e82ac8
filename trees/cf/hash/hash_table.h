// The contention-friendly hash table: its lookups, updates and scans. resizing_table.h adds the
// maintenance.
//
// Each update is one compare-and-swap of a bucket (see bucket.h), so a lookup's first load gives it
// the whole bucket as of one moment. Read sections keep an address from coming back as another
// node. A bucket holds a range of hashes, by their high bits; once it is moved, they are in the
// next table.
//
// Every call here needs a read section.
#pragma once

#include <grain/trees/cf/condition.h>
#include <grain/trees/cf/hash/chains.h>
#include <grain/trees/common/change.h>
#include <grain/trees/common/requirements.h>

#include <bit>

namespace grain::detail::cf {

template <class K, class V, class Hash, class Alloc, class Policy>
class hash_table : public chains<K, V, Hash, Alloc> {
  static_assert(check_map_types<K, V, Alloc>());
  static_assert(Policy::min_buckets >= 2 && std::has_single_bit(Policy::min_buckets),
                "min_buckets must be a power of two, from 2");

 public:
  using key_type = K;
  using mapped_type = V;
  using key_function = Hash;
  using allocator_type = Alloc;
  using policy = Policy;
  static constexpr bool is_sorted = false;
  static constexpr bool is_lock_free = true;

  using typename chains<K, V, Hash, Alloc>::node;
  using chains<K, V, Hash, Alloc>::chains;

  // NOLINTBEGIN(bugprone-use-after-move): the base takes only its own part.
  hash_table(hash_table&& other) noexcept : chains<K, V, Hash, Alloc>(std::move(other)) {
    table_.store(other.table_.exchange(nullptr, relaxed), relaxed);
  }
  // NOLINTEND(bugprone-use-after-move)

  template <class Q>
  static GRAIN_INLINE decltype(auto) as_key(const Q& key) {
    return hash_table::hasher::as_key(key);
  }

  // Calls fn(key, value) if the key is present, and returns whether it is.
  template <class Key, class Fn, class Rest>
  GRAIN_INLINE bool read(const Key& key, Fn fn, Rest&& rest) noexcept {
    assert_in_read_section();
    table* const start = current();
    if (start == nullptr) return false;
    const uint64_t code = this->hash_of(key);
    size_t length = 0;
    node* const n = this->search(resolve(start, code).first(), code, key, length);
    if (n == nullptr) return false;
    n->kept_during(rest, [&]() GRAIN_INLINE_LAMBDA { fn(n->key, std::as_const(n->value())); });
    return true;
  }

  // Calls fn(i, value) for each keys[i] that is present, in order. Each loop asks for the memory
  // that the next one reads.
  template <class Group, class Fn>
  void read_group(const Group& keys, section_rest& rest, Fn fn) noexcept {
    assert_in_read_section();
    table* const start = current();
    if (start == nullptr) return;
    uint64_t codes[Group::capacity];
    node* nodes[Group::capacity];
    for (size_t i = 0; i < keys.size(); ++i) {
      codes[i] = this->hash_of(keys[i]);
      __builtin_prefetch(&start->home_of(codes[i]));
    }
    for (size_t i = 0; i < keys.size(); ++i) {
      nodes[i] = resolve(start, codes[i]).first();
      __builtin_prefetch(nodes[i]);
    }
    for (size_t i = 0; i < keys.size(); ++i) {
      size_t length = 0;
      nodes[i] = this->search(nodes[i], codes[i], keys[i], length);
      if (nodes[i] != nullptr) __builtin_prefetch(__builtin_addressof(nodes[i]->value()));
    }
    bool are_stale = false;
    for (size_t i = 0; i < keys.size(); ++i) {
      if (nodes[i] == nullptr) continue;
      size_t length = 0;
      node* const n =
          are_stale ? this->search(resolve(current(), codes[i]).first(), codes[i], keys[i], length)
                    : nodes[i];
      if (n == nullptr) continue;
      n->kept_during(rest, [&]() GRAIN_INLINE_LAMBDA { fn(i, std::as_const(n->value())); });
      are_stale = rest.must_start_over() || are_stale;
    }
  }

  // `key` is a K if it may insert, and `value` is not null if it may insert or assign. fn must
  // leave those of an upsert alone. Each try that fails gives an rvalue back, before `key`, which
  // may be a part of it, is read again.
  template <if_absent Absent, if_present Present, class Key, class Source, class Fn>
  GRAIN_INLINE outcome write(const Key& key, const Source* value, Fn& fn,
                             [[maybe_unused]] section_rest& rest) noexcept {
    assert_in_read_section();
    table* start = current();
    if (start == nullptr) [[unlikely]] {
      if (Absent == if_absent::refuse) return {status::not_found};
      start = initialize();
      if (start == nullptr) return {status::no_memory};
    }
    const uint64_t code = this->hash_of(key);
    const K* met = nullptr;  // Stands in for an update's `key`, which fn may have changed.
    for (;; start = current()) {
      const position at = resolve(start, code);
      bucket::attempt change(*at.home, at.word);
      if (change.is_moved()) continue;
      size_t length = 0;
      node* const first = change.first<node>();
      node* const found = met != nullptr ? this->search(first, code, *met, length)
                                         : this->search(first, code, key, length);
      // clang-tidy takes the discarded branches below for clones of each other.
      if (found == nullptr) {
        if constexpr (Absent == if_absent::refuse) {
          return {status::not_found};
        } else {
          node* const fresh = this->create_item(code, key, *value);
          if (fresh == nullptr) return {status::no_memory};
          if (this->push(change, fresh))
            return {status::ok, event::added, surplus(length, longest)};
          if constexpr (is_value_maker<Source> && !is_rvalue<Source>) return push_again(fresh);
          give_back(*value, fresh->value());
          this->discard_item(fresh);
        }
      } else if constexpr (Present == if_present::refuse) {  // NOLINT(bugprone-branch-clone)
        return {status::exists};
      } else if constexpr (Present == if_present::erase) {
        const auto erase_it = [&](bucket::attempt& with) GRAIN_INLINE_LAMBDA {
          return this->erase(with, found) ? edit::made : edit::lost_race;
        };
        if constexpr (is_predicate<Fn>) {
          if (!call_back(rest, change, found, [&] { return fn.predicate(found->value()); })) {
            return {status::mismatch};
          }
          met = __builtin_addressof(found->key);
          if (edit_after_rest(rest, change, found, erase_it) != edit::made) continue;
        } else if (erase_it(change) != edit::made) {
          continue;
        }
        release_value(found, fn);
        return {status::ok, event::erased};
      } else {
        if constexpr (Present == if_present::assign) {
          if (!admits<V>(fn, found->value())) return {status::mismatch};
        }
        const K* const stored = __builtin_addressof(found->key);
        node* fresh = nullptr;
        if constexpr (Present == if_present::assign) {
          fresh = this->create_item(code, *stored, *value);
        } else {
          fresh = this->create_item(code, *stored, found->value());
        }
        if (fresh == nullptr) return {.result = status::no_memory, .met = stored};
        const auto replace = [&](bucket::attempt& with)
                                 GRAIN_INLINE_LAMBDA { return this->splice(with, found, fresh); };
        edit tried = edit::lost_race;
        if constexpr (Present == if_present::call) {
          (void)call_back(rest, change, found, [&] { return fn(fresh->value()); });
          if (Absent == if_absent::refuse) met = stored;
          tried = edit_after_rest(rest, change, found, replace);
        } else {
          tried = replace(change);
        }
        if (tried == edit::made) {
          this->retire_value(found);
          return {status::ok, event::replaced};
        }
        if constexpr (Present == if_present::assign) give_back(*value, fresh->value());
        this->discard_item(fresh);
        if (tried == edit::no_memory) return {.result = status::no_memory, .met = stored};
      }
    }
  }

  // Calls visit(key, value) until it returns false. It goes up through the hashes, and takes each
  // one's items from one load of one bucket, whatever resizing does meanwhile. So it can start over
  // after any hash, and rests for an item that has a hash to itself.
  template <class Visit>
  void for_each(Visit& visit, section_rest& rest) noexcept {
    assert_in_read_section();
    if (current() == nullptr) return;
    const auto visit_node = [&](node* n) { return visit(n->key, std::as_const(n->value())); };
    uint64_t lo = 0;
    do {
      const position at = resolve(current(), lo);
      uint64_t least = lo | at.span;
      node* next = nullptr;
      size_t within = 0;
      bool is_tied = false;
      for (node* n = at.first(); n != nullptr; n = n->next()) {
        const uint64_t code = this->code_of(n);
        if (code < lo || code > (lo | at.span)) continue;
        ++within;
        if (code > least) continue;
        is_tied = next != nullptr && code == least;
        if (!is_tied) next = n;
        least = code;
      }
      if (is_tied) {
        for (node* n = next; n != nullptr; n = n->next()) {
          if (this->code_of(n) == least && !visit_node(n)) return;
        }
      } else if (next != nullptr) {
        if (!next->kept_during(rest, [&] { return visit_node(next); })) return;
        (void)rest.must_start_over();
      }
      lo = (within > 1 ? least : lo | at.span) + 1;
    } while (lo != 0);
  }

  void dispose(qsbr::node* garbage) noexcept {
    auto* const object = static_cast<chain_link*>(garbage);
    if (object->after.load(relaxed) == object) return free_table(static_cast<table*>(object));
    if constexpr (hash_table::boxes_values) {
      if (object->after.load(relaxed) == chain_link::box_mark()) {
        return this->destroy(static_cast<typename hash_table::box*>(object));
      }
    }
    this->destroy(static_cast<node*>(object));
  }

 protected:
  // Its buckets follow it, on other lines.
  struct alignas(cache_line) table : chain_link {
    explicit table(size_t buckets) noexcept
        : shift(64 - static_cast<unsigned>(std::countr_zero(buckets))) {
      this->after.store(this, relaxed);
    }

    static size_t bytes_for(size_t buckets) noexcept {
      return sizeof(table) + buckets * sizeof(bucket);
    }
    [[nodiscard]] size_t size() const noexcept { return size_t{1} << (64 - shift); }
    [[nodiscard]] uint64_t span() const noexcept { return (uint64_t{1} << shift) - 1; }
    bucket* buckets() noexcept { return reinterpret_cast<bucket*>(this + 1); }
    bucket& home_of(uint64_t code) noexcept { return buckets()[code >> shift]; }

    const unsigned shift;
    table* successor = nullptr;  // Set before any bucket is moved.
  };

  // A hash's bucket as of one moment. It was the home of all hashes that differ only in `span`.
  struct position {
    [[nodiscard]] node* first() const noexcept { return bucket::first_in<node>(word); }

    bucket* home;
    uintptr_t word;
    uint64_t span;
  };

  [[nodiscard]] GRAIN_INLINE table* current() const noexcept {
    // Acquire: pairs with the releases in install_first() and resizing_table::advance().
    return table_.load(acquire);
  }

  static GRAIN_INLINE position resolve(table* in, uint64_t code) noexcept {
    for (uint64_t span = UINT64_MAX;; in = in->successor) {
      span &= in->span();
      bucket& home = in->home_of(code);
      const uintptr_t word = home.load();
      if (word != bucket::moved) [[likely]] {
        return {&home, word, span};
      }
    }
  }

  // Its buckets are not built yet.
  table* make_table(size_t buckets) noexcept {
    void* const block = this->allocator().allocate(table::bytes_for(buckets), alignof(table));
    return block != nullptr ? ::new (block) table(buckets) : nullptr;
  }

  table* make_empty_table(size_t buckets) noexcept {
    table* const fresh = make_table(buckets);
    for (size_t i = 0; fresh != nullptr && i < buckets; ++i) ::new (fresh->buckets() + i) bucket;
    return fresh;
  }

  // False if the map has a table already.
  bool install_first(table* fresh) noexcept {
    table* none = nullptr;
    // Release: pairs with the acquire in current().
    return table_.compare_exchange(none, fresh, release, relaxed);
  }

  void free_table(table* old) noexcept {
    this->allocator().deallocate(old, table::bytes_for(old->size()), alignof(table));
  }

  atomic<table*> table_;

 private:
  // A longer chain suggests that resizing has fallen behind.
  static constexpr size_t longest = 2 + Policy::slack;

  GRAIN_COLD table* initialize() noexcept {
    table* const fresh = make_empty_table(Policy::min_buckets);
    if (fresh != nullptr && !install_first(fresh)) free_table(fresh);
    return current();
  }

  // Returns fn(). The section rests meanwhile, unless it has a turn at the bucket to end.
  template <class Fn>
  static GRAIN_INLINE auto call_back(section_rest& rest, const bucket::attempt& change, node* found,
                                     Fn fn) noexcept {
    return change.holds() ? fn() : found->kept_during(rest, fn);
  }

  // Returns make(an attempt on the bucket of `found`), after call_back(). If the chain and the
  // table of `change` may be gone, it looks whether `found` is still the key's node.
  template <class Make>
  GRAIN_INLINE edit edit_after_rest(section_rest& rest, bucket::attempt& change, const node* found,
                                    const Make& make) noexcept {
    if (change.holds() || !rest.must_start_over()) [[likely]] {
      return make(change);
    }
    const position at = resolve(current(), this->code_of(found));
    bucket::attempt again(*at.home, at.word);
    const node* n = again.is_moved() ? nullptr : again.first<node>();
    while (n != nullptr && n != found) n = n->next();
    return n != nullptr ? make(again) : edit::lost_race;
  }

  // The rest of an emplace that has lost a race. It cannot make its value a second time.
  GRAIN_COLD outcome push_again(node* fresh) noexcept {
    const uint64_t code = this->code_of(fresh);
    for (;;) {
      const position at = resolve(current(), code);
      bucket::attempt change(*at.home, at.word);
      if (change.is_moved()) continue;
      size_t length = 0;
      const node* const rival = this->search(change.first<node>(), code, fresh->key, length);
      if (rival != nullptr) break;
      if (this->push(change, fresh)) return {status::ok, event::added, surplus(length, longest)};
    }
    this->discard_item(fresh);
    return {status::exists};
  }

  // The end of an erase.
  template <class Fn>
  GRAIN_INLINE void release_value(node* erased, Fn& fn) noexcept {
    if constexpr (std::is_same_v<Fn, claim<V>>) {
      *fn.into = {__builtin_addressof(erased->value()), erased->held};
    } else {
      if constexpr (!is_predicate<Fn>) fn(std::as_const(erased->value()));
      this->retire_value(erased);
    }
  }
};

}  // namespace grain::detail::cf
