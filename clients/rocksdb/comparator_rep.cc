// The memtable for any comparator. It leaves every comparison to RocksDB.
#include <grain/clients/rocksdb/make_rep.h>
#include <grain/clients/rocksdb/rep.h>

namespace grain_rocksdb {
namespace {

struct comparator_order {
  using is_transparent = void;

  bool operator()(entry a, entry b) const { return (*compare)(a.start, b.start) < 0; }
  bool operator()(entry a, const internal_key& b) const { return (*compare)(a.start, b.bytes) < 0; }
  bool operator()(const internal_key& a, entry b) const { return (*compare)(b.start, a.bytes) > 0; }

  const key_comparator* compare;
};

}  // namespace

rocksdb::MemTableRep* make_comparator_rep(const key_comparator& compare,
                                          rocksdb::Allocator* arena) {
  return new rep<comparator_order>({&compare}, arena);
}

}  // namespace grain_rocksdb
