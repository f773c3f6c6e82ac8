// What the function given to transact() sees: the keys that were named, as if they were the whole
// map. Its changes reach the map together, when it returns.
#pragma once

#include <grain/trees/ca/batch.h>

namespace grain::detail::ca {

// The calls mean what they do on the map. Each panics on a key that was not named. Of keys that are
// equivalent, the map keeps the one it had, or else gets the one that was named.
template <class Tree>
class transaction {
  using K = typename Tree::key_type;
  using V = typename Tree::mapped_type;
  using intent = typename batch<Tree>::intent;
  static constexpr bool is_set = std::is_same_v<V, no_value>;

 public:
  explicit transaction(batch<Tree>& keys) noexcept : keys_(keys) {}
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
    item.wanted = intent::insert_or_assign;
  }

  template <class Fn>
  status update(const K& key, Fn&& fn) noexcept {
    auto& item = named(key);
    if (!item.value) return status::not_found;
    fn(*item.value);
    item.wanted = intent::insert_or_assign;
    return status::ok;
  }

  status erase(const K& key) noexcept {
    auto& item = named(key);
    if (!item.value) return status::not_found;
    item.value.reset();
    item.wanted = intent::erase;
    return status::ok;
  }

 private:
  [[nodiscard]] typename batch<Tree>::slot& named(const K& key) const noexcept {
    auto* item = keys_.slot_of(key);
    if (item == nullptr) grain_host_panic("ca_map: a transaction used a key that it did not name");
    return *item;
  }

  batch<Tree>& keys_;
};

}  // namespace grain::detail::ca
