// Workloads, distributions and key files.
#include <doctest/doctest.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "bench/support/error.h"
#include "bench/support/median.h"
#include "bench/support/table.h"
#include "bench/workload/distribution.h"
#include "bench/workload/words.h"
#include "bench/workload/workload.h"
#include "bench/workload/ycsb.h"

namespace grain::bench {
namespace {

using namespace std::string_literals;

void check_refused(const std::function<void()>& action, const std::string& cause) {
  std::string said = "accepted";
  try {
    action();
  } catch (const error& failure) {
    said = failure.what();
  }
  CHECK_MESSAGE(said.find(cause) != std::string::npos, said);
}

word_list read_as_file(const std::string& bytes) {
  FILE* file = std::tmpfile();
  REQUIRE(file != nullptr);
  REQUIRE(write(fileno(file), bytes.data(), bytes.size()) == bytes.size());
  const std::unique_ptr<FILE, int (*)(FILE*)> closer(file, std::fclose);
  return read_key_file("/proc/self/fd/" + std::to_string(fileno(file)));
}

bool strictly_ascending(const auto& list) {
  return std::adjacent_find(list.begin(), list.end(), std::greater_equal()) == list.end();
}

TEST_CASE("the papers' notation") {
  CHECK(parse_mix("w:20 r:55 q:20-1000 u:5-100") == mix{10, 10, 55, 20, 5, 1000, 100});
  CHECK(parse_mix(" q:25%-10\tw:75% ") == mix{37.5, 37.5, 0, 25, 0, 10, 0});
  CHECK(to_string(parse_mix("r:69.9 e:10 i:20.1")) == "w:20 i:10.1 r:69.9");
  CHECK(to_string(parse_workload("f").operations) == "w:20 r:55 q:25-100000");
  CHECK(parse_workload("G").keys == 10'000'000);
  CHECK(parse_mix("n:5-100 r:95") == mix{.find = 95, .next = 5, .next_items = 100});
  CHECK(describe_mix(parse_workload("N")) == "n:100-100");
}

TEST_CASE("a bad workload is refused with its cause") {
  const char* const cases[][2] = {{"w:20 r:70", "add up to 90"},
                                  {"w:50 w:50", "w is given twice"},
                                  {"x:100", "'x:100' is none"},
                                  {"w:nan", "percentage"},
                                  {"w:-5 r:105", "percentage"},
                                  {"w:", "percentage"},
                                  {"w:100-3", "percentage"},
                                  {"q:100", "width"},
                                  {"q:100-0", "width"},
                                  {"u:100-99999999999999999999", "width"},
                                  {"n:100", "width"},
                                  {"Z", "one of A to H"},
                                  {"", "one of A to H"}};
  for (const auto& bad : cases) check_refused([&] { parse_workload(bad[0]); }, bad[1]);
}

TEST_CASE("a map starts with half of the keys") {
  std::vector<uint64_t> keys = initial_keys(1001, distribution::uniform, 7);
  CHECK(keys.size() == 501);
  CHECK(!strictly_ascending(keys));
  std::sort(keys.begin(), keys.end());
  CHECK(strictly_ascending(keys));
  CHECK(keys.back() <= 1000);
  CHECK(keys[250] == doctest::Approx(500).epsilon(0.15));
  CHECK(initial_keys(6, distribution::ascending, 7) == std::vector<uint64_t>{0, 1, 2});
}

TEST_CASE("Zipfian ranks follow the law") {
  constexpr int count = 20;
  constexpr int draws = 100'000;
  for (const double skew : {0.0, 0.99, 1.0, 2.5}) {
    const zipfian law(count, skew);
    rng random(1);
    std::vector<double> seen(count);
    for (int i = 0; i < draws; ++i) ++seen.at(law.rank(random) - 1);
    double weight = 0;
    for (int rank = 1; rank <= count; ++rank) weight += std::pow(rank, -skew);
    for (int rank = 1; rank <= count; ++rank) {
      const double expected = draws * std::pow(rank, -skew) / weight;
      CHECK(std::abs(seen[rank - 1] - expected) < 4 * std::sqrt(expected));
    }
  }
}

TEST_CASE("scattering reaches every key") {
  for (const uint64_t count : {1, 2, 10, 36}) {
    const zipfian law(count, 0.5);
    rng random(1);
    std::vector<int> seen(count);
    for (int i = 0; i < 2000; ++i) ++seen.at(law.scattered(random));
    CHECK(std::count(seen.begin(), seen.end(), 0) == 0);
  }
}

TEST_CASE("ascending keys slide a window") {
  key_window window{0, 100};
  key_picker picker({"", {}, 200, key_set::integers, distribution::ascending}, window, 1000);
  rng random(1);
  for (uint64_t i = 0; i < 320; ++i) {
    REQUIRE(picker.next(random, key_picker::to_insert) == 100 + i);
    REQUIRE(picker.next(random, key_picker::to_erase) == i);
  }
  for (int i = 0; i < 100; ++i) REQUIRE(picker.next(random, key_picker::to_read) - 320 < 100);
}

TEST_CASE("partitioned keys give each thread its own stretch of the range") {
  key_window window;
  rng random(1);
  for (unsigned thread = 0; thread < 3; ++thread) {
    key_picker picker({"", {}, 30, key_set::integers, distribution::partitioned}, window, 30,
                      thread, 3);
    unsigned seen = 0;
    for (int i = 0; i < 200; ++i) seen |= 1U << picker.next(random, key_picker::to_read);
    CHECK(seen == 0x3ffU << 10 * thread);
  }
}

TEST_CASE("YCSB's requests come in their proportions") {
  // Reads, updates, inserts, scans and read-modify-writes.
  const int percents[6][5] = {{50, 50},   {95, 5},       {100},
                              {95, 0, 5}, {0, 0, 5, 95}, {50, 0, 0, 0, 50}};
  for (size_t i = 0; i < 6; ++i) {
    const workload load = parse_workload("YCSB-"s + "abcdef"[i]);
    ycsb_records records;
    records.begin_run(load.keys, 1);
    ycsb_client client(load, records, 0);
    rng random(1);
    int seen[5] = {};
    std::map<unsigned, int> lengths;
    for (int n = 0; n < 10'000; ++n) {
      const ycsb_request request = client.next(random);
      ++seen[request.kind];
      if (request.kind == ycsb_request::scan) ++lengths[request.length];
    }
    for (int kind = 0; kind < 5; ++kind) {
      CHECK(seen[kind] == doctest::Approx(100 * percents[i][kind]).epsilon(0.1));
    }
    if (lengths.empty()) continue;
    CHECK(lengths.size() == 100);
    for (unsigned length = 1; length <= 100; ++length) CHECK(std::abs(lengths[length] - 95) < 40);
  }
}

// The shares of 40,000 requests that each key gets, after two threads have inserted so many each.
std::map<uint64_t, double> ycsb_shares(const char* name, uint64_t loaded, int inserts) {
  workload load = parse_workload(name);
  load.keys = loaded;
  ycsb_records records;
  records.begin_run(loaded, 2);
  ycsb_client clients[] = {{load, records, 0}, {load, records, 1}};
  for (int n = 0; n < 2 * inserts; ++n) clients[n % 2].acknowledge();
  rng random(1);
  std::map<uint64_t, double> shares;
  for (int n = 0; n < 40'000; ++n) {
    const ycsb_request request = clients[0].next(random);
    if (request.kind == ycsb_request::read) shares[request.key] += 1 / 40'000.0;
  }
  return shares;
}

TEST_CASE("YCSB's most popular record gets the share that its scrambled Zipfian gives") {
  double most = 0;
  for (const auto& [key, share] : ycsb_shares("ycsb-c", 1'000'000, 0)) most = std::max(most, share);
  CHECK(std::abs(most - 1 / 26.469) < 0.003);
}

TEST_CASE("YCSB's latest records are Zipfian by age") {
  std::map<uint64_t, double> shares = ycsb_shares("ycsb-d", 10, 2);
  double weight = 0;
  for (int rank = 1; rank <= 10; ++rank) weight += std::pow(rank, -0.99);
  CHECK(shares.size() == 10);
  for (int rank = 1; rank <= 10; ++rank) {
    CHECK(std::abs(shares[ycsb_key(14 - rank)] - 0.95 * std::pow(rank, -0.99) / weight) < 0.008);
  }
}

TEST_CASE("YCSB's keys are distinct, unordered and spread over their range") {
  std::vector<uint64_t> keys = ycsb_keys(10'000);
  CHECK(!strictly_ascending(keys));
  std::sort(keys.begin(), keys.end());
  CHECK(strictly_ascending(keys));
  CHECK(keys.back() < uint64_t{1} << 40);
  CHECK(keys[5000] == doctest::Approx(0x1p39).epsilon(0.05));
}

TEST_CASE("the form of a key file changes nothing") {
  const word_list words = {"a b", "z", "\xC3\xA9"};
  for (const std::string& bytes : {
           "z\na b\n\xC3\xA9\n"s,
           "\xEF\xBB\xBFz\r\n\r\n\xEF\xBB\xBF\xC3\xA9\r\n \t\r\na b"s,
           "\nz\rz\ra b\r\xC3\xA9"s,
           "\xFF\xFEz\0\r\0\n\0a\0 \0b\0\n\0\xE9\0"s,
           "\xFE\xFF\0z\0\n\0a\0 \0b\0\n\0\xE9"s,
           "\xFF\xFE\0\0z\0\0\0\n\0\0\0a\0\0\0 \0\0\0b\0\0\0\n\0\0\0\xE9\0\0\0"s,
       }) {
    CHECK(read_as_file(bytes) == words);
  }
}

TEST_CASE("a bad key file is refused with its cause") {
  check_refused([] { read_as_file("\xEF\xBB\xBF\r\n\n"); }, "no keys");
  check_refused([] { read_as_file("a\0\n\0"s); }, "UTF-16 with no byte-order mark");
  check_refused([] { read_as_file(std::string(70'000, '\n') + '\0'); }, "line 70001 has NUL");
  check_refused([] { read_as_file("\xFF\xFEz\0\n"s); }, "invalid UTF-16LE at byte 4");
  check_refused([] { read_key_file("/no/such/file"); }, "No such file");
  check_refused([] { read_key_file("/"); }, "Is a directory");
}

TEST_CASE("generated words are distinct, and as many as asked for") {
  for (const uint64_t count : {1, 5000}) {
    const word_list words = generate_words(count);
    CHECK(words.size() == count);
    CHECK(strictly_ascending(words));
  }
}

TEST_CASE("medians and tables") {
  CHECK(median({9, 1, 2}) == 2);
  CHECK(median({9, 1, 2, 4}) == 3);
  CHECK(format_table(
            {{"map", "rate"}, {"a", format_figure(0.031415)}, {"b", format_figure(31.41)}}) ==
        "map    rate\na    0.0314\nb      31.4\n");
}

}  // namespace
}  // namespace grain::bench
