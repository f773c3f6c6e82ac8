#include "tests/verify/history/map_program.h"

#include <algorithm>
#include <bit>

namespace grain::verify {

namespace {

// Some values are this one, so that a compare_exchange can succeed.
uint64_t usual_value(int key) { return uint64_t(key) + 1; }

}  // namespace

map_program::map_program(uint64_t seed, verb_set verbs, int keys)
    : chance_(seed), form_chance_(~seed), verbs_(verbs), keys_(keys), window_size_(keys) {
  if (chance_.below(2) == 0) {
    window_size_ = std::min(keys, 2 << chance_.below(std::bit_width(unsigned(keys))));
    window_start_ = int(chance_.below(keys - window_size_ + 1));
  }
  const auto add_verb = [&](int among_first) {
    auto what = verb::insert;
    do {
      what = verb(chance_.below(among_first));
    } while (!has(verbs, what));
    menu_.push_back(what);
  };
  // A change, and one to three more verbs; or else a broad mix.
  add_verb(int(verb::clear) + 1);
  const bool broad = chance_.below(3) == 0;
  if (broad) menu_.insert(menu_.end(), {verb::insert, verb::insert_or_assign, verb::erase});
  for (uint64_t more = 1 + chance_.below(broad ? 8 : 3); more != 0; --more)
    add_verb(plain_verb_count);
}

void map_program::allow(verb_set verbs) {
  menu_.clear();
  for (; verbs != 0; verbs &= verbs - 1) menu_.push_back(verb(std::countr_zero(verbs)));
}

void map_program::widen(verb_set verbs) {
  favour(0, keys_);
  allow(verbs);
}

void map_program::favour(int first, int count) {
  window_start_ = first;
  window_size_ = count;
}

map_operation map_program::next(int thread) {
  return next(thread, form_of(menu_[chance_.below(menu_.size())], verbs_, form_chance_.next()));
}

map_operation map_program::next(int thread, verb what) {
  map_operation call;
  call.thread = thread;
  call.what = what;
  call.key = any_key();
  call.hi = any_key();
  if (call.hi < call.key && chance_.below(16) != 0) std::swap(call.key, call.hi);
  call.value = value_for(call.key);
  call.expected = usual_value(call.key);
  if (is_scan(what) && chance_.below(3) == 0) call.limit = 1 + chance_.below(6);
  if (is_bulk(what)) {
    call.gives_up = what == verb::transact && chance_.below(8) == 0;
    call.items.resize(1 + chance_.below(what == verb::transact ? 3 : 6));
    for (item& each : call.items) {
      each.key = any_key();
      each.value = value_for(each.key);
    }
  }
  if (what == verb::find_many) {
    // A few batches are longer than a group.
    call.items.resize(form_chance_.below(form_chance_.below(32) == 0 ? 40 : 6));
    for (item& each : call.items) each = {any_key(), 0};
  }
  return call;
}

std::vector<item> map_program::half_of_the_keys() {
  std::vector<item> items;
  items.reserve(size_t(keys_));
  for (int key = 0; key < keys_; ++key) {
    if (chance_.below(2) == 0) continue;
    items.push_back({key, usual_value(key)});
    std::swap(items.back(), items[chance_.below(items.size())]);
  }
  return items;
}

int map_program::any_key() {
  if (chance_.below(8) == 0) return int(chance_.below(keys_));
  return window_start_ + int(chance_.below(window_size_));
}

uint64_t map_program::value_for(int key) {
  return chance_.below(4) == 0 ? usual_value(key) : 1000 * ++values_made_;
}

}  // namespace grain::verify
