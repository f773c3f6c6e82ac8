#include <grain/trees/ca_map.h>

#include <cstdio>
#include <cstdlib>
#include <thread>

int main() {
  grain::ca_map<int, long> visits;  // For each page, how often it was visited.

  const auto count_visits = [&] {
    for (int i = 0; i < 100'000; ++i) {
      const int page = i % 4;
      const grain::status result = visits.upsert(page, 1, [](long& count) { ++count; });
      if (result == grain::status::no_memory) std::abort();
    }
  };
  std::thread first(count_visits);
  std::thread second(count_visits);
  first.join();
  second.join();

  std::printf("page 0: %ld\n", visits.find(0).value_or(0));
  (void)visits.scan(1, 3, [](int page, long count) { std::printf("page %d: %ld\n", page, count); });
}
