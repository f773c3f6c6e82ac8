#include "tests/verify/scenarios/map.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "tests/verify/history/map_history.h"
#include "tests/verify/maps/keys.h"
#include "tests/verify/scenarios/surroundings.h"

namespace grain::verify {

namespace {

enum class cast {
  mixed,
  pair,
  // Over many pieces of an adapting map, some threads change many keys at once and the others scan.
  wide,
  // As `mixed`, among enough neighbouring keys to fill a leaf of the default size.
  crowded,
  // After a run of lookups, one thread changes the map and the others mostly look keys up.
  lookups,
};

// What a thread of each cast may do.

verb_set lookup_role(verb_set verbs, int thread) {
  constexpr verb_set changes = set_of({verb::insert, verb::insert_or_assign, verb::erase});
  constexpr std::array<verb_set, max_threads> roles{
      changes, set_of({verb::find, verb::find_many}), set_of({verb::find}),
      changes | set_of({verb::scan_reverse, verb::update_range, verb::size, verb::check})};
  return roles[thread] & verbs;
}

verb_set wide_role(verb_set verbs, int thread) {
  verb_set role = 0;
  for (int bit = 0; bit < verb_count; ++bit) {
    const auto what = verb(bit);
    const bool changes_many =
        is_bulk(what) || what == verb::update_range || what == verb::erase_range;
    if (thread % 2 == 0 ? changes_many : is_scan(what)) role |= verb_set{1} << bit;
  }
  return (role & verbs) != 0 ? role & verbs : verbs;
}

class map_scenario final : public scenario {
 public:
  map_scenario(const map_kind& kind, cast players)
      : kind_(kind),
        threads_(players == cast::pair ? 2 : std::array{2, 2, 3, 3, 4}[choose(5)]),
        keys_(players == cast::crowded ? first_run + run_length
              : players == cast::wide  ? 32
                                       : 3 << choose(5)),
        place_(allocate(kind.size, kind.align)),
        map_(kind.construct(place_, around_)),
        program_(choose(UINT32_MAX), kind.verbs, keys_) {
    history_.reserve(64);
    if (players == cast::crowded) {
      crowd();
    } else if (choose(16) != 0) {
      fill(players != cast::wide && choose(2) == 0);
    }
    for (unsigned count = choose(2) * choose(24); count != 0; --count) {
      constexpr std::array stirring{verb::insert_or_assign, verb::insert_or_assign, verb::erase};
      call_alone(program_.next(max_threads, stirring[choose(stirring.size())]));
    }
    for (unsigned count = players == cast::lookups ? choose(8) : 0; count != 0; --count) {
      call_alone(program_.next(max_threads, verb::find));
    }
    for (int thread = 0; thread < threads_; ++thread) {
      starts_[thread] = history_.size();
      if (players == cast::wide) program_.widen(wide_role(kind.verbs, thread));
      if (players == cast::lookups) program_.allow(lookup_role(kind.verbs, thread));
      for (unsigned count = 1 + choose(most_calls(players)); count != 0; --count) {
        history_.push_back(program_.next(thread));
      }
    }
    starts_[threads_] = history_.size();
    if (choose(6) == 0) around_.fail_one_in = 1 + choose(6);
  }

  ~map_scenario() override {
    map_->~map_subject();
    deallocate(place_, kind_.size);
    require(tracked::alive == keys_before_, "the map did not destroy every key once");
  }

  [[nodiscard]] int threads() const override { return threads_; }

  void run(int thread) override {
    for (size_t i = starts_[thread]; i < starts_[thread + 1]; ++i) call(history_[i]);
  }

  void finish() override {
    around_.fail_one_in = 0;
    inspect(verb::size);
    inspect(verb::check);
    finish_frozen();
  }

  void finish_frozen() override {
    around_.fail_one_in = 0;
    inspect(verb::for_each);
    std::erase_if(history_, [](const map_operation& made) { return made.invoked == 0; });
    const judgement found = judge(history_, keys_, kind_.promises);
    require(found.decided, "the history was too hard to judge");
    require(found.fault.empty(), found.fault.c_str());
  }

 private:
  [[nodiscard]] unsigned most_calls(cast players) const {
    if (players == cast::lookups) return 4;
    return players == cast::pair || players == cast::wide ? 2 : 8 / threads_;
  }

  void call(map_operation& made) {
    made.invoked = timestamp();
    perform(kind_, *map_, made, around_.fail_one_in != 0);
    made.returned = timestamp();
  }

  void call_alone(map_operation made) { call(history_.emplace_back(std::move(made))); }

  void inspect(verb what) {
    map_operation made;
    made.thread = max_threads;
    made.what = what;
    if (has(kind_.verbs, what)) call_alone(made);
  }

  // One call leaves an adapting map in a few large pieces, and many calls in many small ones.
  void fill(bool at_once) {
    map_operation made;
    made.thread = max_threads;
    if (at_once && has(kind_.verbs, verb::insert_bulk)) {
      made.what = verb::insert_bulk;
      made.items = program_.half_of_the_keys();
      return call_alone(made);
    }
    made.what = verb::insert;
    for (const item& each : program_.half_of_the_keys()) {
      made.key = each.key;
      made.value = each.value;
      call_alone(made);
    }
  }

  // Ascending keys leave full leaves behind, and the gaps are for the threads' inserts.
  void crowd() {
    program_.favour(first_run, run_length);
    for (int key = first_run; key < keys_; ++key) {
      if (choose(3) == 0) continue;
      map_operation made = program_.next(max_threads, verb::insert);
      made.key = key;
      call_alone(made);
    }
  }

  const map_kind& kind_;
  const int threads_;
  const int keys_;
  const int64_t keys_before_ = tracked::alive;
  simulated_surroundings around_;
  void* const place_;
  map_subject* const map_;
  map_program program_;
  std::vector<map_operation> history_;
  std::array<size_t, max_threads + 1> starts_{};  // Of each thread's calls in the history.
};

bool add_variant(std::string name, const map_kind& kind, plan quick, cast players) {
  return add({std::move(name), quick, sizeof(map_scenario),
              [kind, players](void* place) { return ::new (place) map_scenario(kind, players); }});
}

}  // namespace

bool add_map(const std::string& name, const map_kind& kind, plan quick) {
  const plan exhaustive{.programs = std::exchange(quick.programs, 0), .bound = quick.bound};
  const plan wide{.model = quick.model / 4, .random = quick.random / 2};
  const plan lookups{.model = quick.model / 4, .random = quick.random / 4};
  return add_variant(name, kind, quick, cast::mixed) &&
         (!has(kind.verbs, verb::find_many) || add_lookups(name + "_lookups", kind, lookups)) &&
         add_variant(name + "_wide", kind, wide, cast::wide) &&
         add_variant(name + "_pair", kind, exhaustive, cast::pair) &&
         add_map_litmus(name + "_litmus", kind);
}

bool add_lookups(const std::string& name, const map_kind& kind, plan quick) {
  return add_variant(name, kind, quick, cast::lookups);
}

bool add_crowded_map(const std::string& name, const map_kind& kind, plan quick) {
  return add_variant(name, kind, quick, cast::crowded);
}

}  // namespace grain::verify
