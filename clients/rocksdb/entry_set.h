// The entries of one memtable, in order.
#pragma once

#include <grain/clients/rocksdb/entry.h>
#include <grain/clients/rocksdb/insertion_log.h>
#include <grain/clients/rocksdb/node_pool.h>
#include <grain/trees/ca_set.h>

#include <new>

namespace grain_rocksdb {

// `Order` compares entries with each other and with internal keys.
template <class Order>
class entry_set {
 public:
  using set = grain::ca_set<entry, Order, node_pool::handle>;

  entry_set(const Order& order, rocksdb::Allocator* arena)
      : pool_(arena), order_(order), set_(order, {&pool_}) {}

  // False if the set has an entry of that user key and sequence number. RocksDB gives a memtable
  // no way to report an error, so without memory this throws, as the skip list's arena does.
  bool insert(entry added) {
    const node_pool::insertion inserting;
    const grain::status result = set_.insert(added);
    if (result == grain::status::no_memory) throw std::bad_alloc();
    if (result != grain::status::ok) return false;
    log_.add(added.start);
    return true;
  }

  const set* operator->() const { return &set_; }
  [[nodiscard]] const Order& order() const { return order_; }
  [[nodiscard]] const auto& log() const { return log_; }

 private:
  insertion_log<32> log_;
  node_pool pool_;
  Order order_;
  set set_;
};

}  // namespace grain_rocksdb
