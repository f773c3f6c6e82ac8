#include "bench/workload/key_list.h"

#include <algorithm>
#include <string>

#include "bench/support/error.h"
#include "bench/support/random.h"
#include "bench/workload/urls.h"
#include "bench/workload/ycsb.h"

namespace grain::bench {
namespace {

constexpr uint64_t tenants = 1000;
constexpr double largest_double = 1e9;

// Calls draw(rng&) until it has given `count` different keys.
template <class Draw>
auto draw_distinct(uint64_t count, Draw draw) {
  rng random(count);
  std::vector<decltype(draw(random))> keys;
  keys.reserve(count);
  while (keys.size() < count) {
    const auto sorted = static_cast<std::ptrdiff_t>(keys.size());
    while (keys.size() < count) keys.push_back(draw(random));
    std::sort(keys.begin() + sorted, keys.end());
    std::inplace_merge(keys.begin(), keys.begin() + sorted, keys.end());
    keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  }
  return keys;
}

word_list ycsb_strings(uint64_t count) {
  std::vector<uint64_t> numbers = ycsb_keys(count);
  std::sort(numbers.begin(), numbers.end());
  word_list keys;
  keys.reserve(count);
  std::string buffer;
  for (const uint64_t number : numbers) keys.push_back(spell_ycsb_key(number, buffer));
  return keys;
}

}  // namespace

key_list generate_keys(key_set set, uint64_t count) {
  switch (set) {
    case key_set::integers:
      return {};
    case key_set::hash:
    case key_set::big:
      return draw_distinct(count, [](rng& random) { return random.next(); });
    case key_set::pair:
      return draw_distinct(count, [](rng& random) {
        return pair_key{random.below(tenants), random.next()};
      });
    case key_set::doubles:
      return draw_distinct(
          count, [](rng& random) { return (2 * random.fraction() - 1) * largest_double; });
    case key_set::ycsb:
      return ycsb_strings(count);
    case key_set::urls:
      return draw_distinct(count, [site = web_site()](rng& random) { return site.url(random); });
    case key_set::generated:
      return generate_words(count);
    case key_set::words:
    case key_set::file:
      break;
  }
  throw error("key set '" + to_string(set) + "' is read from a file, not generated");
}

}  // namespace grain::bench
