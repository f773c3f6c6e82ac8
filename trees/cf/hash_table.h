// The contention-friendly hash table.
//
// Each update is one compare-and-swap of a bucket (see bucket.h), so a lookup's first load gives it
// the whole bucket as of one moment. Read sections keep an address from coming back as another
// node.
//
// A bucket holds a range of hashes, by their high bits. The one thread that holds the maintenance
// lock resizes bucket by bucket: it pushes copies into the next table, then swaps `moved` into the
// old bucket. If an update got there first, it takes the copies out again. Nobody else minds them
// meanwhile, though a smaller table's bucket may be in use already: a call looks there only for
// hashes whose old bucket it has seen moved. So no update waits for a resize, or has to help it.
//
// Every call here but the destructor needs a read section.
#pragma once

#include <grain/trees/cf/arena.h>
#include <grain/trees/cf/bucket.h>
#include <grain/trees/cf/item.h>
#include <grain/trees/cf/key_hasher.h>
#include <grain/trees/cf_shape.h>
#include <grain/trees/common/change.h>
#include <grain/trees/common/requirements.h>

#include <bit>

namespace grain::detail::cf {

template <class K, class V, class Hash, class Alloc, class Policy>
class hash_table : public arena<Alloc> {
  static_assert(check_map_types<K, V, Alloc>());
  static_assert(Policy::min_buckets >= 2 && std::has_single_bit(Policy::min_buckets),
                "min_buckets must be a power of two, from 2");
  using hasher = key_hasher<K, Hash>;

 public:
  using key_type = K;
  using mapped_type = V;
  using key_function = Hash;
  using allocator_type = Alloc;
  using policy = Policy;
  static constexpr bool is_sorted = false;

  constexpr hash_table(const Hash& function, const Alloc& alloc) noexcept
      : arena<Alloc>(alloc), hasher_(function) {}

  ~hash_table() {
    table* const now = current();
    if (now == nullptr) return;
    for_each_chain([&](table&, size_t, node* first) { destroy_chain(first, nullptr); });
    if (now->successor != nullptr) free_table(now->successor);
    free_table(now);
  }

  template <class Q>
  static GRAIN_INLINE decltype(auto) as_key(const Q& key) {
    return hasher::as_key(key);
  }

  // Calls fn(key, value) if the key is present, and returns whether it is.
  template <class Key, class Fn>
  GRAIN_INLINE bool read(const Key& key, Fn fn) noexcept {
    table* const start = current();
    if (start == nullptr) return false;
    const uint64_t code = hasher_(key);
    size_t length = 0;
    const node* const n = search(resolve(start, code).first(), code, key, length);
    if (n != nullptr) fn(n->key, n->value);
    return n != nullptr;
  }

  // `key` is a K, and `value` is not null, if it may insert or assign.
  template <if_absent Absent, if_present Present, class Key, class Fn>
  GRAIN_INLINE outcome write(const Key& key, const V* value, Fn& fn) noexcept {
    table* start = current();
    if (start == nullptr) [[unlikely]] {
      if (Absent == if_absent::refuse) return {status::not_found};
      start = plant();
      if (start == nullptr) return {status::no_memory};
    }
    const uint64_t code = hasher_(key);
    for (;;) {
      const place at = resolve(start, code);
      bucket::attempt change(*at.home, at.word);
      if (change.is_moved()) continue;
      size_t length = 0;
      node* const found = search(change.first<node>(), code, key, length);
      // clang-tidy takes the discarded branches below for clones of each other.
      if (found == nullptr) {
        if constexpr (Absent == if_absent::refuse) {
          return {status::not_found};
        } else {
          node* const fresh = this->template create<node>(code, key, *value);
          if (fresh == nullptr) return {status::no_memory};
          if (push(change, fresh)) return {status::ok, event::added, surplus(length, longest)};
          this->destroy(fresh);
        }
      } else if constexpr (Present == if_present::refuse) {  // NOLINT(bugprone-branch-clone)
        return {status::exists};
      } else if constexpr (Present == if_present::erase) {
        if (!erase(change, found)) continue;
        fn(static_cast<const V&>(found->value));
        return {status::ok, event::erased};
      } else {
        const V& start_from = Present == if_present::assign ? *value : found->value;
        node* const fresh = this->template create<node>(code, found->key, start_from);
        if (fresh == nullptr) return {status::no_memory};
        status result = status::ok;
        if constexpr (Present == if_present::call) result = fn(fresh->value);
        if (result == status::ok) {
          const edit tried = splice(change, found, fresh);
          if (tried == edit::made) return {status::ok, event::replaced};
          if (tried == edit::no_memory) result = status::no_memory;
        }
        this->destroy(fresh);
        if (result != status::ok) return {result};
      }
    }
  }

