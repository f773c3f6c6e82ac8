// RocksDB's iterator over one memtable, on a grain cursor.
//
// A cursor may miss what is inserted after its seek. Most readers ignore such entries anyway, but a
// tailing iterator must see them, and a memtable is not told which kind it serves. So each step
// forwards reads the log of insertions, and notes the nearest new entry ahead. On reaching that
// place, it seeks again. Tailing iterators cannot step backwards.
#pragma once

#include <grain/clients/rocksdb/entry_set.h>
#include <grain/trees/concepts.h>
#include <rocksdb/memtablerep.h>

#include <memory>

namespace grain_rocksdb {

template <class Order>
class iterator final : public rocksdb::MemTableRep::Iterator {
 public:
  explicit iterator(const entry_set<Order>& entries)
      : entries_(entries), at_(new cursor(entries->cursor())) {}

  [[nodiscard]] bool Valid() const override { return at_->valid(); }
  [[nodiscard]] const char* key() const override { return at_->key().start; }

  void Seek(const rocksdb::Slice& target, const char* encoded) override {
    note_seek();
    at_->seek(either(target, encoded));
  }
  void SeekForPrev(const rocksdb::Slice& target, const char* encoded) override {
    note_seek();
    at_->seek_floor(either(target, encoded));
  }
  void SeekToFirst() override {
    note_seek();
    at_->seek_first();
  }
  void SeekToLast() override {
    note_seek();
    at_->seek_last();
  }

  void Next() override {
    if (!entries_.log().read(logged_, [this](const char* added) { note_insertion({added}); })) {
      seek_entry(at_->key());
    }
    at_->next();
    if (nearest_new_.start != nullptr && !(at_->valid() && is_before(at_->key(), nearest_new_))) {
      seek_entry(nearest_new_);
    }
    prefetch(at_->peek(lead));
  }

  void Prev() override {
    at_->prev();
    prefetch(at_->peek(-lead));
  }

 private:
  using cursor = grain::cursor_t<typename entry_set<Order>::set>;

  // How many steps before its use an entry is asked for.
  static constexpr ptrdiff_t lead = 6;

  static internal_key either(const rocksdb::Slice& target, const char* encoded) {
    return encoded != nullptr ? entry{encoded}.key() : internal_key{target};
  }

  static void prefetch(const entry* coming) {
    if (coming == nullptr) return;
    __builtin_prefetch(coming->start);
    const uintptr_t next_line = reinterpret_cast<uintptr_t>(coming->start) + 64;
    __builtin_prefetch(reinterpret_cast<const void*>(next_line));
  }

  [[nodiscard]] bool is_before(entry a, entry b) const { return entries_.order()(a, b); }

  void note_seek() {
    logged_ = entries_.log().count();
    nearest_new_ = {};
  }

  void note_insertion(entry added) {
    if (!is_before(at_->key(), added)) return;
    if (nearest_new_.start == nullptr || is_before(added, nearest_new_)) nearest_new_ = added;
  }

  void seek_entry(entry present) {
    note_seek();
    at_->seek(present.key());
  }

  const entry_set<Order>& entries_;
  uint64_t logged_ = 0;  // How much of the log it has read.
  entry nearest_new_{};  // Null if no entry has come ahead of it since its seek.
  // Not in the arena, where a tailing iterator leaves a dead one of these at each flush.
  std::unique_ptr<cursor> at_;
};

}  // namespace grain_rocksdb
