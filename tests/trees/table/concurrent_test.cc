// The C interface on several threads. Keys of 8 bytes take the lock-free paths and keys of 20 the
// locked ones; values of over 15 bytes are blobs, which the allocator wipes when they are freed.
// The scheduler decides how these threads meet. races_test.cc forces each kind of meeting.
#include <pthread.h>

#include <atomic>

#include "tests/support/threads.h"
#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

constexpr int threads = 4;

std::string mixed(uint64_t number) { return numbered(number, number % 2 == 0 ? 8 : 20); }

uint64_t number_in(text bytes) {
  uint64_t number = 0;
  for (size_t i = 0; i < 8; ++i) number = number << 8 | static_cast<unsigned char>(bytes[i]);
  return number;
}

TEST_CASE("counters sum exactly") {
  const handle table(each_engine());
  constexpr int64_t keys = 4;
  constexpr int64_t each = 4000;
  std::atomic<int64_t> sums = 0;
  run_threads(threads, [&](int) {
    int64_t own = 0;
    for (int64_t n = 0, sum = 0; n < each; ++n) {
      if (table.add(mixed(n % keys), 1, &sum) == GRAIN_OK) own += sum;
    }
    sums += own;
  });
  // Each counter returned every number from 1 to its last, once.
  constexpr int64_t last = threads * each / keys;
  CHECK(sums == keys * last * (last + 1) / 2);
  for (int64_t n = 0, sum = 0; n < keys; ++n) {
    CHECK((table.add(mixed(n), 0, &sum) == GRAIN_OK && sum == last));
  }
}

TEST_CASE("compare-and-swap loses no update, and a get sees whole values") {
  const handle table(each_engine());
  constexpr uint64_t each = 3000;
  const auto value_for = [](uint64_t n) { return numbered(n, n % 3 == 0 ? 15 : 16 + n % 2000); };
  for (const uint64_t key : {0, 1}) REQUIRE(table.put(mixed(key), value_for(0)) == GRAIN_OK);
  std::atomic<int> wrong = 0;
  run_threads(threads, [&](int) {
    std::string seen;
    for (uint64_t done = 0; done < each && wrong == 0;) {
      const std::string key = mixed(done % 2);
      if (table.get(key, seen) != GRAIN_OK || seen != value_for(number_in(seen))) ++wrong;
      const grain_status status = table.exchange(key, seen, value_for(number_in(seen) + 1));
      if (status == GRAIN_OK) ++done;
      if (status != GRAIN_OK && status != GRAIN_MISMATCH) ++wrong;
    }
  });
  CHECK(wrong == 0);
  for (const auto& item : table.items()) CHECK(number_in(item.second) == threads * each / 2);
}

TEST_CASE("each value that was put is taken exactly once") {
  const handle table(each_engine());
  constexpr uint64_t each = 4000;
  std::vector<std::atomic<int>> balance(threads * each);
  run_threads(threads, [&](int id) {
    std::string taken;
    for (uint64_t n = 0; n < each; ++n) {
      const uint64_t token = id * each + n;
      if (table.put_if_absent(mixed(n % 6), numbered(token, 8 + n % 30)) == GRAIN_OK) {
        balance[token].fetch_add(1, std::memory_order_relaxed);
      }
      if (table.take(mixed((n + id) % 6), taken) == GRAIN_OK) {
        balance.at(number_in(taken)).fetch_sub(1, std::memory_order_relaxed);
      }
    }
  });
  for (const auto& item : table.items()) --balance.at(number_in(item.second));
  size_t unbalanced = 0;
  for (const auto& count : balance) unbalanced += count != 0 ? 1 : 0;
  CHECK(unbalanced == 0);
}

