#include "tests/trees/suite/subject.h"

#include <doctest/doctest.h>

#include "tests/support/probes.h"
#include "tests/trees/suite/meddling.h"

namespace grain::test {
namespace {

map_operation call_on(verb what, const std::vector<int>& keys) {
  map_operation call = call_of(what);
  for (const int key : keys) call.items.push_back({key, 0});
  return call;
}

std::optional<int64_t> value_in(const std::optional<key_value>& found) {
  if (!found) return {};
  return found->second;
}

}  // namespace

map_operation call_of(verb what, int key, int hi, int64_t value) {
  map_operation call;
  call.what = what;
  call.key = key;
  call.hi = hi;
  call.value = uint64_t(value);
  return call;
}

status subject::perform(map_operation& call) {
  map_.perform(call);
  return status(call.result.status);
}

status subject::run(map_operation call, const map_callbacks* callbacks) {
  call.callbacks = callbacks;
  return perform(call);
}

status subject::counted(map_operation call, size_t& count) {
  call.result.count = count;
  const status result = perform(call);
  count = call.result.count;
  return result;
}

std::optional<key_value> subject::found_by(verb what, int key) {
  map_operation call = call_of(what, key);
  if (perform(call) != status::ok) return {};
  const item& found = call.result.seen.at(0);
  return key_value(found.key, int64_t(found.value));
}

status subject::insert(int key, int64_t value) { return run(call_of(verb::insert, key, 0, value)); }

status subject::insert_or_assign(int key, int64_t value) {
  return run(call_of(verb::insert_or_assign, key, 0, value));
}

status subject::upsert(int key, int64_t initial, const value_change& change) {
  const map_callbacks own{.change = change};
  return run(call_of(verb::upsert, key, 0, initial), &own);
}

status subject::update(int key, const value_change& change) {
  const map_callbacks own{.change = change};
  return run(call_of(verb::update, key), &own);
}

status subject::compare_exchange(int key, int64_t expected, int64_t desired) {
  map_operation call = call_of(verb::compare_exchange, key, 0, desired);
  call.expected = uint64_t(expected);
  return perform(call);
}

status subject::erase(int key) { return run(call_of(verb::erase, key)); }
std::optional<int64_t> subject::extract(int key) { return value_in(found_by(verb::extract, key)); }
std::optional<int64_t> subject::find(int key) { return value_in(found_by(verb::find, key)); }
bool subject::contains(int key) { return run(call_of(verb::contains, key)) == status::ok; }
void subject::clear() { (void)run(call_of(verb::clear)); }
bool subject::empty() { return run(call_of(verb::empty)) == status::ok; }
bool subject::check() { return run(call_of(verb::check)) == status::ok; }
std::optional<key_value> subject::neighbour(verb what, int key) { return found_by(what, key); }

status subject::erase_if(int key, int64_t expected) {
  map_operation call = call_of(verb::erase_if, key);
  call.expected = uint64_t(expected);
  return perform(call);
}

named_values subject::find_many(const std::vector<int>& keys) {
  map_operation call = call_on(verb::find_many, keys);
  (void)perform(call);
  named_values found(keys.size());
  for (const item& each : call.result.seen) found.at(size_t(each.key)) = int64_t(each.value);
  return found;
}

size_t subject::size() {
  size_t count = 0;
  (void)counted(call_of(verb::size), count);
  return count;
}

std::optional<key_value> subject::pop(bool last) {
  return found_by(last ? verb::pop_last : verb::pop_first, 0);
}

status subject::update_range(int lo, int hi, const value_change& change) {
  const map_callbacks own{.change = change};
  return run(call_of(verb::update_range, lo, hi), &own);
}

status subject::erase_range(int lo, int hi, size_t& count) {
  return counted(call_of(verb::erase_range, lo, hi), count);
}

status subject::insert_bulk(const items& all, size_t& count) {
  map_operation call = call_of(verb::insert_bulk);
  for (const auto& [key, value] : all) call.items.push_back({key, uint64_t(value)});
  return counted(std::move(call), count);
}

status subject::erase_bulk(const std::vector<int>& keys, size_t& count) {
  return counted(call_on(verb::erase_bulk, keys), count);
}

status subject::transact(const std::vector<int>& keys,
                         const std::function<bool(named_values&)>& change) {
  const map_callbacks own{.transact = change};
  return run(call_on(verb::transact, keys), &own);
}

status subject::scan(const span& keys, const visitor& visit) {
  const map_callbacks own{.visit = visit};
  if (keys.lo && keys.hi) {
    return run(call_of(keys.descending ? verb::scan_reverse : verb::scan, *keys.lo, *keys.hi),
               &own);
  }
  if (keys.lo) return run(call_of(verb::scan_from, *keys.lo), &own);
  if (keys.hi) return run(call_of(verb::scan_reverse_from, *keys.hi), &own);
  return run(call_of(keys.descending ? verb::for_each_reverse : verb::for_each), &own);
}

items subject::contents(const span& keys) {
  items found;
  const status result = scan(keys, [&](int key, int64_t value) {
    found.emplace_back(key, value);
    return true;
  });
  if (result != status::ok) FAIL_CHECK("a scan returned ", to_string(result));
  return found;
}

std::vector<subject_kind>& all_subjects() {
  static std::vector<subject_kind> kinds;
  return kinds;
}

trial::trial(const subject_kind& kind)
    : can(kind.can), objects_before_(tracked::alive), map_(kind.make(*this)) {}

trial::~trial() {
  CHECK(map().check());
  map_.reset();
  CHECK(memory.live_bytes() == 0);
  CHECK(tracked::alive == objects_before_);
}

void* trial::allocate(size_t size, size_t align) noexcept { return memory.allocate(size, align); }

void trial::deallocate(void* block, size_t size, size_t align) noexcept {
  memory.deallocate(block, size, align);
}

void trial::delay() noexcept { any_argument::spoil_all(); }

void trial::expect_adaptation() const {
  if (!can.restless) return;
  const map_shape shape = map_->shape();
  CHECK(shape.splits > 0);
  CHECK(shape.joins > 0);
  CHECK(shape.base_nodes == 1 + shape.splits - shape.joins);
}

void for_each_subject(const std::function<void(trial&)>& test, bool abilities::*needed) {
  REQUIRE(!all_subjects().empty());
  for (const subject_kind& kind : all_subjects()) {
    if (needed != nullptr && !(kind.can.*needed)) continue;
    INFO(kind.name);
    trial fresh(kind);
    test(fresh);
  }
}

}  // namespace grain::test
