// A memtable whose arena runs out. RocksDB cannot go on after that, so these tests stand in for it.
#include <doctest/doctest.h>
#include <grain/clients/rocksdb/make_rep.h>

#include <cstdint>
#include <deque>
#include <memory>
#include <new>
#include <set>
#include <string>
#include <unordered_set>
#include <vector>

#include "tests/clients/rocksdb/database.h"

namespace grain::test {
namespace {

// Its virtual functions begin as those of RocksDB's private class Allocator do.
struct limited_arena {
  virtual ~limited_arena() = default;
  virtual char* allocate(size_t size) {
    if (allowed == 0) throw std::bad_alloc();
    --allowed;
    return blocks.emplace_back(size).data();
  }

  size_t allowed = SIZE_MAX;
  std::deque<std::vector<char>> blocks;
};

struct by_text final : grain_rocksdb::key_comparator {
  int operator()(const char* a, const char* b) const override { return (*this)(a, decode_key(b)); }
  int operator()(const char* a, const rocksdb::Slice& b) const override {
    return decode_key(a).compare(b);
  }
};

std::string entry_for(uint32_t number) {
  const std::string key = scattered_key(number) + std::string(8, '\0');
  return static_cast<char>(key.size()) + key;
}

TEST_CASE("an insertion without memory throws bad_alloc, and loses nothing") {
  const by_text order;
  CHECK(!grain_rocksdb::is_bytewise(order));
  for (const bool is_bytewise : {false, true}) {
    limited_arena arena;
    auto* allocator = reinterpret_cast<rocksdb::Allocator*>(&arena);
    std::set<std::string> entries;
    const std::unique_ptr<rocksdb::MemTableRep> table(
        is_bytewise ? grain_rocksdb::make_bytewise_rep(allocator)
                    : grain_rocksdb::make_comparator_rep(order, allocator));

    size_t refusals = 0;
    for (uint32_t i = 0; i < 3000; ++i) {
      char* added = const_cast<char*>(entries.insert(entry_for(i)).first->data());
      // Each allocation of the insertion fails in turn.
      for (size_t allowed = 0;; ++allowed) {
        arena.allowed = allowed;
        try {
          const bool is_new = table->InsertKeyConcurrently(added);
          REQUIRE(is_new);
          break;
        } catch (const std::bad_alloc&) {
          ++refusals;
          REQUIRE(!table->Contains(added));
        }
      }
      REQUIRE(!table->InsertKey(added));
    }
    CHECK(refusals > 10);

    arena.allowed = 0;
    const std::unique_ptr<rocksdb::MemTableRep::Iterator> at(table->GetIterator());
    at->SeekToFirst();
    for (const std::string& wanted : entries) {
      REQUIRE(at->Valid());
      REQUIRE(static_cast<const void*>(at->key()) == wanted.data());
      at->Next();
    }
    CHECK(!at->Valid());

    std::unordered_set<const char*> sample;
    table->UniqueRandomSample(entries.size(), 100, &sample);
    CHECK(sample.size() == 100);
  }
}

}  // namespace
}  // namespace grain::test
