#include <grain/trees/ca_map.h>

int main() {
  grain::ca_map<int, long> stock;  // Any thread may use it, with no set-up.
  if (stock.insert_bulk({{3, 30}, {1, 10}, {2, 20}}) != grain::status::ok) return 1;
  if (stock.update(2, [](long& count) { count += 5; }) != grain::status::ok) return 1;
  long total = 0;
  (void)stock.scan(1, 2, [&](int, long count) { total += count; });  // One atomic view.
  return total == 35 && stock.find(3) == 30L ? 0 : 1;
}
