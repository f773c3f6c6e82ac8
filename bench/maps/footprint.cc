#include "bench/maps/footprint.h"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <functional>

#include "bench/support/error.h"
#include "bench/support/machine.h"

namespace grain::bench {
namespace {

// grain's heap grows by huge pages, and needs many items for one page more or less not to show.
constexpr uint64_t grain_items = 5'000'000;
constexpr uint64_t peer_items = 250'000;

// What a child tells its parent. It fits in a pipe, so that writing it cannot block.
struct reply {
  double figure = 0;
  char failure[200] = {};
};

double in_child(const std::string& what, const std::function<double()>& measure) {
  int ends[2];
  const pid_t child = pipe(ends) == 0 ? fork() : -1;
  if (child < 0) throw error(what + ": " + std::strerror(errno));
  reply answer;
  if (child == 0) {
    try {
      answer.figure = measure();
    } catch (const std::exception& failure) {
      std::snprintf(answer.failure, sizeof answer.failure, "%s", failure.what());
    }
    _exit(write(ends[1], &answer, sizeof answer) == sizeof answer ? 0 : 1);
  }
  close(ends[1]);
  const bool answered = read(ends[0], &answer, sizeof answer) == sizeof answer;
  close(ends[0]);
  waitpid(child, nullptr, 0);
  if (!answered) throw error(what + ": the measuring process died");
  if (answer.failure[0] != '\0') throw error(what + ": " + answer.failure);
  return answer.figure;
}

double growth(void (*trim)(), const std::function<void()>& allocate) {
  trim();
  const auto before = static_cast<double>(resident_bytes());
  allocate();
  trim();
  return std::max(0.0, static_cast<double>(resident_bytes()) - before);
}

}  // namespace

footprint measure_footprint(const plan& work, const contestant& map, void (*trim)()) {
  const std::string what = "memory of " + map.name;
  footprint result{&map, work.memory_items};
  if (result.items == 0) result.items = map.part == role::grain ? grain_items : peer_items;

  const auto per_item = [&](distribution order) {
    return in_child(what, [&] {
      const std::vector<uint64_t> numbers = initial_keys(2 * result.items, order, work.seed);
      live_map* filled = map.with_integers().release();  // the child exits sooner than it frees
      const double bytes = growth(trim, [&] { filled->fill(numbers); });
      filled->check();
      return bytes / static_cast<double>(result.items);
    });
  };
  result.random = per_item(distribution::uniform);
  result.ascending = per_item(distribution::ascending);

  result.empty_allocates = static_cast<uint64_t>(in_child(what, [&] {
    constexpr size_t count = 50'000;         // so that stray pages round to nothing
    const auto first = map.with_integers();  // pays for any set-up of the library
    struct alignas(128) block {
      char bytes[128];
    };
    const size_t stride = (map.empty_size + sizeof(block) - 1) / sizeof(block);
    std::vector<block> places(count * stride, block{{1}});  // written, and so already resident
    const double bytes = growth(trim, [&] {
      for (size_t i = 0; i < count; ++i) map.construct_empty(&places[i * stride]);
    });
    return bytes / count;
  }));
  return result;
}

}  // namespace grain::bench
