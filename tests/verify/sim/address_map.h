// A hash table from addresses to plain data, for tables that are emptied a million times.
//
// Emptying costs only what was used, and a value is not initialized: the caller does that.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace grain::verify {

template <class T>
class address_map {
 public:
  T* find(uintptr_t key) {
    const slot& place = slot_for(key);
    return place.key == key ? &values_[place.index] : nullptr;
  }

  // `key` is absent and not 0. It invalidates earlier pointers.
  T* add(uintptr_t key) {
    if (4 * used_.size() >= slots_.size()) grow();
    if (used_.size() == values_.size()) values_.emplace_back();
    claim(key);
    return &values_[used_.size() - 1];
  }

  // Calls visit(key, value) in the order of addition.
  template <class Visit>
  void for_each(Visit visit) {
    for (size_t i = 0; i < used_.size(); ++i) visit(slots_[used_[i]].key, values_[i]);
  }

  void clear() {
    for (const size_t place : used_) slots_[place].key = 0;
    used_.clear();
  }

 private:
  struct slot {
    uintptr_t key;
    size_t index;
  };

  slot& slot_for(uintptr_t key) {
    size_t place = key * 0x9e3779b97f4a7c15 >> shift_;
    while (slots_[place].key != key && slots_[place].key != 0) place = (place + 1) & mask_;
    return slots_[place];
  }

  void claim(uintptr_t key) {
    slot& place = slot_for(key);
    place = {key, used_.size()};
    used_.push_back(size_t(&place - slots_.data()));
  }

  void grow() {
    std::vector<uintptr_t> keys;
    for_each([&](uintptr_t key, T&) { keys.push_back(key); });
    slots_.assign(2 * slots_.size(), slot{});
    mask_ = slots_.size() - 1;
    --shift_;
    used_.clear();
    for (const uintptr_t key : keys) claim(key);
  }

  std::vector<slot> slots_ = std::vector<slot>(1024);
  size_t mask_ = 1023;
  int shift_ = 54;
  std::vector<size_t> used_;
  std::vector<T> values_;
};

}  // namespace grain::verify
