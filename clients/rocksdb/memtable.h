// A memtable for RocksDB, in place of its skip list. See docs/rocksdb.md.
//
//     options.memtable_factory = grain::rocksdb_memtable();
#pragma once

#include <rocksdb/memtablerep.h>

#include <memory>

namespace grain {

// Any number of databases and column families may share the result, whatever their comparators.
// The first call also registers the name "GrainMemTable", for options that are read from text.
std::shared_ptr<rocksdb::MemTableRepFactory> rocksdb_memtable();

}  // namespace grain
