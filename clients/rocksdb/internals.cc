#include <grain/clients/rocksdb/internals.h>
#include <rocksdb/comparator.h>
#include <rocksdb/version.h>

#include <memory>
#include <string_view>
#include <typeinfo>

static_assert(ROCKSDB_MAJOR == 7 && ROCKSDB_MINOR == 8,
              "grain's memtable relies on three private classes of RocksDB 7.8. Check internals.h "
              "and internals.cc against another version before you allow it here.");

namespace grain_rocksdb {
namespace {

// MemTableRep::Allocate() is the only public way to an Allocator, so this is a memtable that is
// used for nothing else.
class arena_access final : public rocksdb::MemTableRep {
 public:
  using MemTableRep::MemTableRep;

 private:
  void Insert(rocksdb::KeyHandle /*entry*/) override {}
  bool Contains(const char* /*key*/) const override { return false; }
  size_t ApproximateMemoryUsage() override { return 0; }
  Iterator* GetIterator(rocksdb::Arena* /*arena*/) override { return nullptr; }
};

}  // namespace

// RocksDB does not tell a memtable its comparator, and no trial comparisons could prove one to be
// bytewise. But MemTable::KeyComparator has the comparator's address after two pointers to virtual
// tables. That word is only compared, so with another layout the answer is a harmless false.
bool is_bytewise(const key_comparator& compare) {
  if (!std::string_view(typeid(compare).name()).ends_with("8MemTable13KeyComparatorE"))
    return false;
  const void* words[3];
  std::memcpy(words, static_cast<const void*>(&compare), sizeof(words));
  return words[2] == rocksdb::BytewiseComparator();
}

void* allocate_in(rocksdb::Allocator* arena, size_t size, size_t align) {
  size_t room = size + align - 1;
  char* start = nullptr;
  arena_access(arena).Allocate(room, &start);
  void* block = start;
  return std::align(align, size, block, room);
}

// Allocator is the only base class of Arena.
void* allocate_in(rocksdb::Arena* arena, size_t size, size_t align) {
  return allocate_in(reinterpret_cast<rocksdb::Allocator*>(arena), size, align);
}

}  // namespace grain_rocksdb
