// A RocksDB database with grain's memtable. Its files are in memory, so it leaves nothing behind.
#include <grain/clients/rocksdb/memtable.h>
#include <rocksdb/db.h>
#include <rocksdb/env.h>

#include <memory>
#include <string>

int main() {
  const std::unique_ptr<rocksdb::Env> files(rocksdb::NewMemEnv(rocksdb::Env::Default()));
  rocksdb::Options options;
  options.env = files.get();
  options.create_if_missing = true;
  options.memtable_factory = grain::rocksdb_memtable();

  rocksdb::DB* opened = nullptr;
  if (!rocksdb::DB::Open(options, "/fruit", &opened).ok()) return 1;
  const std::unique_ptr<rocksdb::DB> db(opened);
  if (!db->Put({}, "apple", "red").ok()) return 1;
  std::string colour;
  return db->Get({}, "apple", &colour).ok() && colour == "red" ? 0 : 1;
}
