// What the memtable promises beyond giving the skip list's answers.
#include <doctest/doctest.h>
#include <rocksdb/convenience.h>
#include <rocksdb/listener.h>
#include <rocksdb/perf_context.h>
#include <rocksdb/utilities/transaction_db.h>
#include <rocksdb/write_buffer_manager.h>

#include <atomic>
#include <memory>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "tests/clients/rocksdb/comparators.h"
#include "tests/clients/rocksdb/database.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

// One of each kind of memtable.
std::vector<rocksdb::Options> both_kinds() {
  std::vector<rocksdb::Options> kinds(2, with_grain());
  kinds[1].comparator = rocksdb::ReverseBytewiseComparator();
  return kinds;
}

void fill(const database& db, uint32_t count, uint32_t first = 0) {
  for (uint32_t i = first; i < first + count; ++i) must(db->Put({}, scattered_key(i), "value"));
}

TEST_CASE("each column family gets the order of its own comparator") {
  const ignoring_case impostor;
  const rocksdb::Options shared = with_grain();
  const database db(shared);
  for (const rocksdb::Comparator* order :
       {rocksdb::ReverseBytewiseComparator(), rocksdb::BytewiseComparator(),
        static_cast<const rocksdb::Comparator*>(&impostor)}) {
    rocksdb::ColumnFamilyOptions options = shared;
    options.comparator = order;
    rocksdb::ColumnFamilyHandle* family = nullptr;
    must(db->CreateColumnFamily(options, "family", &family));

    rocksdb::SetPerfLevel(rocksdb::kEnableCount);
    rocksdb::get_perf_context()->Reset();
    for (const char* key : {"b", "C", "a"}) must(db->Put({}, family, key, ""));
    const bool asked_comparator = rocksdb::get_perf_context()->user_key_comparison_count != 0;
    rocksdb::SetPerfLevel(rocksdb::kDisable);
    CHECK(asked_comparator == (order != rocksdb::BytewiseComparator()));

    std::string keys;
    std::unique_ptr<rocksdb::Iterator> at(db->NewIterator({}, family));
    for (at->SeekToFirst(); at->Valid(); at->Next()) keys += at->key().ToString();
    CHECK(keys == (order == &impostor ? "abC" : asked_comparator ? "baC" : "Cab"));
    at.reset();
    must(db->DropColumnFamily(family));
    must(db->DestroyColumnFamilyHandle(family));
  }
}

TEST_CASE("options in text can name it") {
  (void)grain::rocksdb_memtable();
  rocksdb::Options options;
  must(rocksdb::GetOptionsFromString({}, "memtable_factory=GrainMemTable", &options));
  CHECK(std::string(options.memtable_factory->Name()) == "GrainMemTable");
}

TEST_CASE("an empty memtable, and an empty key") {
  for (const rocksdb::Options& options : both_kinds()) {
    const database db(options);
    const auto none = db.iterator();
    none->SeekToLast();
    CHECK(!none->Valid());
    must(db->Put({}, "", "value"));
    std::string value;
    must(db->Get({}, "", &value));
    CHECK(value == "value");
  }
}

// Such a transaction gives one sequence number to a whole batch, and takes another only when the
// memtable refuses a key as a duplicate.
TEST_CASE("a duplicate of a key and its sequence number is refused") {
  for (rocksdb::Options options : both_kinds()) {
    const std::unique_ptr<rocksdb::Env> files(rocksdb::NewMemEnv(rocksdb::Env::Default()));
    options.env = files.get();
    options.create_if_missing = true;
    rocksdb::TransactionDBOptions policy;
    policy.write_policy = rocksdb::WRITE_PREPARED;
    rocksdb::TransactionDB* opened = nullptr;
    REQUIRE(rocksdb::TransactionDB::Open(options, policy, "/db", &opened).ok());
    const std::unique_ptr<rocksdb::TransactionDB> db(opened);

    rocksdb::WriteBatch batch;
    must(batch.Put("kept", "first"));
    must(batch.Put("kept", "second"));
    must(batch.Put("erased", "first"));
    must(batch.Delete("erased"));
    must(db->Write({}, &batch));
    std::string value;
    CHECK(db->Get({}, "erased", &value).IsNotFound());
    must(db->Get({}, "kept", &value));
    CHECK(value == "second");
  }
}

TEST_CASE("an update in place adds no entry") {
  for (rocksdb::Options options : both_kinds()) {
    options.inplace_update_support = true;
    options.allow_concurrent_memtable_write = false;
    const database db(options);
    fill(db, 300);
    must(db->Put({}, scattered_key(7), "new"));
    std::string value;
    must(db->Get({}, scattered_key(7), &value));
    CHECK(value == "new");
    CHECK(db.property("num-entries-active-mem-table") == 300);
  }
}

