// The two kinds of memtable. Each has a file of its own, so that its set is compiled once.
#pragma once

#include <grain/clients/rocksdb/internals.h>

namespace grain_rocksdb {

// For rocksdb::BytewiseComparator() alone.
rocksdb::MemTableRep* make_bytewise_rep(rocksdb::Allocator* arena);

// For any comparator. `compare` outlives the result.
rocksdb::MemTableRep* make_comparator_rep(const key_comparator& compare, rocksdb::Allocator* arena);

}  // namespace grain_rocksdb
