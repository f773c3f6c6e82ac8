// What a memtable needs of RocksDB and cannot get from its public headers.
#pragma once

#include <grain/clients/rocksdb/entry.h>
#include <rocksdb/memtablerep.h>

#include <cstddef>
#include <cstring>

namespace grain_rocksdb {

using key_comparator = rocksdb::MemTableRep::KeyComparator;

// Whether `compare` is known to order user keys by rocksdb::BytewiseComparator().
bool is_bytewise(const key_comparator& compare);

// A LookupKey begins with a pointer to its key, which is encoded as an entry's is.
inline internal_key key_of(const rocksdb::LookupKey& lookup) {
  entry encoded{};
  std::memcpy(&encoded.start, static_cast<const void*>(&lookup), sizeof(encoded.start));
  return encoded.key();
}

// A block that lasts as long as its arena. These throw std::bad_alloc. Any thread may use the
// Allocator of a memtable, and one at a time the Arena of an iterator.
void* allocate_in(rocksdb::Allocator* arena, size_t size, size_t align);
void* allocate_in(rocksdb::Arena* arena, size_t size, size_t align);

}  // namespace grain_rocksdb
