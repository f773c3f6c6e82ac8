// A RocksDB database whose files are in memory, and what the tests ask of one.
#pragma once

#include <doctest/doctest.h>
#include <grain/clients/rocksdb/memtable.h>
#include <rocksdb/db.h>
#include <rocksdb/env.h>

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

namespace grain::test {

inline void must(const rocksdb::Status& status) {
  if (!status.ok()) FAIL_CHECK(status.ToString());
}

inline rocksdb::Options with_grain(rocksdb::Options options = {}) {
  options.memtable_factory = grain::rocksdb_memtable();
  return options;
}

class database {
 public:
  explicit database(rocksdb::Options chosen) : options_(std::move(chosen)) {
    options_.env = files_.get();
    options_.create_if_missing = true;
    options_.fail_if_options_file_error = true;
    options_.max_file_opening_threads = 1;
    reopen();
  }

  // What was not flushed comes back from the write-ahead log, through a memtable.
  void reopen() {
    db_.reset();
    rocksdb::DB* opened = nullptr;
    const rocksdb::Status status = rocksdb::DB::Open(options_, "/db", &opened);
    REQUIRE_MESSAGE(status.ok(), status.ToString());
    db_.reset(opened);
  }

  rocksdb::DB* operator->() const { return db_.get(); }

  [[nodiscard]] std::unique_ptr<rocksdb::Iterator> iterator(
      const rocksdb::ReadOptions& how = {}) const {
    return std::unique_ptr<rocksdb::Iterator>(db_->NewIterator(how));
  }

  [[nodiscard]] uint64_t property(const std::string& name) const {
    uint64_t value = 0;
    REQUIRE(db_->GetIntProperty("rocksdb." + name, &value));
    return value;
  }

 private:
  std::unique_ptr<rocksdb::Env> files_{rocksdb::NewMemEnv(rocksdb::Env::Default())};
  rocksdb::Options options_;
  std::unique_ptr<rocksdb::DB> db_;
};

// Distinct keys of one size, in no order.
inline std::string scattered_key(uint32_t number) {
  return std::to_string(10'000'000'000 + uint32_t{number * 2654435761U});
}

}  // namespace grain::test
