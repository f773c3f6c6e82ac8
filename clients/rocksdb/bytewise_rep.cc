// The memtable for RocksDB's default comparator. Its nodes hold the bytes of the user keys, so a
// search reads an entry only if that has the user key that it wants.
#include <grain/clients/rocksdb/make_rep.h>
#include <grain/clients/rocksdb/rep.h>
#include <grain/trees/key_writer.h>

#include <compare>

namespace grain_rocksdb {
namespace {

// By user key, and the newest first. Each argument is an entry or an internal_key.
struct bytewise_order {
  using is_transparent = void;

  bool operator()(const auto& a, const auto& b) const { return is_before(a.key(), b.key()); }

  static void key_bytes(const auto& keyed, grain::key_writer& out) {
    out.add_bytes(keyed.key().user_key());
  }

  static bool is_before(internal_key a, internal_key b) {
    const std::strong_ordering order = a.user_key() <=> b.user_key();
    return std::is_eq(order) ? a.sequence() > b.sequence() : std::is_lt(order);
  }
};

}  // namespace

rocksdb::MemTableRep* make_bytewise_rep(rocksdb::Allocator* arena) {
  return new rep<bytewise_order>({}, arena);
}

}  // namespace grain_rocksdb
