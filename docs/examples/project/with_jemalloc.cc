#include <grain/alloc/jemalloc_allocator.h>
#include <grain/trees/ca_map.h>

#include <cstdio>

int main() {
  grain::ca_map<int, long, grain::less, grain::jemalloc_allocator> visits;
  if (visits.insert(7, 42) != grain::status::ok) return 1;
  std::printf("page 7: %ld\n", visits.find(7).value_or(0));
}
