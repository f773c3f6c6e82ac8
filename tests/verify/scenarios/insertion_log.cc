// Writers that lap a reader in the log of the RocksDB memtable.
#include <grain/clients/rocksdb/insertion_log.h>

#include <array>

#include "tests/verify/sim/scenario.h"

namespace grain::verify {
namespace {

goal steps[] = {{"a reader gets two entries at once"}, {"a reader is lapped while it reads"}};

// The race detector reports an entry that is read before its writing is ordered.
class insertion_log_scenario final : public scenario {
 public:
  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    if (thread == 2) return follow();
    for (size_t i = 0; i < each; ++i) {
      char& entry = entries_[thread * each + i];
      entry = 1;
      log_.add(&entry);
    }
  }

  void finish() override { require(log_.count() == entries_.size(), "an entry was not counted"); }

 private:
  static constexpr size_t each = 3;

  // A read that succeeds gives each writer's entries in order, and with no gap after the last read.
  void follow() {
    uint64_t position = 0;
    std::array<size_t, 2> seen{};
    for (int round = 0; round < 3; ++round) {
      size_t given = 0;
      bool is_in_order = true;
      const bool is_whole = log_.read(position, [&](const char* entry) {
        require(entry != nullptr && *entry == 1, "a reader got an entry that was not written");
        const auto index = static_cast<size_t>(entry - entries_.data());
        if (index % each != seen[index / each]++) is_in_order = false;
        ++given;
      });
      if (!is_whole) {
        if (given != 0) reach(steps[1]);
        return;
      }
      require(is_in_order, "a reader missed an entry, and was not told");
      if (given == 2) reach(steps[0]);
    }
  }

  grain_rocksdb::insertion_log<3> log_;
  std::array<char, 2 * each> entries_{};
};

const bool added = add<insertion_log_scenario>("insertion_log",
                                               {.model = 10'000, .random = 10'000, .goals = steps});

}  // namespace
}  // namespace grain::verify
