// The hash table with its maintenance: growing and shrinking.
//
// A maintaining thread resizes bucket by bucket: it pushes copies into
// the next table, then swaps `moved` into the old bucket. If an update got there first, it takes
// the copies out again. Nobody else minds them meanwhile, though a smaller table's bucket may be in
// use already: a call looks there only for hashes whose old bucket it has seen moved. So no update
// waits for a resize, or has to help it.
//
// Once all of the next table's buckets are built, the old one can be divided (see divided.h). A
// region is then a range of its buckets. Two regions may push into one bucket of a smaller table,
// but each touches only its own hashes, and so is to the other as an update is.
#pragma once

#include <grain/trees/cf/hash/hash_table.h>
#include <grain/trees/cf/region.h>
#include <grain/trees/cf_shape.h>

#include <bit>

namespace grain::detail::cf {

template <class K, class V, class Hash, class Alloc, class Policy>
class resizing_table : public hash_table<K, V, Hash, Alloc, Policy> {
  using base = hash_table<K, V, Hash, Alloc, Policy>;
  using base::current;
  using base::table_;
  using typename base::table;

 public:
  using base::base;
  using typename base::node;
  using part = region<size_t>;  // The next bucket to move.

  resizing_table(resizing_table&& other) noexcept
      : base(std::move(other)),
        cursor_(other.cursor_),
        ready_(other.ready_),
        reserved_(std::exchange(other.reserved_, 0)),
        starved_(other.starved_),
        adaptations(std::exchange(other.adaptations, 0)) {}

  // Empties a map that no other thread is using, and returns whether it had a table.
  bool discard_all() noexcept {
    table* const now = current();
    if (now == nullptr) return false;
    for_each_chain([&](table&, size_t, node* first) {
      while (first != nullptr) this->discard_item(std::exchange(first, first->next()));
    });
    if (now->successor != nullptr) this->free_table(now->successor);
    this->free_table(now);
    table_.store(nullptr, relaxed);
    return true;
  }

  // Makes the table hold `items` without growing, and keeps it from shrinking below that.
  // exclusively(fn) calls fn under the maintenance lock, and whole_pass() does a pass there.
  template <class Exclusively, class WholePass>
  status reserve(size_t items, Exclusively exclusively, WholePass whole_pass) noexcept {
    if (items > SIZE_MAX / (8 * sizeof(bucket))) return status::no_memory;
    const size_t buckets = buckets_for(items);
    // A large table takes long to build, and under the lock the present one could not grow.
    table* built = nullptr;
    if (present_size() < buckets) {
      built = this->make_empty_table(buckets);
      if (built == nullptr) return status::no_memory;
    }
    bool fits = false;
    exclusively([&] {
      if (built != nullptr && !this->install_first(built)) built_ = built;
      const size_t before = std::exchange(reserved_, buckets);
      whole_pass();  // It may only finish a resize that was under way.
      whole_pass();
      const table* const next = current() != nullptr ? current()->successor : nullptr;
      fits = present_size() >= buckets && (next == nullptr || next->size() >= buckets);
      if (!fits) reserved_ = before;
      if (built_ != nullptr) this->free_table(std::exchange(built_, nullptr));
    });
    return fits ? status::ok : status::no_memory;
  }

  // It needs the lock of region `i`, and returns whether the resize has finished there.
  bool advance_in(size_t i, part& own, size_t budget) noexcept {
    assert_locked(own.lock);
    const progress state = move_up_to(start_of(i + 1), own.place, budget);
    if (state == progress::stalled) own.done.starved = true;
    return state != progress::more;
  }

  // The next two need the maintenance lock, and the rest the whole.

  [[nodiscard]] bool is_due(const counts& now) const noexcept {
    this->assert_maintaining();
    return current() != nullptr && fitting_size(now.live) != current()->size();
  }

  static bool may_hold_spare_memory(const counts&) noexcept { return false; }

  [[nodiscard]] bool can_divide() const noexcept {
    const table* const old = current();
    return old != nullptr && old->successor != nullptr && old->size() >= least_to_divide &&
           ready_ == old->successor->size();
  }

  // A stretch that only prepares a division. False if there is none to prepare.
  bool build_ahead(size_t budget) noexcept {
    table* const old = current();
    if (old == nullptr || old->size() < least_to_divide || begin_resize() != progress::more) {
      return false;
    }
    const size_t unbuilt = old->successor->size() - ready_;
    build_up_to(ready_ + (budget < unbuilt / built_in_a_step ? budget * built_in_a_step : unbuilt));
    return unbuilt != 0;
  }

  void draw_regions(part* all, uint64_t /*pending*/, bool deals) noexcept {
    for (size_t i = 0; deals && i < Policy::regions; ++i) all[i].place = start_of(i);
  }

  void absorb(const tally& done) noexcept { starved_ = starved_ || done.starved; }
  void begin_sweep(bool /*prune*/) noexcept { starved_ = false; }
  static bool prunes() noexcept { return false; }

  // The regions have moved all buckets, unless memory ran out.
  void sweep_crown() noexcept {
    if (!starved_) cursor_ = current()->size();
  }

  progress advance(size_t budget) noexcept {
    this->assert_maintaining();
    table* const old = current();
    if (old == nullptr) return progress::done;
    if (std::exchange(starved_, false)) return progress::stalled;
    if (const progress state = begin_resize(); state != progress::more) return state;
    if (const progress state = move_up_to(old->size(), cursor_, budget); state != progress::done) {
      return state;
    }
    table_.store(old->successor, release);  // Pairs with the acquire in current().
    this->garbage().retire(old);
    ++adaptations;
    return progress::done;
  }

