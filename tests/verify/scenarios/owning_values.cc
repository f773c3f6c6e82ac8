// Values that own something in lfca_map and the CF maps, where they lie in boxes. ca_shared.cc has
// ca_map's.
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>

#include <array>

#include "tests/support/cf_policies.h"
#include "tests/verify/maps/cf_kind.h"
#include "tests/verify/maps/lfca_map.h"
#include "tests/verify/scenarios/map.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {
namespace {

constexpr verb_set verbs =
    set_of({verb::insert, verb::insert_or_assign, verb::erase, verb::update, verb::for_each,
            verb::find, verb::size, verb::check, verb::insert_moved, verb::assign_moved,
            verb::emplace, verb::erase_if, verb::visit});

template <class V>
using tree = cf_map<uint64_t, V, less, lent_allocator, test::eager_cf_policy>;
template <class V>
using table = cf_hash_map<uint64_t, V, hash, lent_allocator, test::eager_cf_policy>;

struct sole : owned {
  using owned::owned;
  sole(sole&&) = default;
};

// One thread extracts a value that can only be moved, while another reads it where it lies. The
// map has been moved before.
template <class Map>
class extract_scenario final : public scenario {
 public:
  extract_scenario() {
    Map first(lent_allocator{&around_});
    require(first.emplace(1, 7) == status::ok, "an insert failed");
    map_ = std::move(first);
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    if (thread == 0) {
      const optional<sole> taken = map_.extract(1);
      return require(taken && taken->number() == 7, "extract lost the value");
    }
    const auto read = [](const sole& value) {
      step();
      require(value.number() == 7, "a reader saw another value");
    };
    if constexpr (requires { map_.snapshot(); }) {
      if (by_snapshot_) return (void)map_.snapshot().visit(1, read);
    }
    (void)map_.visit(1, read);
  }

 private:
  const bool by_snapshot_ = choose(2) == 0;
  simulated_surroundings around_;
  Map map_{lent_allocator{&around_}};
};

constexpr plan random_calls{.model = 1'000, .random = 3'000};
constexpr plan extracting{.model = 300, .random = 1'000};

const std::array added{
    add_map("lfca_owning", lfca_kind<uint64_t, owned, lively_lfca_policy, verbs>(), random_calls),
    add_map("cf_owning", cf_kind_of<tree<owned>, verbs>(true), random_calls),
    add_map("cf_hash_owning", cf_kind_of<table<owned>, verbs>(), random_calls),
    add<extract_scenario<lfca_map<uint64_t, sole, less, lent_allocator, lively_lfca_policy>>>(
        "lfca_extract", extracting),
    add<extract_scenario<tree<sole>>>("cf_extract", extracting),
    add<extract_scenario<table<sole>>>("cf_hash_extract", extracting),
};

// A map, its clone and that one's clone are each changed, checked and destroyed by a thread of
// their own. The heap reports a shared node that is freed early, twice or never.
class clone_scenario final : public scenario {
  using map = lfca_map<uint64_t, owned, less, lent_allocator, lively_lfca_policy>;
  static constexpr unsigned most_keys = 12;

  struct member {
    optional<map> items;
    std::array<unsigned, most_keys> values{};  // Zero for an absent key.
  };

 public:
  clone_scenario() {
    family_[0].items.emplace(lent_allocator{&around_});
    for (unsigned n = 1 + choose(2 * most_keys); n != 0; --n) change(family_[0]);
    for (int child = 1; child < threads(); ++child) {
      member& parent = family_[choose(child)];
      family_[child].items.emplace(*parent.items->clone());
      family_[child].values = parent.values;
      for (unsigned n = choose(3); n != 0; --n) change(parent);
    }
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    member& own = family_[thread];
    for (unsigned n = choose(4); n != 0; --n) change(own);
    if (choose(4) == 0) own.items->reclaim();
    for (unsigned key = 0; key < most_keys; ++key) {
      const optional<owned> found = own.items->find(key);
      require((found ? found->number() : 0) == own.values[key], "a map has another's value");
    }
    own.items.reset();
  }

 private:
  static void change(member& own) {
    const unsigned key = choose(most_keys);
    own.values[key] = choose(4) == 0 ? 0 : 1 + choose(100);
    (void)(own.values[key] == 0 ? own.items->erase(key)
                                : own.items->insert_or_assign(key, owned(own.values[key])));
  }

  simulated_surroundings around_;
  std::array<member, 3> family_;
};

const bool clones_added = add<clone_scenario>("lfca_clones", {.model = 1'000, .random = 2'000});

}  // namespace
}  // namespace grain::verify
