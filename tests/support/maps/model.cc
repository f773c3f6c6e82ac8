#include "tests/support/maps/model.h"

#include "bench/support/random.h"

namespace grain::test {

namespace {

outcome found(bool condition) { return condition ? outcome::ok : outcome::not_found; }

}  // namespace

const map_result& map_model::run(const map_operation& operation) {
  result_.count = 0;
  result_.seen.clear();
  result_.status = run_verb(operation);
  return result_;
}

fit map_model::apply(const map_operation& operation) {
  if (!operation.is_pending() && operation.result.status == outcome::no_memory) {
    return operation.may_starve ? fit::reads : fit::no;
  }
  const size_t before = mark();
  run(operation);
  // Every other verb's result tells whether it writes.
  const bool writes = mark() != before || operation.what == verb::clear;
  if (operation.is_pending()) return writes ? fit::writes : fit::no;
  if (result_ != operation.result) return fit::no;
  return writes ? fit::writes : fit::reads;
}

void map_model::undo(size_t mark) {
  for (; undo_log_.size() > mark; undo_log_.pop_back()) {
    write(undo_log_.back().key, undo_log_.back().value);
  }
}

outcome map_model::run_verb(const map_operation& operation) {
  const int key = operation.key;
  const int top = keys() - 1;
  const size_t limit = operation.limit;
  const auto update_seen = [&] {
    for (const item& old : result_.seen) set(old.key, old.value + operation.value);
    return !result_.seen.empty();
  };
  const auto erase_seen = [&] {
    for (const item& old : result_.seen) set(old.key, absent);
    return !result_.seen.empty();
  };
  const auto scan = [&](int from, int to, int step) {
    walk(from, to, step, limit);
    return outcome::ok;
  };

  switch (operation.what) {
    case verb::insert:
    case verb::insert_moved:
      return insert(key, operation.value) ? outcome::ok : outcome::exists;
    case verb::emplace:
      result_.count = insert(key, operation.value) ? 1 : 0;
      return result_.count != 0 ? outcome::ok : outcome::exists;
    case verb::insert_or_assign:
    case verb::assign_moved:
      set(key, operation.value);
      return outcome::ok;
    case verb::upsert:
      set(key, value_or_zero(key) + operation.value);
      return outcome::ok;
    case verb::insert_bulk:
      for (const item& each : operation.items)
        result_.count += insert(each.key, each.value) ? 1 : 0;
      return outcome::ok;
    case verb::transact:
      return transact(operation);
    case verb::update:
      return found(look(key) && update_seen());
    case verb::compare_exchange:
    case verb::erase_if:
      if (values_[key] == absent) return outcome::not_found;
      if (values_[key] != operation.expected) return outcome::mismatch;
      set(key, operation.what == verb::erase_if ? absent : operation.value);
      return outcome::ok;
    case verb::erase:
      return found(erase(key));
    case verb::extract:
      return found(look(key) && erase_seen());
    case verb::pop_first:
      return found(walk(0, top, 1, 1) && erase_seen());
    case verb::pop_last:
      return found(walk(top, 0, -1, 1) && erase_seen());
    case verb::update_range:
      walk(key, operation.hi, 1, SIZE_MAX);
      update_seen();
      return outcome::ok;
    case verb::erase_range:
      for (int each = key; each <= operation.hi; ++each) result_.count += erase(each) ? 1 : 0;
      return outcome::ok;
    case verb::erase_bulk:
      for (const item& each : operation.items) result_.count += erase(each.key) ? 1 : 0;
      return outcome::ok;
    case verb::clear:
      for (int each = 0; each <= top; ++each) erase(each);
      return outcome::ok;
    case verb::scan:
      return scan(key, operation.hi, 1);
    case verb::scan_reverse:
      return scan(operation.hi, key, -1);
    case verb::scan_from:
      return scan(key, top, 1);
    case verb::scan_reverse_from:
      return scan(key, 0, -1);
    case verb::for_each:
      return scan(0, top, 1);
    case verb::for_each_reverse:
      return scan(top, 0, -1);
    case verb::find:
    case verb::visit:
      return found(look(key));
    case verb::find_many:
      for (size_t i = 0; i < operation.items.size(); ++i) {
        const uint64_t held = values_[operation.items[i].key];
        if (held != absent) result_.seen.push_back({int(i), held});
      }
      result_.count = result_.seen.size();
      return outcome::ok;
    case verb::contains:
      return found(values_[key] != absent);
    case verb::first:
      return found(walk(0, top, 1, 1));
    case verb::last:
      return found(walk(top, 0, -1, 1));
    case verb::ceiling:
      return found(walk(key, top, 1, 1));
    case verb::floor:
      return found(walk(key, 0, -1, 1));
    case verb::next:
      return found(walk(key + 1, top, 1, 1));
    case verb::prev:
      return found(walk(key - 1, 0, -1, 1));
    case verb::empty:
      return found(size_ == 0);
    case verb::size:
      result_.count = size_;
      return outcome::ok;
    case verb::check:
    case verb::estimate_count:
    case verb::reclaim:
      return outcome::ok;
  }
  return outcome::ok;
}

outcome map_model::transact(const map_operation& operation) {
  const size_t count = operation.items.size();
  for (const item& each : operation.items)
    result_.seen.push_back({each.key, value_or_zero(each.key)});
  if (operation.gives_up) return outcome::mismatch;
  for (size_t i = 0; i < count; ++i) {
    const uint64_t next = result_.seen[(i + 1) % count].value;
    set(result_.seen[i].key, next == 0 ? absent : next);
  }
  return outcome::ok;
}

bool map_model::insert(int key, uint64_t value) {
  if (values_[key] != absent) return false;
  set(key, value);
  return true;
}

bool map_model::erase(int key) {
  if (values_[key] == absent) return false;
  set(key, absent);
  return true;
}

bool map_model::look(int key) { return walk(key, key, 1, 1); }

bool map_model::walk(int from, int to, int step, size_t limit) {
  for (int key = from; (to - key) * step >= 0 && result_.seen.size() < limit; key += step) {
    if (values_[key] != absent) result_.seen.push_back({key, values_[key]});
  }
  return !result_.seen.empty();
}

void map_model::set(int key, uint64_t value) {
  undo_log_.push_back({key, values_[key]});
  write(key, value);
}

void map_model::write(int key, uint64_t value) {
  const uint64_t salt = bench::scramble(uint64_t(key) + 1);
  hash_ ^= bench::scramble(salt + values_[key]) ^ bench::scramble(salt + value);
  size_ += size_t(value != absent) - size_t(values_[key] != absent);
  values_[key] = value;
}

}  // namespace grain::test
