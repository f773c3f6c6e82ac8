// The C table, with each engine.
#include "tests/verify/maps/table.h"

#include <string>

#include "tests/verify/maps/watched.h"
#include "tests/verify/scenarios/map.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {
namespace {

goal replaced[] = {{"a value is replaced during a get"}};

// One thread keeps replacing a value so long that each old one starts a grace period. Another
// reads.
class long_values final : public scenario {
 public:
  long_values() {
    put('a');
    // One that is small frees it at once instead.
    for (char key = 0; key < 5 && !is_small_; ++key) {
      (void)grain_table_put(table_.handle(), &key, 1, "", 0);
    }
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    for (char letter = 'b'; letter < 'e'; ++letter) thread == 0 ? put(letter) : get();
  }

 private:
  static constexpr size_t size = 600;

  void put(char letter) {
    const std::string value(size, letter);
    (void)grain_table_put(table_.handle(), "k", 1, value.data(), size);
    puts_.fetch_add(1, relaxed);
    if (reclaims_ && letter == 'c') (void)grain_table_reclaim(table_.handle());
  }

  void get() {
    std::string value(size, '-');
    size_t found = 0;
    const auto keep = [](void* to, const void*, size_t, const void* bytes, size_t length) {
      static_cast<std::string*>(to)->assign(static_cast<const char*>(bytes), length);
      return true;
    };
    const unsigned puts_before = puts_.load(relaxed);
    const grain_status result =
        visits_ ? grain_table_visit(table_.handle(), "k", 1, keep, &value)
                : grain_table_get(table_.handle(), "k", 1, value.data(), size, &found);
    require(result == GRAIN_OK && value == std::string(size, value[0]), "a value is damaged");
    if (puts_.load(relaxed) != puts_before) reach(replaced[0]);
  }

  const bool is_small_ = choose(3) == 0;
  const bool visits_ = choose(2) == 0;
  const bool reclaims_ = choose(4) == 0;
  atomic<unsigned> puts_;
  simulated_surroundings around_;
  table_subject table_{around_, choose(2) == 0 ? GRAIN_TABLE_CA : GRAIN_TABLE_LFCA};
};

constexpr plan quick{
    .model = 2'000, .random = 6'000, .programs = 10, .bound = 1, .goals = adaptation_goals};

const bool added[] = {
    add<long_values>("table_long_values", {.model = 500, .random = 1'000, .goals = replaced}),
    add_map("ca_table", table_kind<GRAIN_TABLE_CA>(), quick),
    add_map("lfca_table", table_kind<GRAIN_TABLE_LFCA>(), quick),
};

}  // namespace
}  // namespace grain::verify
