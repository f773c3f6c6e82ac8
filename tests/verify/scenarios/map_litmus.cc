// Store buffering on a whole map. Two threads each change a key of their own and then read the
// other's, and the four results must be those of some interleaving. The keys are in one map, or in
// two, which may not have been used before.
//
// There is no clock here: reading one would order the threads, and so hide a missing fence.
#include <algorithm>
#include <array>
#include <string>

#include "tests/support/maps/model.h"
#include "tests/verify/scenarios/map.h"
#include "tests/verify/scenarios/surroundings.h"
#include "tests/verify/sim/calls.h"

namespace grain::verify {

namespace {

constexpr std::array changes{verb::insert, verb::insert_or_assign, verb::upsert,
                             verb::update, verb::compare_exchange, verb::erase,
                             verb::extract};

// The last four are changes that the old state of the key would refuse.
constexpr std::array reads{verb::find,         verb::contains,  verb::ceiling,
                           verb::floor,        verb::next,      verb::prev,
                           verb::scan,         verb::scan_from, verb::scan_reverse_from,
                           verb::scan_reverse, verb::insert,    verb::compare_exchange,
                           verb::update,       verb::erase};

constexpr uint64_t old_value = 1;
constexpr uint64_t new_value = 2;

map_operation aimed(verb what, int key) {
  map_operation call;
  call.invoked = call.returned = 1;  // Or it would count as under way.
  call.what = what;
  call.key = call.hi = key;
  call.value = call.expected = old_value;
  call.limit = 1;
  if (what == verb::find_many) call.items = {{key, 0}};
  return call;
}

// A map, and a model of what it held when the threads began.
struct modelled_map {
  modelled_map(const map_kind& of, int keys)
      : kind(of),
        model(keys),
        place(allocate(kind.size, kind.align)),
        map(kind.construct(place, around)) {}
  modelled_map(const modelled_map&) = delete;
  modelled_map& operator=(const modelled_map&) = delete;

  ~modelled_map() {
    map->~map_subject();
    deallocate(place, kind.size);
  }

  void call_alone(verb what, int key) {
    map_operation call = aimed(what, key);
    perform(kind, *map, call, false);
    require(model.apply(call) != fit::no, "a call on its own gave a wrong result");
  }

  const map_kind& kind;
  map_model model;
  simulated_surroundings around;
  void* const place;
  map_subject* const map;
};

class store_buffering final : public scenario {
 public:
  explicit store_buffering(const map_kind& kind) : kind_(kind) {
    // On any other machine each call begins with a full fence.
    the_machine.has_barrier = true;
    the_machine.unrecorded = 0;

    // Each has a key on either side that stays, at which a read stops. So it meets one key that
    // changes, and even a scan that is not atomic has one right answer for each interleaving.
    const std::array own{1 + 3 * int(choose(keys_ / 6)), keys_ - 2 - 3 * int(choose(keys_ / 6))};
    for (int thread = 0; thread < 2; ++thread) {
      modelled_map& home = home_of(thread);
      const verb what = pick(changes);
      const bool absent = what == verb::insert || (may_insert(what) && choose(2) == 0);
      calls_[thread][0] = aimed(any_form_of(what), own[thread]);
      calls_[thread][0].value = new_value;
      calls_[1 - thread][1] = read_of(own[thread], absent);
      if (apart_ && absent && choose(2) == 0) continue;

      if (apart_ || thread == 0) {
        for (int key = 0; key < keys_; ++key) home.call_alone(verb::insert, key);
      }
      // An adapting map may split the key off, until it is alone in its base.
      for (unsigned n = choose(16); n != 0; --n)
        home.call_alone(verb::insert_or_assign, own[thread]);
      if (absent) home.call_alone(verb::erase, own[thread]);
      // A run of lookups may open a shorter way for the next.
      for (unsigned n = has(kind.verbs, verb::visit) ? choose(3) : 0; n != 0; --n)
        home.call_alone(verb::visit, own[thread]);
    }
  }

  [[nodiscard]] int threads() const override { return 2; }

  void run(int thread) override {
    for (int turn = 0; turn < 2; ++turn) {
      calls_[thread][turn].thread = thread;
      perform(kind_, *home_of(thread ^ turn).map, calls_[thread][turn], false);
    }
    // A thread that ended could pass its record, and with it all that it knew, to the other.
    for (++finished_; finished_ != 2;) on_relax();
  }

  void finish() override {
    std::array order{0, 0, 1, 1};
    do {
      if (fits(order)) return;
    } while (std::next_permutation(order.begin(), order.end()));
    std::string text = "no interleaving gives these results:";
    for (const auto& own : calls_) {
      for (const map_operation& call : own) text += "\n    " + to_string(call);
    }
    fail("%s", text.c_str());
  }

 private:
  modelled_map& home_of(int thread) { return apart_ && thread == 1 ? second_ : first_; }

  template <size_t Count>
  [[nodiscard]] verb pick(const std::array<verb, Count>& menu) const {
    for (;;) {
      if (const verb what = menu[choose(Count)]; has(kind_.verbs, what)) return what;
    }
  }

  [[nodiscard]] verb any_form_of(verb what) const {
    return (kind_.verbs & ~plain_verbs) != 0 ? form_of(what, kind_.verbs, choose(6)) : what;
  }

  [[nodiscard]] map_operation read_of(int key, bool absent) const {
    verb what = pick(reads);
    while (what == verb::insert ? absent
                                : !absent && (what == verb::update || what == verb::erase)) {
      what = pick(reads);
    }
    map_operation call =
        aimed(any_form_of(what), key + (what == verb::prev) - (what == verb::next));
    call.expected = new_value;
    return call;
  }

  bool fits(const std::array<int, 4>& order) {
    const std::array starts{first_.model.mark(), second_.model.mark()};
    std::array<int, 2> made{};
    const bool all = std::all_of(order.begin(), order.end(), [&](int thread) {
      const int turn = made[thread]++;
      return home_of(thread ^ turn).model.apply(calls_[thread][turn]) != fit::no;
    });
    first_.model.undo(starts[0]);
    second_.model.undo(starts[1]);
    return all;
  }

  const map_kind& kind_;
  const int keys_ = 6 << choose(3);
  const bool apart_ = choose(3) == 0;
  modelled_map first_{kind_, keys_};
  modelled_map second_{kind_, keys_};
  std::array<std::array<map_operation, 2>, 2> calls_;  // By thread: the change, and the read.
  int finished_ = 0;  // The tools do not watch this file, so it orders nothing.
};

}  // namespace

bool add_map_litmus(const std::string& name, const map_kind& kind) {
  return add({name, {.model = 2'500}, sizeof(store_buffering), [kind](void* place) {
                return ::new (place) store_buffering(kind);
              }});
}

}  // namespace grain::verify