// Each writer sweeps its keys upwards, storing the number of the sweep. So at any one moment their
// values fall at most once along the keys, and by one.
TEST_CASE("scans and neighbours see one moment") {
  const handle table(each_engine());
  constexpr uint64_t keys = 600;
  constexpr int writers = 2;
  for (uint64_t n = 0; n < keys; ++n) REQUIRE(table.put(mixed(n), mixed(0)) == GRAIN_OK);
  std::atomic<int> scanning = threads - writers;
  std::atomic<int> wrong = 0;
  const auto scan_once = [&](bool reverse) {
    std::vector<uint64_t> sweeps(keys, UINT64_MAX);
    table.scan_prefix("", reverse ? GRAIN_SCAN_REVERSE : 0, [&](text key, text value) {
      if (value == mixed(number_in(value))) sweeps.at(number_in(key)) = number_in(value);
      return true;
    });
    for (uint64_t n = writers; n < keys; ++n) {
      if (sweeps[n] > sweeps[n - writers] || sweeps[n] + 1 < sweeps[n % writers]) ++wrong;
      if (sweeps[n] == UINT64_MAX) ++wrong;
    }
    char room[20];
    grain_buffer last{room, sizeof(room), 0, 0};
    if (grain_table_last(table.table, nullptr, &last) != GRAIN_OK ||
        text(room, last.size) != mixed(number_in(text(room, 8)))) {
      ++wrong;
    }
  };
  run_threads(threads, [&](int id) {
    if (id >= writers) {
      for (int round = 0; round < 100; ++round) scan_once(round % 2 == 0);
      --scanning;
      return;
    }
    for (uint64_t sweep = 1; scanning != 0 && sweep < 200; ++sweep) {
      for (uint64_t n = id; n < keys; n += writers) {
        if (table.put(mixed(n), mixed(sweep)) != GRAIN_OK) ++wrong;
      }
    }
  });
  CHECK(wrong == 0);
}

TEST_CASE("threads that fill a table keep to its limit, and can always delete") {
  constexpr size_t limit = 128 << 10;
  handle table(each_engine(), limit);
  table.memory.limit(limit);
  std::atomic<int> wrong = 0;
  run_threads(threads, [&](int id) {
    const std::string value(100, 'v');
    for (int round = 0; round < 6; ++round) {
      uint64_t count = 0;
      while (table.put(mixed(count * threads + id), value) == GRAIN_OK) ++count;
      while (count-- != 0) {
        if (table.erase(mixed(count * threads + id)) != GRAIN_OK) ++wrong;
      }
    }
  });
  CHECK(wrong == 0);
  CHECK(table.size() == 0);
  CHECK(table.memory.refusals() == 0);
}

TEST_CASE("a stalled LFCA scan stops no writer, and keeps the values that it has yet to show") {
  const handle table(GRAIN_TABLE_LFCA, 1 << 20);
  const std::string old_value(1000, 'o');
  for (uint64_t n = 0; n < 100; ++n) REQUIRE(table.put(mixed(n), old_value) == GRAIN_OK);
  size_t stored = 0;
  size_t intact = 0;
  table.scan_prefix("", 0, [&](text key, text value) {
    // The writer stores five times the limit, which it could not if the scan kept all garbage.
    if (key == mixed(0)) {
      run_threads(1, [&](int) {
        const std::string new_value(1000, 'n');
        while (stored < 5000 && table.put(mixed(stored % 100), new_value) == GRAIN_OK) ++stored;
      });
    }
    intact += value == old_value ? 1 : 0;
    return true;
  });
  CHECK(stored == 5000);
  CHECK(intact == 100);
  CHECK(table.put(mixed(0), old_value) == GRAIN_OK);
}

TEST_CASE("a thread's last destructor may use a table, and is refused re-entry too") {
  struct errand {
    handle table{each_engine()};
    pthread_key_t key{};
    bool postponed = false;
    grain_status inside = GRAIN_OK;
    grain_status after = GRAIN_NOT_FOUND;
  } job;
  // Its second round comes after the thread has given back its record.
  const auto at_exit = [](void* pointer) {
    errand& own = *static_cast<errand*>(pointer);
    if (!std::exchange(own.postponed, true)) return (void)pthread_setspecific(own.key, pointer);
    own.table.scan_prefix("", 0, [&](text key, text) {
      own.inside = own.table.erase(key);
      return true;
    });
    own.after = own.table.erase("k");
  };
  REQUIRE(pthread_key_create(&job.key, at_exit) == 0);
  run_threads(1, [&](int) {
    job.table.put("k", std::string(100, 'v'));
    pthread_setspecific(job.key, &job);
  });
  pthread_key_delete(job.key);
  CHECK(job.inside == GRAIN_REENTERED);
  CHECK(job.after == GRAIN_OK);
}

}  // namespace
}  // namespace grain::test
