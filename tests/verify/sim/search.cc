#include "tests/verify/sim/search.h"

#include <charconv>
#include <stdexcept>
#include <string_view>

#include "tests/verify/sim/explorer.h"
#include "tests/verify/sim/trace.h"
#include "tests/verify/sim/weak_model.h"

namespace grain::verify {

namespace {

using std::to_string;

finding failed(uint64_t runs, const scenario_entry& entry, uint64_t seed, const std::string& how) {
  return {runs, the_run.failure, entry.name + ":" + to_string(seed) + ":" + how};
}

// PCT needs to know how long a run is. This follows the recent ones, but slowly, so that rare long
// waits do not count for much.
class length_estimate {
 public:
  [[nodiscard]] uint64_t get() const { return length_; }
  void learn(uint64_t length) { length_ = (7 * length_ + std::min(length, 4 * length_) + 7) / 8; }

 private:
  uint64_t length_ = 100;
};

class seed_reader {
 public:
  explicit seed_reader(const std::string& seed) : seed_(seed), rest_(seed) {}

  bool skip(std::string_view word) {
    if (!rest_.starts_with(word)) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  uint64_t number_after(std::string_view word) {
    expect(skip(word));
    uint64_t value = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    expect(error == std::errc());
    rest_.remove_prefix(size_t(end - rest_.data()));
    return value;
  }

  [[nodiscard]] bool at_end() const { return rest_.empty(); }

  void expect(bool condition) const {
    if (!condition)
      throw std::invalid_argument("'" + seed_ + "' is not a seed that a check printed");
  }

 private:
  const std::string& seed_;
  std::string_view rest_;
};

}  // namespace

finding search_model(const scenario_entry& entry, seeds range) {
  if (range.count == 0) return {};
  const uint64_t seed = run_weak_model(entry, range.first, range.first + range.count - 1);
  if (seed != 0) return failed(seed - range.first + 1, entry, seed, "model");
  return {range.count, "", ""};
}

finding search_random(const scenario_entry& entry, seeds range) {
  length_estimate length;
  for (uint64_t i = 0; i < range.count; ++i) {
    random_strategy order(range.first + i, length.get());
    if (explore(entry, range.first + i, order) == run_result::failed) {
      return failed(i + 1, entry, range.first + i, "random" + to_string(length.get()));
    }
    length.learn(order.length());
  }
  return {range.count, "", ""};
}

finding search_bounded(const scenario_entry& entry, seeds range, unsigned bound) {
  uint64_t runs = 0;
  for (uint64_t seed = range.first; seed < range.first + range.count; ++seed) {
    scripted_strategy order;
    do {
      ++runs;
      if (explore(entry, seed, order) != run_result::failed) continue;
      std::string how = "script";
      for (const auto [decision, thread] : order.script()) {
        how += "." + to_string(decision) + "t" + to_string(thread);
      }
      return failed(runs, entry, seed, how);
    } while (order.advance(bound));
  }
  return {runs, "", ""};
}

finding search_freezes(const scenario_entry& entry, seeds range) {
  uint64_t runs = 0;
  length_estimate length;
  for (uint64_t seed = range.first; seed < range.first + range.count; ++seed) {
    for (unsigned step = 1;; ++step) {
      ++runs;
      random_strategy order(seed, length.get());
      const run_result result = explore(entry, seed, order, step);
      if (result == run_result::failed) {
        return failed(runs, entry, seed,
                      "random" + to_string(length.get()) + "f" + to_string(step));
      }
      if (result == run_result::passed) {
        length.learn(order.length());
        break;
      }
    }
  }
  return {runs, "", ""};
}

std::string replay(const std::string& seed) {
  seed_reader reader(seed);
  const std::string name = seed.substr(0, seed.find(':'));
  const uint64_t number = reader.number_after(name + ":");
  reader.expect(number != 0);
  const scenario_entry& entry = find_scenario(name);

  struct recorder {
    recorder() { trace::recording = true; }
    ~recorder() { trace::recording = false; }
  } const keep_trace;

  if (reader.skip(":model")) {
    reader.expect(reader.at_end());
    run_weak_model(entry, number, number);
  } else if (reader.skip(":script")) {
    std::vector<scripted_strategy::detour> script;
    while (!reader.at_end()) {
      script.push_back({unsigned(reader.number_after(".")), int(reader.number_after("t"))});
      reader.expect(unsigned(script.back().thread) < max_threads);
    }
    scripted_strategy order(script);
    explore(entry, number, order);
  } else {
    random_strategy order(number, reader.number_after(":random"));
    const uint64_t freeze_at = reader.at_end() ? 0 : reader.number_after("f");
    reader.expect(reader.at_end());
    explore(entry, number, order, unsigned(freeze_at));
  }
  return the_run.failure;
}

const scenario_entry& find_scenario(const std::string& name) {
  for (const scenario_entry& entry : all_scenarios()) {
    if (entry.name == name) return entry;
  }
  throw std::invalid_argument("there is no scenario named '" + name + "'");
}

}  // namespace grain::verify