TEST_CASE("a tailing iterator sees each key that is put ahead of it") {
  for (const rocksdb::Options& options : both_kinds()) {
    const database db(options);
    const auto is_before = [&](const std::string& a, const std::string& b) {
      return options.comparator->Compare(a, b) < 0;
    };
    std::set<std::string, decltype(is_before)> model(is_before);
    const auto put = [&](unsigned count) {
      for (; count > 0; --count) {
        const std::string key = scattered_key(static_cast<uint32_t>(model.size()));
        must(db->Put({}, key, ""));
        model.insert(key);
      }
    };
    put(50);
    rocksdb::ReadOptions tailing;
    tailing.tailing = true;
    const auto at = db.iterator(tailing);
    at->SeekToFirst();
    std::mt19937 random(1);
    for (auto wanted = model.begin(); wanted != model.end(); ++wanted, at->Next()) {
      REQUIRE(at->Valid());
      REQUIRE(at->key().ToString() == *wanted);
      // Now and then more than the memtable's log of insertions holds.
      if (model.size() < 5000) put(random() % 20 == 0 ? 28 + random() % 8 : random() % 3);
    }
    CHECK(!at->Valid());
  }
}

TEST_CASE("readers see all that was written before they began, beside concurrent inserts") {
  constexpr uint32_t each = 4000;
  for (const rocksdb::Options& options : both_kinds()) {
    const database db(options);
    std::atomic<uint32_t> written = 0;
    run_threads(4, [&](int id) {
      if (id != 0) {
        for (uint32_t i = 0; i < each; ++i, ++written) {
          fill(db, 1, static_cast<uint32_t>(id) * each + i);
        }
        return;
      }
      for (uint32_t before = 0; before < 3 * each;) {
        before = written;
        uint32_t seen = 0;
        std::string last;
        const auto at = db.iterator();
        for (at->SeekToFirst(); at->Valid(); at->Next(), ++seen) {
          if (seen != 0 && options.comparator->Compare(last, at->key()) >= 0) FAIL_CHECK(last);
          last = at->key().ToString();
        }
        CHECK(seen >= before);
      }
    });
  }
}

TEST_CASE("the entries of a range are estimated") {
  const database db(with_grain());
  fill(db, 20'000);
  uint64_t count = 0;
  uint64_t bytes = 0;
  const std::string middle = std::to_string(10'000'000'000 + (uint64_t{1} << 31));
  db->GetApproximateMemTableStats({"", middle}, &count, &bytes);
  CHECK(count >= 5'000);
  CHECK(count <= 20'000);
}

struct sealed_memtables final : rocksdb::EventListener {
  void OnMemTableSealed(const rocksdb::MemTableInfo& /*info*/) override { ++count; }
  std::atomic<int> count = 0;
};

TEST_CASE("a memtable is flushed when its entries and nodes fill the write buffer") {
  constexpr size_t buffer = 1 << 20;
  for (rocksdb::Options options : both_kinds()) {
    const auto sealed = std::make_shared<sealed_memtables>();
    options.listeners.push_back(sealed);
    options.write_buffer_size = buffer;
    options.arena_block_size = buffer / 32;
    const database db(options);
    uint64_t size = 0;
    uint32_t count = 0;
    for (; sealed->count == 0 && count < buffer; ++count) {
      size = db.property("cur-size-active-mem-table");
      fill(db, 1, count);
    }
    CHECK(size > buffer * 9 / 10);
    CHECK(size < buffer * 11 / 10);
    // An entry has 26 bytes, and its place in the set at least a pointer.
    CHECK(size > count * (26 + sizeof(void*)));
    CHECK(size < count * 140);
  }
}

TEST_CASE("a WriteBufferManager counts the nodes, and gets everything back") {
  for (rocksdb::Options options : both_kinds()) {
    const auto manager = std::make_shared<rocksdb::WriteBufferManager>(size_t{1} << 30);
    options.write_buffer_manager = manager;
    options.arena_block_size = 4096;
    {
      const database db(options);
      const size_t empty = manager->memory_usage();
      run_threads(3, [&](int id) { fill(db, 5000, static_cast<uint32_t>(id) * 5000); });
      const auto size = static_cast<double>(db.property("cur-size-active-mem-table"));
      CHECK(static_cast<double>(manager->memory_usage()) == doctest::Approx(size).epsilon(0.05));
      CHECK(manager->memory_usage() > 15'000 * (26 + sizeof(void*)));

      // The iterator keeps the flushed memtable, and reading that must take no more memory.
      auto at = db.iterator();
      must(db->Flush({}));
      const size_t flushed = manager->memory_usage();
      for (int pass = 0; pass < 3; ++pass) {
        for (at->SeekToFirst(); at->Valid();) at->Next();
      }
      CHECK(manager->memory_usage() == flushed);
      CHECK(manager->mutable_memtable_memory_usage() == empty);
    }
    CHECK(manager->memory_usage() == 0);
  }
}

}  // namespace
}  // namespace grain::test