  // Calls visit(key, value) until it returns false. It goes up through the hashes, and takes each
  // range of them from one load of one bucket, whatever resizing does meanwhile.
  template <class Visit>
  void for_each(Visit& visit) noexcept {
    if (current() == nullptr) return;
    uint64_t lo = 0;
    do {
      const place at = resolve(current(), lo);
      const uint64_t hi = lo | at.span;
      for (const node* n = at.first(); n != nullptr; n = n->next()) {
        if (is_within(n, lo, hi) && !visit(n->key, n->value)) return;
      }
      lo = hi + 1;
    } while (lo != 0);
  }

  void dispose(qsbr::node* garbage) noexcept {
    auto* const object = static_cast<link*>(garbage);
    if (object->after.load(relaxed) == object) return free_table(static_cast<table*>(object));
    this->destroy(static_cast<node*>(object));
  }

  // The rest needs the maintenance lock.

  [[nodiscard]] bool is_due(const census& now) const noexcept {
    return current() != nullptr && fitting_size(now.live) != current()->size();
  }

  static bool may_hold_spare_memory(const census&) noexcept { return false; }

  // A resize that is under way goes on.
  void begin_pass(const census&, bool /*thorough*/) noexcept {}

  progress advance(size_t budget) noexcept {
    table* const old = current();
    if (old == nullptr) return progress::done;
    if (old->successor == nullptr) {
      const size_t size = fitting_size(this->count().live);
      if (size == old->size()) return progress::done;
      old->successor = make_table(size);
      if (old->successor == nullptr) return progress::stalled;
      cursor_ = ready_ = 0;
    }
    for (size_t spent = 0; cursor_ != old->size(); ++spent) {
      if (spent >= budget) return progress::more;
      const edit tried = move_bucket(*old, *old->successor, spent);
      if (tried == edit::no_memory) return progress::stalled;
      if (tried == edit::made) ++cursor_;
    }
    table_.store(old->successor, release);  // Pairs with the acquire in current().
    this->garbage().retire(old);
    ++adaptations;
    return progress::done;
  }

  void describe(cf_shape& shape) noexcept {
    if (current() == nullptr) return;
    shape.buckets = current()->size();
    for_each_chain([&](table&, size_t, const node* n) {
      size_t length = 0;
      for (; n != nullptr; n = n->next()) ++length;
      shape.items += length;
      if (length > shape.depth) shape.depth = length;
    });
  }

  [[nodiscard]] bool check() noexcept {
    if (current() == nullptr) return true;
    bool sound = true;
    for_each_chain([&](table& in, size_t index, const node* n) {
      for (size_t length = 0; n != nullptr; n = n->next()) {
        const uint64_t code = hasher_(n->key);
        sound = sound && code == code_of(n) &&
                resolve(current(), code).home == in.buckets() + index &&
                search(n->next(), code, n->key, length) == nullptr;
      }
    });
    return sound;
  }

 private:
  // A longer chain suggests that resizing has fallen behind.
  static constexpr size_t longest = 2 + Policy::slack;
  static constexpr bool stores_code = !(std::is_scalar_v<K> && std::is_same_v<Hash, hash>);

  enum class edit { made, lost_race, no_memory };

  struct alignas(bucket::node_alignment) link : qsbr::node {
    atomic<link*> after;  // A table's points at itself, which tells it from a node when retired.
  };

  struct node : link {
    node(uint64_t hashed, const K& k, const V& v) noexcept : code(hashed), key(k), value(v) {}

    [[nodiscard]] GRAIN_INLINE node* next() const noexcept {
      return static_cast<node*>(this->after.load(acquire));  // Pairs with the release in splice().
    }

    [[no_unique_address]] const std::conditional_t<stores_code, uint64_t, nothing> code;
    const K key;
    [[no_unique_address]] V value;
  };

  // Its buckets follow it, on other lines.
  struct alignas(cache_line) table : link {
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
  struct place {
    [[nodiscard]] node* first() const noexcept { return bucket::first_in<node>(word); }

    bucket* home;
    uintptr_t word;
    uint64_t span;
  };

  [[nodiscard]] GRAIN_INLINE table* current() const noexcept {
    return table_.load(acquire);  // Pairs with the releases in plant() and advance().
  }

  static GRAIN_INLINE place resolve(table* in, uint64_t code) noexcept {
    for (uint64_t span = UINT64_MAX;; in = in->successor) {
      span &= in->span();
      bucket& home = in->home_of(code);
      const uintptr_t word = home.load();
      if (word != bucket::moved) [[likely]] {
        return {&home, word, span};
      }
    }
  }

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
      return hasher_(n->key);
    }
  }

