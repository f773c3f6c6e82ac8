// Visitors that overwrite the bytes that their scan was given.
#include <algorithm>
#include <atomic>
#include <memory>
#include <thread>

#include "tests/trees/table/handle.h"

namespace grain::test {
namespace {

constexpr uint64_t count = 3000;

std::string key_of(uint64_t number, size_t size) {
  const std::string stem(size - 8, 'k');
  return stem + numbered(number);
}

// Bytes that a visitor overwrites and frees.
class doomed {
 public:
  explicit doomed(const std::string& bytes) : bytes_(std::make_unique<std::string>(bytes)) {}

  [[nodiscard]] text view() const { return *bytes_; }

  void spoil(char with) {
    if (bytes_ == nullptr) return;
    for (volatile char& byte : *bytes_) byte = with;
    bytes_.reset();
  }

 private:
  std::unique_ptr<std::string> bytes_;
};

// The items from `lo` to `hi`, in the order of the scan.
item_list items_between(uint64_t lo, uint64_t hi, size_t size, unsigned flags) {
  item_list all;
  for (uint64_t number = lo; number <= hi; ++number) all.emplace_back(key_of(number, size), "v");
  if ((flags & GRAIN_SCAN_REVERSE) != 0) std::reverse(all.begin(), all.end());
  return all;
}

// Writers that wait for a scan make a CA table split its bases.
void fill(const handle& table, size_t size) {
  for (uint64_t n = 0; n < count; ++n) REQUIRE(table.put(key_of(n, size), "v") == GRAIN_OK);
  for (uint64_t round = 0; round < 100; ++round) {
    const std::string key = key_of(round * 29, size);
    std::atomic<bool> started = false;
    std::jthread writer;
    CHECK(table.scan(key, key, 0, [&](text, text) {
      writer = std::jthread([&] {
        started = true;
        CHECK(table.put(key, "v") == GRAIN_OK);
      });
      while (!started) std::this_thread::yield();
      std::this_thread::yield();
      return false;
    }) == GRAIN_OK);
  }
}

TEST_CASE("a visitor may overwrite and free its scan's bounds or prefix") {
  const uint32_t engine = each_engine();
  for (const size_t size : {8, 20, 256, 300}) {
    const handle table(engine);
    fill(table, size);
    const bool is_short = size <= 256;  // A longer far bound or prefix must be left alone.
    for (const unsigned flags : {0U, unsigned{GRAIN_SCAN_REVERSE}}) {
      for (const char junk : {'\0', '\xff'}) {
        INFO("size ", size, ", flags ", flags);
        doomed low(key_of(10, size));
        doomed high(key_of(count - 10, size));
        doomed prefix(key_of(512, size).substr(0, size - 1));
        item_list seen;
        CHECK(table.scan(low.view(), high.view(), flags, [&](text key, text value) {
          if (is_short || flags == 0) low.spoil(junk);
          if (is_short || flags != 0) high.spoil(junk);
          return handle::into(seen)(key, value);
        }) == GRAIN_OK);
        CHECK((seen == items_between(10, count - 10, size, flags)));

        seen.clear();
        CHECK(table.scan_prefix(prefix.view(), flags, [&](text key, text value) {
          if (is_short) prefix.spoil(junk);
          return handle::into(seen)(key, value);
        }) == GRAIN_OK);
        CHECK((seen == items_between(512, 767, size, flags)));
      }
    }
  }
}

}  // namespace
}  // namespace grain::test
