// RocksDB's interface to one memtable.
#pragma once

#include <grain/clients/rocksdb/entry_set.h>
#include <grain/clients/rocksdb/internals.h>
#include <grain/clients/rocksdb/iterator.h>
#include <rocksdb/memtablerep.h>

#include <algorithm>
#include <unordered_set>

namespace grain_rocksdb {

template <class Order>
class rep final : public rocksdb::MemTableRep {
  using handle = rocksdb::KeyHandle;
  using visitor = bool (*)(void* state, const char* entry);

 public:
  rep(const Order& order, rocksdb::Allocator* arena) : MemTableRep(arena), entries_(order, arena) {}

  // Every form of insertion may run beside any other, and none needs a hint.
  bool InsertKey(handle added) override { return entries_.insert({static_cast<char*>(added)}); }
  bool InsertKeyConcurrently(handle added) override { return InsertKey(added); }
  bool InsertKeyWithHint(handle added, void** /*hint*/) override { return InsertKey(added); }
  bool InsertKeyWithHintConcurrently(handle added, void** /*hint*/) override {
    return InsertKey(added);
  }
  void Insert(handle added) override { InsertKey(added); }
  void InsertConcurrently(handle added) override { InsertKey(added); }

  bool Contains(const char* key) const override { return entries_->contains(entry{key}); }

  // The visitor may run a merge operator, so it is called while nothing of the set is held.
  void Get(const rocksdb::LookupKey& lookup, void* state, visitor wants_more) override {
    const grain::optional<entry> first = entries_->ceiling(key_of(lookup));
    if (first && wants_more(state, first->start)) visit_after(*first, state, wants_more);
  }

  // With an arena, RocksDB calls only the iterator's destructor. Without one, it deletes it.
  Iterator* GetIterator(rocksdb::Arena* arena) override {
    using made = iterator<Order>;
    static_assert(sizeof(made) <= 64, "an arena may never get this back");
    if (arena == nullptr) return new made(entries_);
    return ::new (allocate_in(arena, sizeof(made), alignof(made))) made(entries_);
  }

  // RocksDB asks only for memory outside the arena, which it counts itself.
  size_t ApproximateMemoryUsage() override { return sizeof(*this); }

  uint64_t ApproximateNumEntries(const rocksdb::Slice& from, const rocksdb::Slice& to) override {
    return entries_->estimate_count(internal_key{from}, internal_key{to});
  }

  // Evenly spaced entries, from which RocksDB estimates how much of a memtable is garbage.
  void UniqueRandomSample(const uint64_t count, const uint64_t wanted,
                          std::unordered_set<const char*>* sample) override {
    sample->clear();
    uint64_t credit = count / 2;
    auto at = entries_->cursor();
    for (at.seek_first(); at.valid(); at.next()) {
      credit += std::min(wanted, count);
      if (credit < count) continue;
      credit -= count;
      sample->insert(at.key().start);
    }
  }

 private:
  // Not inlined, since a cursor is large and most lookups need none.
  [[gnu::noinline]] void visit_after(entry first, void* state, visitor wants_more) const {
    auto at = entries_->cursor();
    at.seek(first.key());
    while (at.next() && wants_more(state, at.key().start)) {
    }
  }

  entry_set<Order> entries_;
};

}  // namespace grain_rocksdb
