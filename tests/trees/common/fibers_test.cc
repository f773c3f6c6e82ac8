// Fibers that yield inside callbacks: they end in any order, move, and outlive their threads.
#include <doctest/doctest.h>
#include <grain/sync/qsbr.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>
#include <grain/trees/table.h>
#include <ucontext.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <functional>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

#include "tests/support/ca_policies.h"
#include "tests/support/cf_policies.h"
#include "tests/support/counting_allocator.h"
#include "tests/support/probes.h"
#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

class fiber {
 public:
  explicit fiber(std::function<void(fiber&)> body) : body_(std::move(body)) {
    getcontext(&own_);
    own_.uc_stack.ss_sp = stack_.data();
    own_.uc_stack.ss_size = stack_.size();
    makecontext(&own_, start, 0);
  }

  // Returns whether it has only yielded.
  bool resume() {
    resumed = this;
    swapcontext(&resumer_, &own_);
    return !ended_;
  }

  // The same on a thread that ends at once.
  bool resume_elsewhere() {
    std::thread([this] { resume(); }).join();
    return !ended_;
  }

  void yield() { swapcontext(&own_, &resumer_); }

 private:
  static void start() {
    fiber& self = *resumed;
    self.body_(self);
    self.ended_ = true;
    self.yield();
  }

  static inline fiber* resumed = nullptr;

  std::function<void(fiber&)> body_;
  std::vector<char> stack_ = std::vector<char>(size_t{256} << 10);
  ucontext_t own_{};
  ucontext_t resumer_{};
  bool ended_ = false;
};

using visitor = std::function<void(int64_t key, int64_t value)>;

// Each key's value is seven times the key. Freed memory is poisoned.
struct subject {
  std::function<bool(int64_t key)> put;
  std::function<bool(int64_t key)> erase;
  std::function<bool(const visitor&)> scan;
};

template <class Map>
subject subject_for(Map& map) {
  return {[&](int64_t key) { return map.insert_or_assign(key, wide(7 * key)) == status::ok; },
          [&](int64_t key) { return map.erase(key) == status::ok; },
          [&](const visitor& visit) {
            return map.for_each([&](const int64_t& key, const wide& value) {
              visit(key, value.number());
              (void)value.number();  // It must have outlasted the yield.
            }) == status::ok;
          }};
}

subject subject_for(const handle& table) {
  const auto number_in = [](text bytes) {
    int64_t number = 0;
    for (const char byte : bytes.substr(0, 8)) number = number << 8 | static_cast<uint8_t>(byte);
    return number;
  };
  return {
      [&](int64_t key) { return table.put(numbered(key, 20), numbered(7 * key, 40)) == GRAIN_OK; },
      [&](int64_t key) { return table.erase(numbered(key, 20)) == GRAIN_OK; },
      [&table, number_in](const visitor& visit) {
        return table.scan({}, {}, GRAIN_SCAN_NO_HIGH, [&](text key, text value) {
          const std::string before(value);
          visit(number_in(key), number_in(value));
          return value == before;
        }) == GRAIN_OK;
      }};
}

constexpr int64_t key_end = 400;

// The even keys stay. Every node and value is replaced, and all that can be freed is.
void churn(const subject& map) {
  std::thread([&] {
    for (int64_t key = 0; key < key_end; ++key) CHECK(map.put(key));
    for (int64_t key = 1; key < key_end; key += 2) CHECK(map.erase(key));
  }).join();
}

// A fiber's body, which yields at every `stride`th item.
std::function<void(fiber&)> scanner(const subject& map, size_t stride) {
  return [&map, stride](fiber& self) {
    std::vector<int64_t> seen;
    size_t wrong = 0;
    const bool ended = map.scan([&](int64_t key, int64_t value) {
      wrong += size_t{value != 7 * key || key % 2 != 0};
      seen.push_back(key);
      if ((seen.size() - 1) % stride == 0) self.yield();
    });
    std::sort(seen.begin(), seen.end());
    CHECK((ended && wrong == 0));
    CHECK(std::adjacent_find(seen.begin(), seen.end()) == seen.end());
    CHECK(seen.size() == key_end / 2);
  };
}

void check_scans_that_end_in_any_order(const subject& map) {
  constexpr size_t count = 41;  // More than a thread has room to tell apart.
  churn(map);
  for (const size_t step : {size_t{1}, count - 1, size_t{17}}) {
    std::deque<fiber> fibers;
    for (size_t n = 0; n < count; ++n)
      REQUIRE(fibers.emplace_back(scanner(map, SIZE_MAX)).resume());
    for (size_t n = 1; n <= count; ++n) {
      if (n == 2 || n == count) churn(map);
      CHECK(!fibers[(n * step + (step == 1 ? count - 1 : 0)) % count].resume());
    }
  }
  CHECK(qsbr::grace_period::start().elapsed());
}

void check_scans_that_move(const subject& map) {
  churn(map);
  for (const int first : {0, 1}) {
    fiber wanderer(scanner(map, 70));
    for (int turn = first; turn % 2 == 0 ? wanderer.resume() : wanderer.resume_elsewhere();
         ++turn) {
      churn(map);
    }
  }
  CHECK(qsbr::grace_period::start().elapsed());
}

struct prompt_lfca_policy : lfca_policy {
  static constexpr size_t reclaim_batch = 1;
};

// Its scans hold no lock, so writers go on beside them.
using sharing_ca_policy = with_container<persistent_btree_container<>, restless_wide_policy>;

using ca = ca_map<int64_t, wide, less, counting_allocator, sharing_ca_policy>;
using lfca = lfca_map<int64_t, wide, less, counting_allocator, prompt_lfca_policy>;
using tree = cf_map<int64_t, wide, less, counting_allocator, eager_cf_policy>;
using skip_list = cf_skip_map<int64_t, wide, less, counting_allocator, eager_cf_policy>;
using hash_table = cf_hash_map<int64_t, wide, hash, counting_allocator, eager_cf_policy>;

TEST_CASE_TEMPLATE("scans on the fibers of one thread may end in any order", Map, lfca, tree,
                   skip_list, hash_table) {
  memory_account memory;
  Map map(counting_allocator{&memory});
  check_scans_that_end_in_any_order(subject_for(map));
}

TEST_CASE_TEMPLATE("a scan may move between threads, and outlive them", Map, ca, lfca, tree,
                   skip_list, hash_table) {
  memory_account memory;
  Map map(counting_allocator{&memory});
  check_scans_that_move(subject_for(map));
}

TEST_CASE("a table's scan may move between threads, and outlive them") {
  const handle table(GRAIN_TABLE_LFCA);
  check_scans_that_move(subject_for(table));
}

TEST_CASE_TEMPLATE("a lock-free update's function may move between threads", Map, lfca,
                   hash_table) {
  memory_account memory;
  Map map(counting_allocator{&memory});
  const subject calls = subject_for(map);
  churn(calls);
  int runs = 0;
  fiber updater([&](fiber& self) {
    const auto add_one = [&](wide& value) {
      if (++runs < 4) self.yield();
      value = wide(value.number() + 1);
    };
    CHECK(map.update(int64_t{10}, add_one) == status::ok);
  });
  while (updater.resume_elsewhere()) churn(calls);
  CHECK(runs == 4);
  CHECK(map.find(int64_t{10}) == wide(71));
  CHECK(map.check());
  CHECK(qsbr::grace_period::start().elapsed());
}

}  // namespace
}  // namespace grain::test