  void describe(cf_shape& shape) noexcept {
    this->assert_maintaining();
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
    this->assert_maintaining();
    if (current() == nullptr) return true;
    bool sound = true;
    for_each_chain([&](table& in, size_t index, const node* n) {
      for (size_t length = 0; n != nullptr; n = n->next()) {
        const uint64_t code = this->hash_of(n->key);
        sound = sound && code == this->code_of(n) &&
                this->resolve(current(), code).home == in.buckets() + index &&
                this->search(n->next(), code, n->key, length) == nullptr;
      }
    });
    return sound;
  }

 private:
  static constexpr size_t least_to_divide = Policy::regions * Policy::regions;
  static constexpr size_t built_in_a_step = 16;

  static size_t buckets_for(size_t items) noexcept {
    if (items == 0) return 0;
    const size_t size = items > Policy::min_buckets ? std::bit_ceil(items) : Policy::min_buckets;
    return items <= size - size / 4 ? size : 2 * size;
  }

  [[nodiscard]] size_t present_size() noexcept {
    const counted_section online = this->enter();
    const table* const now = current();
    return now != nullptr ? now->size() : 0;
  }

  // The size stays while there are from 1/8 to 3/4 as many items. Except in reserve(), it grows
  // eightfold at most, which bounds the work of moving one bucket.
  [[nodiscard]] size_t fitting_size(size_t items) const noexcept {
    const size_t size = current()->size();
    if (size < reserved_) return reserved_;
    if (items >= size / 8 && items <= size - size / 4) return size;
    const size_t wanted = std::bit_ceil(items + items / 2 + 1);
    if (wanted < reserved_) return reserved_;
    if (wanted < Policy::min_buckets) return Policy::min_buckets;
    return wanted / 8 > size ? 8 * size : wanted;
  }

  [[nodiscard]] size_t start_of(size_t i) const noexcept {
    return current()->size() / Policy::regions * i;
  }

  // `more` if a resize is under way afterwards.
  progress begin_resize() noexcept {
    table* const old = current();
    if (old->successor != nullptr) return progress::more;
    const size_t size = fitting_size(this->count().live);
    if (size == old->size()) return progress::done;
    const bool is_built = built_ != nullptr && built_->size() == size;
    old->successor = is_built ? std::exchange(built_, nullptr) : this->make_table(size);
    if (old->successor == nullptr) return progress::stalled;
    cursor_ = 0;
    ready_ = is_built ? size : 0;
    return progress::more;
  }

  void build_up_to(size_t end) noexcept {
    bucket* const all = current()->successor->buckets();
    for (; ready_ < end; ++ready_) ::new (all + ready_) bucket;
  }

  progress move_up_to(size_t end, size_t& next, size_t budget) noexcept {
    table& old = *current();
    for (size_t spent = 0; next != end; ++spent) {
      if (spent >= budget) return progress::more;
      const edit tried = move_bucket(old, next, *old.successor, spent);
      if (tried == edit::no_memory) return progress::stalled;
      if (tried == edit::made) ++next;
    }
    return progress::done;
  }

  edit move_bucket(table& from, size_t which, table& to, size_t& spent) noexcept {
    const uint64_t lo = uint64_t{which} << from.shift;
    const uint64_t hi = lo | from.span();
    build_up_to(static_cast<size_t>(hi >> to.shift) + 1);

    bucket::attempt source(from.home_of(lo), from.home_of(lo).load());
    if (source.is_moved()) return edit::made;
    node* const first = source.first<node>();
    const node* n = first;
    for (; n != nullptr; n = n->next(), ++spent) {
      node* const copy = this->copy_of(n);
      if (copy == nullptr) break;
      for (bucket& home = to.home_of(this->code_of(copy));;) {
        bucket::attempt change(home, home.load());
        if (this->push(change, copy)) break;
      }
    }
    if (n == nullptr && source.commit_moved()) {
      this->retire_chain(first, nullptr);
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
      while (n != nullptr && !this->is_within(n, lo, hi)) n = n->next();
      if (n == nullptr) return;
      this->erase(change, n);
    }
  }

  // Calls fn(table&, index, first node) for each bucket in use.
  template <class Fn>
  void for_each_chain(Fn fn) noexcept {
    const auto visit = [&](table& in, size_t from, size_t to) {
      for (; from < to; ++from) {
        const uintptr_t word = in.buckets()[from].load();
        if (word != bucket::moved) fn(in, from, bucket::first_in<node>(word));
      }
    };
    table& now = *current();
    visit(now, now.successor != nullptr ? cursor_ : 0, now.size());
    if (now.successor != nullptr) visit(*now.successor, 0, ready_);
  }

  char apart_[cache_line] = {};  // Read by all above, written by maintenance below.
  size_t cursor_ = 0;            // All buckets before it are moved.
  size_t ready_ = 0;             // How many of the next table's are built.
  size_t reserved_ = 0;          // The size that the last reserve() asked for.
  table* built_ = nullptr;       // An empty one of that size, while reserve() has the lock.
  bool starved_ = false;         // A region lacked memory.

 public:
  uint64_t removals = 0;  // Maintenance removes nothing here.
  uint64_t adaptations = 0;
};

}  // namespace grain::detail::cf
