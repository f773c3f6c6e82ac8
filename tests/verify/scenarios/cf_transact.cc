// Transactions on the tree and the skip list, beside lookups, updates and maintenance. Those of
// cf_maps.cc are judged among random calls; these have no clock, so the weak model can reorder
// them.
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>

#include <array>

#include "tests/support/cf_policies.h"
#include "tests/support/probes.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {
namespace {

struct policy : test::eager_cf_policy {
  static constexpr size_t reclaim_batch = 0;
};

// Each transaction takes its keys to their next generation. `low` and `high` hold its number, and
// `token` is present in the odd ones. Whoever reads them one after another must never go back.
//
// With `Stalls`, the other threads only look keys up, and must finish wherever thread 0 stops.
template <class Map, bool Stalls>
class generations_scenario final : public scenario {
  using V = typename Map::mapped_type;

 public:
  generations_scenario() {
    for (const uint64_t key : {low_, high_, own, own + 1}) {
      require(map_.insert(key, V(0)) == status::ok, "an insert failed");
    }
  }

  [[nodiscard]] int threads() const override { return 3; }

  void run(int thread) override {
    if (thread == 0) {
      advance();
      if (rival_ != rival::transacts_too) advance();
    } else if (thread == 1 || Stalls) {
      watch();
    } else if (rival_ == rival::transacts_too) {
      advance();
    } else if (rival_ == rival::transacts_elsewhere) {
      const auto count = [](auto& t) {
        for (const uint64_t key : {own, own + 1}) t.insert_or_assign(key, V(1));
      };
      require(map_.transact({own, own + 1}, count) == status::ok, "a transaction failed");
      watch();
    } else {
      if (rival_ == rival::rotates_and_updates) {
        for (const uint64_t key : {7, 8, 9, 10}) (void)map_.insert(key, V(0));
        map_.tidy();
      }
      const auto tag = [](V& value) { value = V(uint64_t(value) + tagged); };
      require(map_.update(high_, tag) == status::ok, "an update failed");
    }
  }

  void finish() override {
    require(map_.find(low_) == V(2) && !map_.contains(token_), "a transaction was lost");
    require(map_.find(high_) == V(rival_ >= rival::updates ? 2 + tagged : 2), "a change was lost");
    require(map_.check() && map_.shape().items == map_.size(), "an invariant is broken");
  }

 private:
  enum class rival { transacts_too, transacts_elsewhere, updates, rotates_and_updates };
  static constexpr uint64_t own = 5;
  static constexpr uint64_t tagged = 100;

  void advance() {
    const auto step_on = [&](auto& t) {
      for (const uint64_t key : {low_, high_}) {
        (void)t.update(key, [](V& value) { value = V(uint64_t(value) + 1); });
      }
      if (t.insert(token_, V(1)) == status::exists) (void)t.erase(token_);
    };
    require(map_.transact({token_, high_, low_}, step_on) == status::ok, "a transaction failed");
  }

  void watch() {
    uint64_t least = 0;
    for (int look = 0; look < 4; ++look) {
      const uint64_t key = choose(3);
      const optional<V> found = map_.find(key);
      if (key == token_) {
        if (found.has_value() != (least == 1)) ++least;
        require(least <= 2 && (!found || found == V(1)), "a lookup saw a key come back");
      } else {
        require(found && uint64_t(*found) % tagged >= least, "a lookup saw half a transaction");
        least = uint64_t(*found) % tagged;
      }
    }
  }

  const uint64_t token_ = choose(3);
  const uint64_t low_ = token_ == 0 ? 1 : 0;
  const uint64_t high_ = token_ == 2 ? 1 : 2;
  const rival rival_ = Stalls ? rival::transacts_elsewhere : rival(choose(4));
  simulated_surroundings around_;
  Map map_{lent_allocator{&around_}};
};

// Whole transactions seldom meet on the board. These threads do nothing else, each with a node of
// its own, and may have fewer seats than they need.
class seats_scenario final : public scenario {
  using commit = detail::cf::commit;
  using node = detail::cf::inline_item<detail::cf::node_header<tatas_lock>, int, unsigned>;

 public:
  seats_scenario() {
    the_machine.cpus = 2;
    for (commit*& each : commits_) each = commit::create(alloc_, 1);
    around_.fail_one_in = choose(3);
  }

  ~seats_scenario() override {
    for (commit* each : commits_) each->destroy(alloc_);
    board_.deallocate(alloc_);
  }

  [[nodiscard]] int threads() const override { return 4; }

  void run(int thread) override {
    node& own = nodes_[thread];
    const detail::cf::content fresh{uintptr_t(thread) + 1, true};
    commits_[thread]->add(&own, fresh);
    commits_[thread]->sort();
    const uint16_t seat = board_.take_seat(alloc_);
    own.mark(seat);
    require(!own.is_present(board_), "a change was seen before it was shown");
    board_.show(seat, commits_[thread]);
    const detail::cf::content next = nodes_[(thread + 1) % 4].look(board_);
    require(!next.live || next.word == uintptr_t(thread + 1) % 4 + 1,
            "a node had another's change");
    require(own.look(board_).word == fresh.word, "a change that is shown was not seen");
    own.settle(fresh);
    board_.leave_seat(seat);
  }

 private:
  simulated_surroundings around_;
  lent_allocator alloc_{&around_};
  detail::cf::commit_board board_;
  std::array<commit*, 4> commits_{};
  std::array<node, 4> nodes_{node(0), node(1), node(2), node(3)};
};

using tree = cf_map<uint64_t, uint64_t, less, lent_allocator, policy>;
using skip_list = cf_skip_map<uint64_t, two_words, less, lent_allocator, policy>;

constexpr plan quick{.model = 1'000, .random = 3'000};

const std::array added{
    add<seats_scenario>("cf_commit_seats", quick),
    add<generations_scenario<tree, false>>("cf_map_transact", quick),
    add<generations_scenario<skip_list, false>>("cf_skip_map_transact", quick),
    add<generations_scenario<tree, true>>("cf_map_transact_stalls", {.freezes = 6}),
    add<generations_scenario<skip_list, true>>("cf_skip_map_transact_stalls", {.freezes = 6}),
};

}  // namespace
}  // namespace grain::verify