  bool is_within(const node* n, uint64_t lo, uint64_t hi) const noexcept {
    return code_of(n) - lo <= hi - lo;
  }

  node* copy_of(const node* n) noexcept {
    return this->template create<node>(code_of(n), n->key, n->value);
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
      if (copy == nullptr) return destroy_chain(front, rest), edit::no_memory;
      copy->after.store(std::exchange(front, copy), relaxed);
    }
    if (!change.commit(front)) return destroy_chain(front, rest), edit::lost_race;
    retire_chain(first, beyond);
    return edit::made;
  }

  void destroy_chain(node* n, const node* end) noexcept {
    while (n != end) this->destroy(std::exchange(n, n->next()));
  }

  void retire_chain(node* n, const node* end) noexcept {
    if (n == end) return;
    qsbr::retire_list& list = this->garbage();
    while (n != end) list.retire(std::exchange(n, n->next()));
  }

  // Its buckets are not built yet.
  table* make_table(size_t buckets) noexcept {
    void* const block = this->allocator().allocate(table::bytes_for(buckets), alignof(table));
    return block != nullptr ? ::new (block) table(buckets) : nullptr;
  }

  void free_table(table* old) noexcept {
    this->allocator().deallocate(old, table::bytes_for(old->size()), alignof(table));
  }

  GRAIN_COLD table* plant() noexcept {
    table* const fresh = make_table(Policy::min_buckets);
    if (fresh == nullptr) return current();
    for (size_t i = 0; i < Policy::min_buckets; ++i) ::new (fresh->buckets() + i) bucket;
    table* none = nullptr;
    // Release: pairs with the acquire in current().
    if (!table_.compare_exchange(none, fresh, release, relaxed)) free_table(fresh);
    return current();
  }

  // The size stays while there are from 1/8 to 3/4 as many items. It grows eightfold at most, which
  // bounds the work of moving one bucket.
  [[nodiscard]] size_t fitting_size(size_t items) const noexcept {
    const size_t size = current()->size();
    if (items >= size / 8 && items <= size - size / 4) return size;
    const size_t wanted = std::bit_ceil(items + items / 2 + 1);
    if (wanted < Policy::min_buckets) return Policy::min_buckets;
    return wanted / 8 > size ? 8 * size : wanted;
  }

  edit move_bucket(table& from, table& to, size_t& spent) noexcept {
    const uint64_t lo = uint64_t{cursor_} << from.shift;
    const uint64_t hi = lo | from.span();
    for (; ready_ <= hi >> to.shift; ++ready_) ::new (to.buckets() + ready_) bucket;

    bucket::attempt source(from.home_of(lo), from.home_of(lo).load());
    node* const first = source.first<node>();
    const node* n = first;
    for (; n != nullptr; n = n->next(), ++spent) {
      node* const copy = copy_of(n);
      if (copy == nullptr) break;
      for (bucket& home = to.home_of(code_of(copy));;) {
        bucket::attempt change(home, home.load());
        if (push(change, copy)) break;
      }
    }
    if (n == nullptr && source.commit_moved()) {
      retire_chain(first, nullptr);
      return edit::made;
    }
    for (uint64_t index = lo >> to.shift; index <= hi >> to.shift; ++index) {
      withdraw(to.buckets()[index], lo, hi);
    }
    return n == nullptr ? edit::lost_race : edit::no_memory;
  }

  // Erases the nodes whose hashes are from `lo` to `hi`.
  void withdraw(bucket& home, uint64_t lo, uint64_t hi) noexcept {
    for (;;) {
      bucket::attempt change(home, home.load());
      node* n = change.first<node>();
      while (n != nullptr && !is_within(n, lo, hi)) n = n->next();
      if (n == nullptr) return;
      erase(change, n);
    }
  }

  // Calls fn(table&, index, first node) for each bucket in use.
  template <class Fn>
  void for_each_chain(Fn fn) noexcept {
    const auto visit = [&](table& in, size_t from, size_t to) {
      for (; from < to; ++from) fn(in, from, bucket::first_in<node>(in.buckets()[from].load()));
    };
    table& now = *current();
    visit(now, now.successor != nullptr ? cursor_ : 0, now.size());
    if (now.successor != nullptr) visit(*now.successor, 0, ready_);
  }

  [[no_unique_address]] hasher hasher_;
  atomic<table*> table_;
  char apart_[cache_line] = {};  // Read by all above, written by maintenance below.
  size_t cursor_ = 0;            // The next bucket to move.
  size_t ready_ = 0;             // How many of the next table's are built.

 public:
  uint64_t adaptations = 0;
};

}  // namespace grain::detail::cf
