// Torture of any map.
#include <grain/lib/cpu.h>

#include <algorithm>

#include "tests/verify/history/map_history.h"
#include "tests/verify/maps/keys.h"
#include "tests/verify/torture/harsh.h"
#include "tests/verify/torture/victim.h"

namespace grain::verify {

namespace {

class map_session {
 public:
  map_session(const map_kind& kind, bench::rng& chance, tally& done)
      : kind_(kind),
        chance_(chance),
        done_(done),
        keys_(most_keys >> chance.below(10)),
        around_(chance.below(3) == 0),
        place_(around_.allocate(kind.size, kind.align)),
        map_(kind.construct(place_, around_)) {}

  ~map_session() {
    done_.adaptations += map_->shape().adaptations();
    done_.refused += around_.refused;
    map_->~map_subject();
    around_.deallocate(place_, kind_.size, kind_.align);
    around_.require_all_back();
  }

  void round(unsigned max_lanes) {
    const round_shape shape(chance_, max_lanes, 1500);
    map_program program(chance_.next(), kind_.verbs, keys_);
    history_.clear();
    history_.reserve(shape.lanes * shape.steps + size_t(keys_) + 3);
    for (unsigned lane = 0; lane < shape.lanes; ++lane) {
      for (size_t step = 0; step < shape.steps; ++step) {
        // Most verbs alone would soon leave the map empty.
        history_.push_back(chance_.below(4) == 0 ? program.next(int(lane), verb::insert)
                                                 : program.next(int(lane)));
      }
    }
    if (chance_.below(2) == 0) {
      std::vector<item> items = program.half_of_the_keys();
      // Keys in order leave full leaves behind.
      if (contents_.empty())
        std::sort(items.begin(), items.end(), [](item a, item b) { return a.key < b.key; });
      for (const item& each : items) call_alone(verb::insert, each);
    }

    around_.maybe_starve(chance_);
    run_round(shape,
              [&](unsigned lane, size_t step) { call(history_[lane * shape.steps + step]); });
    around_.fail_one_in = 0;
    for (const verb what : {verb::check, verb::size, verb::for_each}) call_alone(what, {0, 1});

    const judgement found = judge(history_, keys_, kind_.promises, contents_);
    if (!found.fault.empty()) convict(found.fault.c_str());
    done_.operations += shape.lanes * shape.steps;
    done_.unjudged += found.decided ? 0 : shape.lanes * shape.steps;
    contents_ = history_.back().result.seen;
  }

 private:
  void call(map_operation& made) {
    made.invoked = clock_.tick();
    perform(kind_, *map_, made, around_.fail_one_in != 0);
    made.returned = clock_.tick();
  }

  void call_alone(verb what, item argument) {
    if (!has(kind_.verbs, what)) return;
    map_operation& made = history_.emplace_back();
    made.what = what;
    made.key = argument.key;
    made.value = argument.value;
    call(made);
  }

  call_clock clock_;
  const map_kind& kind_;
  bench::rng& chance_;
  tally& done_;
  const int keys_;
  harsh_surroundings around_;
  void* const place_;
  map_subject* const map_;
  std::vector<item> contents_;  // When the round began.
  std::vector<map_operation> history_;
};

// The levels of vector search take turns, from the best that the CPU has down to none.
void use_vector_level([[maybe_unused]] int turn) {
#if GRAIN_X86_VECTORS
  using detail::vector_level;
  static const int best = int(detail::detect_vector_level());
  const int levels = best - int(vector_level::none) + 1;
  detail::vector_level_in_use.store(vector_level(best - turn % levels), relaxed);
#endif
}

auto sessions_of(const map_kind& kind) {
  return [kind](bench::rng& chance, unsigned lanes, tally& done) {
    map_session session(kind, chance, done);
    const int first_turn = int(chance.below(6));
    for (int round = 0; round < 4; ++round) {
      use_vector_level(first_turn + round);
      session.round(lanes);
    }
    use_vector_level(0);
  };
}

}  // namespace

bool torture_map(const std::string& name, unsigned share, const map_kind& kind, bool adapts) {
  return add_victim({name, share, sessions_of(kind), adapts});
}

bool torture_map_to_goals(const std::string& name, unsigned share, const map_kind& kind,
                          std::span<goal> goals) {
  return add_victim({name, share, sessions_of(kind), false, goals});
}

}  // namespace grain::verify
