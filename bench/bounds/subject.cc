#include "bench/bounds/subject.h"

#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>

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

}  // namespace

const std::vector<subject_kind>& subject_kinds() {
  static const std::vector<subject_kind> all{
      {"ca_map", map_subject<ca_map<uint64_t, uint64_t>>::make},
      {"lfca_map", map_subject<lfca_map<uint64_t, uint64_t>>::make},
      {"cf_map", map_subject<cf_map<uint64_t, uint64_t>>::make},
      {"cf_skip_map", map_subject<cf_skip_map<uint64_t, uint64_t>>::make},
      {"cf_hash_map", map_subject<cf_hash_map<uint64_t, uint64_t>>::make}};
  return all;
}

}  // namespace grain::bench
