// Fills maps of every layout, says what gdb should print for each, and stops.
//
// Each line of its output is a variable's name, a tab, and the text.
#include <grain/trees/avl_container.h>
#include <grain/trees/bytes.h>
#include <grain/trees/ca_set.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/cf_set.h>
#include <grain/trees/cf_skip_set.h>
#include <grain/trees/lfca_set.h>
#include <grain/trees/skip_list_container.h>

#include <cstdio>
#include <cstdlib>
#include <string>

#include "tests/support/ca_policies.h"
#include "tests/support/lfca_policies.h"

using namespace grain;
using namespace grain::test;

struct point {
  long x;
  long y;
};

struct descending {
  bool operator()(int a, int b) const { return a > b; }
};

__extension__ using wide_number = __int128;

struct bytes_alone : restless_lfca_policy<> {
  static constexpr bool keeps_key_objects = false;
};

template <class Policy>
using ca_with = ca_map<int, int, less, slab_allocator, Policy>;

struct unmaintained : cf_manual_policy {
  static constexpr bool repairs = false;
};

ca_map<long, long> ca_default;
ca_map<long, long> ca_unused;
ca_map<long, long> ca_emptied;
ca_set<bytes> ca_strings;
ca_map<std::string, int> ca_text;
ca_map<std::string, int> ca_small_leaf;
ca_map<wide_number, int> ca_encoded;
lfca_map<std::string, int, greater, slab_allocator, bytes_alone> lfca_text;
lfca_set<std::string> lfca_strings;
ca_with<with_lock_free_state<>> ca_routed;
decltype(ca_routed) ca_solo;
decltype(ca_routed) ca_solo_erased;
ca_with<with_container<avl_container>> ca_avl;
ca_with<with_container<skip_list_container<4>>> ca_skip_list;
ca_map<long, short, greater, slab_allocator, with_container<persistent_btree_container<4>>>
    ca_persistent;
lfca_map<int, int, less, slab_allocator, restless_lfca_policy<>> lfca_routed;
lfca_set<long, less, slab_allocator, restless_lfca_policy<persistent_treap_container<4>>>
    lfca_treap;
decltype(lfca_treap) lfca_unused;
cf_map<int, point> cf_boxed;
cf_set<int, descending> cf_keyed;
cf_skip_map<int, short> cf_skip;
cf_skip_set<int> cf_skip_keys;
cf_hash_map<int, int, hash, slab_allocator, unmaintained> cf_resizing;
cf_hash_set<int> cf_hash_keys;
cf_hash_map<int, std::string> cf_hash_boxed;

namespace {

void require(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "printed.cc: expected %s\n", what);
  std::exit(1);
}

void spell(long number) { std::printf("%ld", number); }
void spell(point p) { std::printf("{x = %ld, y = %ld}", p.x, p.y); }
void spell(bytes_view text) { std::printf("\"%.*s\"", static_cast<int>(text.size()), text.data()); }

template <class Map>
concept has_values = requires {
  typename Map::mapped_type;
};

// The program's own record of the keys, so that no scan changes the maps' shapes.
constexpr int limit = 600;
constexpr bool stays(int i) { return i % 3 != 0; }

template <class K>
K key_for(int i) {
  if constexpr (std::is_same_v<K, bytes>) {
    char text[40];
    std::snprintf(text, sizeof(text), "%03d%s", i, i % 2 == 0 ? "" : " is too long to lie inside");
    return *bytes::copy_of(static_cast<const char*>(text));
  } else if constexpr (std::is_same_v<K, std::string>) {
    // The empty key, and sizes around those at which a key outgrows its head and gets a box.
    if (i == 1) return {};
    constexpr size_t sizes[] = {9, 10, 12, 13, 40, 239, 240, 300};
    std::string text = "item/" + std::to_string(1000 + i);
    while (text.size() < sizes[i % 8]) text += static_cast<char>('a' + text.size() % 26);
    return text;
  } else if constexpr (sizeof(K) >= 8) {
    // Close together, further apart, and very far apart.
    const long step = i < limit / 3 ? 1 : i < 2 * limit / 3 ? 100'000 : 10'000'000'000;
    return (i - 100) * step;
  } else {
    return i - 100;
  }
}

