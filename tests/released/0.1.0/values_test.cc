// The small types: status, optional, atomic, byte strings, orders, the hash and the version.
#include <grain/alloc/system_allocator.h>
#include <grain/lib/atomic.h>
#include <grain/lib/config.h>
#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/lib/version.h>
#include <grain/trees/bytes.h>
#include <grain/trees/bytes_view.h>
#include <grain/trees/compare.h>
#include <grain/trees/entry.h>
#include <grain/trees/hash.h>

#include <bitset>
#include <compare>
#include <concepts>
#include <string>
#include <utility>

#include "expect.h"

namespace {

static_assert(std::same_as<grain::size_t, std::size_t>);

void use_status_and_version() {
  using enum grain::status;
  std::string names;
  for (auto each : {ok, exists, not_found, mismatch, no_memory}) names += grain::to_string(each);
  EXPECT(names == "okexistsnot_foundmismatchno_memory");

  static_assert(GRAIN_VERSION >= 100);
  static_assert(GRAIN_VERSION / 100 == 100 * GRAIN_VERSION_MAJOR + GRAIN_VERSION_MINOR);
  EXPECT(GRAIN_VERSION_STRING == std::to_string(GRAIN_VERSION_MAJOR) + "." +
                                     std::to_string(GRAIN_VERSION_MINOR) + "." +
                                     std::to_string(GRAIN_VERSION_PATCH));
}

void use_optional() {
  using text = grain::optional<std::string>;
  static_assert(std::same_as<text::value_type, std::string>);
  const std::string three = "aaa";
  text some;
  EXPECT(!some.has_value() && !static_cast<bool>(some) && some.value_or("none") == "none");
  EXPECT(some.emplace(3, 'a') == three && some == three && some == text(three));
  const text copy = some;
  EXPECT(copy.value() == three && *copy == three && copy->size() == 3);
  some.value() += "b";
  *some += "c";
  some->push_back('d');
  EXPECT(text(some).value() == "aaabcd" && *text(some) == "aaabcd" && some != copy);
  some = copy;
  EXPECT(some == copy);
  some = text(std::string("b"));
  EXPECT(some.value_or("none") == "b");
  some.reset();
  EXPECT(some == text());
}

void use_atomic() {
  grain::atomic<int> number(1);
  number.store(2, grain::release);
  EXPECT(number.load(grain::acquire) == 2 && number.exchange(3, grain::acq_rel) == 2);
  EXPECT(number.fetch_add(4, grain::relaxed) == 3 && number.fetch_sub(2, grain::seq_cst) == 7);
  int expected = 0;
  EXPECT(!number.compare_exchange(expected, 9, grain::acq_rel, grain::acquire) && expected == 5);
  EXPECT(number.compare_exchange(expected, 9, grain::seq_cst, grain::relaxed));
  grain::atomic_fence(grain::seq_cst);
  EXPECT(*number.address() == 9);
  EXPECT(grain::atomic<int*>().load(grain::relaxed) == nullptr);
  EXPECT(grain::atomic<grain::status>().load(grain::relaxed) == grain::status::ok);
}

void use_bytes() {
  const std::string text(40, 'b');
  const grain::bytes_view view(text);
  EXPECT(view.data() == text.data() && view.size() == 40 && !view.empty());
  EXPECT(grain::bytes_view().empty() && grain::bytes_view("abc", 2) == grain::bytes_view("ab"));
  EXPECT(std::is_lt(grain::bytes_view("a") <=> view));

  const grain::bytes small = *grain::bytes::copy_of("a");
  const grain::bytes large = *grain::bytes::copy_of(view, grain::system_allocator());
  EXPECT(std::string(large.data(), large.size()) == text && large == view);
  EXPECT(std::is_lt(small <=> large) && std::is_eq(large <=> view));
  grain::bytes copy;
  EXPECT(copy.empty());
  copy = large;
  EXPECT(copy == large && !copy.empty() && copy != small);
}

void use_key_functions() {
  static_assert(std::is_void_v<grain::less::is_transparent>);
  static_assert(std::is_void_v<grain::greater::is_transparent>);
  static_assert(std::is_void_v<grain::hash::is_transparent>);
  static_assert(grain::less().operator()(-1, 1U) && !grain::less()(2, 2));
  static_assert(grain::greater().operator()(2.5, 1) && !grain::greater()(2, 2));

  const grain::hash hash;
  EXPECT(hash.operator()(1) == hash(1L) && hash(1) != hash(2) && hash(1) != grain::hash(7)(1));
  EXPECT(hash(0.0) == hash(-0.0) && hash(grain::status::ok) != hash(grain::status::exists));
  EXPECT(hash("text") == hash(std::string("text")) && hash("text") != hash("next"));
  const int pair[2] = {};
  EXPECT(hash(&pair[0]) != hash(&pair[1]) && hash(std::bitset<4>(1)) != hash(std::bitset<4>(2)));

  const grain::entry<int, grain::no_value> entry{.key = 1, .value = {}};
  EXPECT(entry.value == grain::no_value{} && entry == decltype(entry){1, {}});
}

}  // namespace

int main() {
  use_status_and_version();
  use_optional();
  use_atomic();
  use_bytes();
  use_key_functions();
}
