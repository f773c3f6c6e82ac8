// Any one call, made on both a subject and the reference model.
#pragma once

#include <cstdint>
#include <iosfwd>
#include <random>
#include <string>

#include "tests/support/maps/model.h"
#include "tests/trees/suite/subject.h"

namespace grain::test {

struct step {
  verb what;  // verb::scan stands for every kind of scan.
  int key;
  int other_key;
  int seed;               // For all else that the call needs.
  bool any_form = false;  // Whether the seed picks one of the verb's forms.
};

std::ostream& operator<<(std::ostream& out, const step& call);

// Mostly calls that grow the map, on keys from `keys` spread over the table.
step random_step(uint64_t entropy, int keys);

class modelled {
 public:
  explicit modelled(trial& on) : can_(on.can), map_(on.map()) {}

  // Makes the call, if the subject has it, and returns whether the subject agreed with the model.
  // no_memory agrees, and leaves the model as it was.
  [[nodiscard]] bool apply(const step& call);

  [[nodiscard]] bool ran_out() const { return ran_out_; }
  [[nodiscard]] bool same_contents();

 private:
  [[nodiscard]] bool has(verb what) const;
  bool agrees(map_operation call);
  bool transact(const std::vector<int>& keys, int seed);
  std::optional<int64_t> value_of(int key);

  abilities can_;
  subject& map_;
  map_model model_{key_count};
  bool ran_out_ = false;
};

}  // namespace grain::test