template <class V>
V value_for(int i) {
  if constexpr (std::is_same_v<V, point>) {
    return {i, -i};
  } else {
    return static_cast<V>(-7L * i);
  }
}

template <class Map>
void fill(const char* name, const char* type, Map& map, bool reversed = false) {
  using K = typename Map::key_type;
  for (int n = 0; n < limit; ++n) {
    const int i = n * 7 % limit;
    if constexpr (has_values<Map>) {
      (void)map.insert(key_for<K>(i), value_for<typename Map::mapped_type>(i));
    } else {
      (void)map.insert(key_for<K>(i));
    }
  }
  std::printf("%s\tgrain::%s = ", name, type);
  const char* before = "{";
  for (int n = 0; n < limit; ++n) {
    const int i = reversed ? limit - 1 - n : n;
    if (!stays(i)) {
      require(map.erase(key_for<K>(i)) == status::ok, "an erase to succeed");
      continue;
    }
    std::printf("%s%s", std::exchange(before, ", "), has_values<Map> ? "[" : "");
    spell(key_for<K>(i));
    if constexpr (has_values<Map>) {
      std::printf("] = ");
      spell(value_for<typename Map::mapped_type>(i));
    }
  }
  std::puts("}");
}

}  // namespace

__attribute__((noinline)) void ready() { __asm__ volatile("" : : : "memory"); }

int main() {
  fill("ca_default", "ca_map", ca_default);
  fill("ca_strings", "ca_set", ca_strings);
  fill("ca_text", "ca_map", ca_text);
  for (const char* key : {"cat", "catfish"}) (void)ca_small_leaf.insert(key, key[3]);
  std::puts("ca_small_leaf\tgrain::ca_map = {[\"cat\"] = 0, [\"catfish\"] = 102}");
  fill("ca_encoded", "ca_map", ca_encoded);
  fill("lfca_text", "lfca_map", lfca_text, true);
  fill("lfca_strings", "lfca_set", lfca_strings);
  fill("ca_routed", "ca_map", ca_routed);
  fill("ca_avl", "ca_map", ca_avl);
  fill("ca_skip_list", "ca_map", ca_skip_list);
  fill("ca_persistent", "ca_map", ca_persistent, true);
  fill("lfca_routed", "lfca_map", lfca_routed);
  fill("lfca_treap", "lfca_set", lfca_treap);
  fill("cf_boxed", "cf_map", cf_boxed);
  fill("cf_keyed", "cf_set", cf_keyed, true);
  fill("cf_skip", "cf_skip_map", cf_skip);
  fill("cf_skip_keys", "cf_skip_set", cf_skip_keys);
  fill("cf_resizing", "cf_hash_map", cf_resizing);
  fill("cf_hash_keys", "cf_hash_set", cf_hash_keys);
  (void)cf_hash_boxed.insert(1, "boxed");
  std::puts("cf_hash_boxed\tgrain::cf_hash_map = {[1] = \"boxed\"}");
  require(ca_routed.stats().route_depth > 1 && lfca_routed.stats().route_depth > 1, "deep routes");
  cf_resizing.maintain(100);  // Leaves a resize half done.

  // The container still holds the first value, and only the lock-free word has the last.
  for (int i = 1; i <= 50; ++i) (void)ca_solo.insert_or_assign(5, i);
  std::puts("ca_solo\tgrain::ca_map = {[5] = 50}");
  for (int i = 1; i <= 50; ++i) (void)ca_solo_erased.insert_or_assign(5, i);
  (void)ca_solo_erased.erase(5);
  (void)ca_emptied.insert(1, 1);
  (void)ca_emptied.erase(1L);
  for (const char* name : {"ca_unused", "ca_emptied", "ca_solo_erased"}) {
    std::printf("%s\tgrain::ca_map (empty)\n", name);
  }
  std::puts("lfca_unused\tgrain::lfca_set (empty)");
  std::fflush(stdout);
  // In the middle of a scan, which has put marks on bases.
  (void)lfca_routed.for_each([](int key, int) {
    if (key == 201) ready();
  });
}
