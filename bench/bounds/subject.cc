#include "bench/bounds/subject.h"

#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/table.h>

#include "bench/support/error.h"

namespace grain::bench {
namespace {

void require_ok(status result) {
  if (result != status::ok) throw error("a map refused a call");
}

template <class Map>
class map_subject final : public subject {
 public:
  static std::unique_ptr<subject> make() { return std::make_unique<map_subject>(); }

  void put(uint64_t key, uint64_t value) override { require_ok(map_.insert_or_assign(key, value)); }
  void erase(uint64_t key) override { require_ok(map_.erase(key)); }
  [[nodiscard]] bool contains(uint64_t key) const override { return map_.contains(key); }
  void clear() override { map_.clear(); }
  void reclaim() override { map_.reclaim(); }

  void pause_scan(const std::function<void()>& inside) const override {
    require_ok(map_.for_each([&](uint64_t, uint64_t) {
      inside();
      return false;
    }));
  }

 private:
  Map map_;
};

// Its keys are eight bytes, in the order of their numbers.
template <uint32_t Engine>
class table_subject final : public subject {
 public:
  static std::unique_ptr<subject> make() { return std::make_unique<table_subject>(); }

  table_subject() {
    grain_table_options options{};
    options.struct_size = sizeof(options);
    options.engine = Engine;
    require(grain_table_create(&options, &table_));
  }
  ~table_subject() override { grain_table_destroy(table_); }

  void put(uint64_t key, uint64_t value) override {
    key = __builtin_bswap64(key);
    require(grain_table_put(table_, &key, sizeof(key), &value, sizeof(value)));
  }
  void erase(uint64_t key) override {
    key = __builtin_bswap64(key);
    require(grain_table_delete(table_, &key, sizeof(key)));
  }
  [[nodiscard]] bool contains(uint64_t key) const override {
    key = __builtin_bswap64(key);
    uint64_t value = 0;
    size_t size = 0;
    return grain_table_get(table_, &key, sizeof(key), &value, sizeof(value), &size) == GRAIN_OK;
  }
  void clear() override { require(grain_table_clear(table_)); }
  void reclaim() override {}  // A table has no such call.

  void pause_scan(const std::function<void()>& inside) const override {
    std::function<void()> own = inside;
    const auto visit = [](void* pause, const void*, size_t, const void*, size_t) {
      (*static_cast<std::function<void()>*>(pause))();
      return false;
    };
    require(grain_table_scan(table_, nullptr, 0, nullptr, 0, GRAIN_SCAN_NO_HIGH, visit, &own));
  }

 private:
  static void require(grain_status result) {
    if (result != GRAIN_OK) throw error("a table refused a call");
  }

  grain_table* table_ = nullptr;
};

}  // namespace

const std::vector<subject_kind>& subject_kinds() {
  static const std::vector<subject_kind> all{
      {"ca_map", map_subject<ca_map<uint64_t, uint64_t>>::make},
      {"lfca_map", map_subject<lfca_map<uint64_t, uint64_t>>::make},
      {"cf_map", map_subject<cf_map<uint64_t, uint64_t>>::make},
      {"cf_skip_map", map_subject<cf_skip_map<uint64_t, uint64_t>>::make},
      {"cf_hash_map", map_subject<cf_hash_map<uint64_t, uint64_t>>::make},
      {"ca_table", table_subject<GRAIN_TABLE_CA>::make},
      {"lfca_table", table_subject<GRAIN_TABLE_LFCA>::make}};
  return all;
}

}  // namespace grain::bench
