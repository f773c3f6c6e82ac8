// What the function given to transact() sees: the keys that were named, as if they were the whole
// map. Its changes reach the map together, when it returns.
#pragma once

#include <grain/lib/host.h>
#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/entry.h>

#include <type_traits>

namespace grain::detail {

// `Keys` has slot_of(key): null, or the key's `value` and the `intent` that is `wanted` for it.
//
// The calls mean what they do on the map. Each panics on a key that was not named. Of keys that are
// equivalent, the map keeps the one it had, or else gets the one that was named.
template <class K, class V, class Keys>
class transaction {
  static constexpr bool is_set = std::is_same_v<V, no_value>;

 public:
  explicit transaction(Keys& keys) noexcept : keys_(keys) {}
  transaction(const transaction&) = delete;
  transaction& operator=(const transaction&) = delete;

  [[nodiscard]] bool contains(const K& key) const noexcept { return named(key).value.has_value(); }

  [[nodiscard]] optional<V> find(const K& key) const noexcept { return named(key).value; }

  status insert(const K& key, const V& value) noexcept {
    if (contains(key)) return status::exists;
    insert_or_assign(key, value);
    return status::ok;
  }

  status insert(const K& key) noexcept requires is_set { return insert(key, no_value{}); }

  void insert_or_assign(const K& key, const V& value) noexcept {
    auto& item = named(key);
    item.value.emplace(value);
    item.wanted = Keys::intent::insert_or_assign;
  }

  template <class Fn>
  status update(const K& key, Fn&& fn) noexcept {
    auto& item = named(key);
    if (!item.value) return status::not_found;
    fn(*item.value);
    item.wanted = Keys::intent::insert_or_assign;
    return status::ok;
  }

  status erase(const K& key) noexcept {
    auto& item = named(key);
    if (!item.value) return status::not_found;
    item.value.reset();
    item.wanted = Keys::intent::erase;
    return status::ok;
  }

 private:
  [[nodiscard]] auto& named(const K& key) const noexcept {
    auto* item = keys_.slot_of(key);
    if (item == nullptr) grain_host_panic("transact: the function used a key that it did not name");
    return *item;
  }

  Keys& keys_;
};

}  // namespace grain::detail
