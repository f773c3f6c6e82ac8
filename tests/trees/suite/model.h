// Any one call, made on both a subject and a std::map.
#pragma once

#include <cstdint>
#include <iosfwd>
#include <map>
#include <random>
#include <string>

#include "tests/trees/suite/subject.h"

namespace grain::test {

enum class verb {
  insert,
  insert_or_assign,
  upsert,
  update,
  compare_exchange,
  erase,
  extract,
  find,
  scan,
  neighbour,
  pop,
  update_range,
  erase_range,
  insert_bulk,
  erase_bulk,
  transact,
  clear,
};

struct step {
  verb what;
  int key;
  int other_key;
  int seed;  // For all else that the call needs.
};

std::ostream& operator<<(std::ostream& out, const step& call);

// Mostly calls that grow the map, on keys from `keys` spread over the table.
step random_step(uint64_t entropy, int keys);

class model {
 public:
  explicit model(trial& on) : can_(on.can), map_(on.map()) {}

  // Makes the call, if the subject has it, and returns whether the subject agreed with the model.
  // no_memory agrees, and leaves the model as it was.
  [[nodiscard]] bool apply(const step& call);

  [[nodiscard]] bool ran_out() const { return ran_out_; }
  [[nodiscard]] bool same_contents();

 private:
  using reference = std::map<int, int64_t>;

  bool apply_to_one(const step& call);
  bool apply_to_many(const step& call);
  bool scan(const step& call);
  bool transact(const std::vector<int>& keys, int seed);
  [[nodiscard]] std::optional<item> neighbour(query kind, int key) const;
  [[nodiscard]] std::optional<int64_t> value_of(int key) const;
  // Whether `got` is `expected`, after which it runs `effect`, or is no_memory.
  bool settle(status got, status expected, const std::function<void()>& effect);

  abilities can_;
  subject& map_;
  reference truth_;
  bool ran_out_ = false;
};

}  // namespace grain::test
