// Keys of your own on the fast path: a struct that gives its bytes, and pointers to the records of
// an arena under a comparator with state, as in a memtable.
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_set.h>
#include <grain/trees/key_writer.h>

#include <cstdint>
#include <deque>
#include <string>
#include <tuple>

namespace {

// By name, and the latest version first.
struct versioned_name {
  friend bool operator<(const versioned_name& a, const versioned_name& b) {
    return std::tie(a.name, b.version) < std::tie(b.name, a.version);
  }

  void key_bytes(grain::key_writer& out) const {
    out.add(name);
    out.add_descending(version);
  }
  static constexpr bool key_bytes_are_whole = true;

  std::string name;
  uint64_t version;
};

struct record {
  std::string user_key;
  uint64_t sequence;
};

struct record_order {
  bool operator()(const record* a, const record* b) const {
    if (a->user_key != b->user_key) return a->user_key < b->user_key;
    return latest_first ? a->sequence > b->sequence : a->sequence < b->sequence;
  }

  // Only a prefix of the order. The comparator is called for records of one user key.
  static void key_bytes(const record* key, grain::key_writer& out) { out.add_bytes(key->user_key); }

  bool latest_first;
};

bool finds_the_latest_version() {
  grain::ca_map<versioned_name, int> sizes;
  if (sizes.insert({"report", 1}, 100) != grain::status::ok) return false;
  if (sizes.insert({"report", 2}, 250) != grain::status::ok) return false;
  const auto latest = sizes.ceiling(versioned_name{"report", UINT64_MAX});
  return latest && latest->value == 250;
}

bool finds_the_latest_record() {
  // The map may compare an erased key, so the arena outlives it.
  const std::deque<record> arena{{"apple", 7}, {"pear", 8}, {"apple", 9}};
  grain::ca_set<const record*, record_order> index(record_order{.latest_first = true});
  for (const record& each : arena) {
    if (index.insert(&each) != grain::status::ok) return false;
  }
  const record wanted{"apple", UINT64_MAX};
  const auto latest = index.ceiling(&wanted);
  return latest && (*latest)->sequence == 9;
}

}  // namespace

int main() { return finds_the_latest_version() && finds_the_latest_record() ? 0 : 1; }
