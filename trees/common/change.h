// A change to one key, as the trees' write protocols take it.
//
// The protocol finds the key and shows the change what is there, and the change decides what to do.
// If the item may have changed before that is done, the protocol asks again, and only the last
// decision counts. A change has:
//
//     key()            what to search for
//     decide(held)     an action. `held` is null if the key is absent, and is good only for that
//                      test unless `reads_value`
//     may(action)      whether it ever decides so. The rest is needed only for those that it may
//     new_key()        for insert
//     new_value()      for insert and assign
//     modify(V&)       for modify: the call's result. Any but ok must leave the value as it was
//     matches(V&)      in place of modify(), if `erases_matches`: whether to erase the item
//     take(V&)         for erase, if `takes_value`: it may move from the value
#pragma once

#include <grain/lib/config.h>
#include <grain/lib/status.h>
#include <grain/trees/common/arguments.h>
#include <grain/trees/node/slots.h>

#include <concepts>

namespace grain::detail {

enum class action : uint8_t { none, insert, assign, modify, erase };

// The result of a change that decided on none.
constexpr status refusal(bool present) noexcept {
  return present ? status::exists : status::not_found;
}

// What a map's call does with a key that is absent, and with one that is present.
enum class if_absent { refuse, insert };
enum class if_present {
  refuse,
  assign,
  erase,  // After fn(V&), which may move from the value.
  call,   // Returns fn(V&).
};

struct ignore_value {
  template <class V>
  void operator()(V&) const noexcept {}
};

// The change that a map's call makes. With `Exposed`, the user's code may run before its last try.
// `V` is the type of the value, or of a value maker.
template <if_absent Absent, if_present Present, class Key, class V, class Fn, bool Exposed>
class map_change {
  static constexpr action when_absent = Absent == if_absent::insert ? action::insert : action::none;
  static constexpr action when_present = Present == if_present::assign  ? action::assign
                                         : Present == if_present::erase ? action::erase
                                         : Present == if_present::call  ? action::modify
                                                                        : action::none;

 public:
  static constexpr bool reads_value = false;
  static constexpr bool takes_value = !std::is_same_v<Fn, ignore_value>;

  // `key` is of the map's key type, and `value` is not null, if it may insert or assign.
  GRAIN_INLINE map_change(const Key& key, const V* value, Fn fn) noexcept
      : key_(__builtin_addressof(key)), value_(value), fn_(fn) {}

  static constexpr bool may(action step) noexcept {
    return step == when_absent || step == when_present;
  }
  static GRAIN_INLINE action decide(const void* held) noexcept {
    return held != nullptr ? when_present : when_absent;
  }

  [[nodiscard]] GRAIN_INLINE const Key& key() const noexcept { return *key_.get(); }
  [[nodiscard]] GRAIN_INLINE const Key& new_key() const noexcept { return key(); }
  [[nodiscard]] GRAIN_INLINE const V& new_value() const noexcept { return *value_.get(); }
  GRAIN_INLINE status modify(auto& value) noexcept { return fn_(value); }
  template <class Value>
  GRAIN_INLINE void take(Value& value) noexcept {
    fn_(value);
  }

  // Call it before the user's code runs, if the change may be tried again after that.
  void keep_arguments() noexcept {
    key_.keep();
    value_.keep();
  }

 private:
  argument<Key, Exposed> key_;
  argument<V, Exposed> value_;
  [[no_unique_address]] Fn fn_;
};

// The change of erase_if(), for a protocol that holds a lock while it modifies.
template <class Key, class Predicate>
struct conditional_erase
    : map_change<if_absent::refuse, if_present::call, Key, no_value, ignore_value, false> {
  static constexpr bool erases_matches = true;

  conditional_erase(const Key& wanted, Predicate predicate) noexcept
      : conditional_erase::map_change(wanted, nullptr, {}), matches(predicate) {}

  Predicate matches;
};

// The `fn` of if_present::call for update() and upsert(), from the user's.
template <class V, class Fn>
GRAIN_INLINE auto updater(Fn& fn) noexcept {
  static_assert(
      requires(V & value) { fn(value); }, "an update needs a function that takes (V&)");
  return [&fn](V& value) {
    (void)fn(value);
    return status::ok;
  };
}

// The same for compare_exchange(). It calls replacing(V&) just before it stores `desired`.
template <class V, class Replacing = ignore_value>
GRAIN_INLINE auto exchanger(const V& expected, const V& desired,
                            Replacing replacing = {}) noexcept {
  static_assert(std::equality_comparable<V>, "compare_exchange needs operator== on the value");
  return [&expected, &desired, replacing](V& value) {
    if (!(value == expected)) return status::mismatch;
    replacing(value);
    overwrite<false>(__builtin_addressof(value), desired);
    return status::ok;
  };
}

}  // namespace grain::detail
