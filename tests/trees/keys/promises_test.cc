// What the nodes for keys of any length must not cost.
#include <doctest/doctest.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/lfca_map.h>

#include <cstdlib>
#include <new>
#include <string>

#include "tests/trees/keys/hard_strings.h"

namespace {
size_t news = 0;
size_t large_blocks = 0;
constexpr size_t large = 100'000;
}  // namespace

// NOLINTBEGIN(clang-analyzer-unix.MismatchedDeallocator)
void* operator new(size_t size) {
  ++news;
  auto* block = static_cast<size_t*>(std::malloc(size + 16));
  if (block == nullptr) std::abort();
  *block = size;
  large_blocks += size >= large ? 1 : 0;
  return reinterpret_cast<char*>(block) + 16;
}

void operator delete(void* start) noexcept {
  if (start == nullptr) return;
  auto* block = reinterpret_cast<size_t*>(static_cast<char*>(start) - 16);
  large_blocks -= *block >= large ? 1 : 0;
  std::free(block);
}
void operator delete(void* start, size_t) noexcept { operator delete(start); }
// NOLINTEND(clang-analyzer-unix.MismatchedDeallocator)

namespace grain::test {
namespace {

TEST_CASE("reading and erasing string keys allocates no string, and each key is a whole one") {
  ca_map<std::string, size_t> map;
  const auto keys = hard_strings(hard_string_kinds - 1, 500);
  for (size_t i = 0; i < keys.size(); ++i) REQUIRE(map.insert_or_assign(keys[i], i) == status::ok);
  const std::string last = map.last()->key;
  size_t right = 0;
  const auto look = [&](const std::string& key, size_t i) {
    right += key == keys[i] && key.c_str()[key.size()] == 0 && key.capacity() >= key.size();
  };
  const size_t items = map.size();
  const size_t before = news;
  (void)map.for_each(look);
  (void)map.update_range("", last, look);
  (void)map.scan(last, last, look);
  (void)map.erase(last);
  (void)map.erase_range("", last);
  const size_t allocations = news - before;
  CHECK(allocations == 0);
  CHECK(right == 2 * items + 1);
  CHECK(map.empty());
}

TEST_CASE("erased long keys do not pile up") {
  ca_map<std::string, int> map;
  const std::string key(size_t{256} << 10, 'k');
  size_t most = 0;
  for (int round = 0; round < 100; ++round) {
    REQUIRE(map.insert(key, 0) == status::ok);
    most = std::max(most, large_blocks);
    REQUIRE((round % 2 == 0 ? map.erase(key) == status::ok : map.pop_first().has_value()));
  }
  CHECK(most <= 3);
}

TEST_CASE("a snapshot's references to string keys outlast its iterators and the keys' erasure") {
  lfca_map<std::string, int> map;
  for (const std::string& key : hard_strings(0, 300)) (void)map.insert(key, 0);
  const auto view = map.snapshot();
  std::vector<std::pair<const std::string*, std::string>> seen;
  for (const auto& [key, value] : view) seen.emplace_back(&key, key);
  for (const auto& [address, copy] : seen) REQUIRE(map.erase(copy) == status::ok);
  map.clear();
  for (const auto& [address, copy] : seen) REQUIRE(*address == copy);
}

struct derived_policy : ca_policy {
  struct container : btree_container<8> {};
};

TEST_CASE("a container that is made from the B+tree takes string keys") {
  ca_map<std::string, int, less, slab_allocator, derived_policy> map;
  for (const std::string& key : hard_strings(1, 200)) (void)map.insert(key, 0);
  CHECK((map.contains("") && map.check()));
}

}  // namespace
}  // namespace grain::test
