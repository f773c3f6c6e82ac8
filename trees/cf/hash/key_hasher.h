// A hash map's hash function and key equality, with the rules for looking up by another type.
// All NaNs are one key.
#pragma once

#include <grain/trees/cf/hash/number_probe.h>
#include <grain/trees/hash.h>
#include <grain/trees/keys/key_order.h>

#include <concepts>
#include <type_traits>

namespace grain::detail::cf {

template <class K, class Hash>
class key_hasher {
  static_assert(std::is_invocable_r_v<uint64_t, const Hash&, const K&>,
                "Hash must turn a key into an integer; the default takes numbers, enumerations, "
                "pointers, strings and types that have a std::hash");
  static_assert(std::equality_comparable<K>, "a hash map needs operator== on the key type");
  static constexpr bool standard = std::is_same_v<Hash, hash>;

 public:
  constexpr explicit key_hasher(const Hash& function) : hash_(function) {}

  // What a user's lookup argument stands for: itself if it is sure to hash as an equal key does,
  // and otherwise a key made from it. A number is never cut short to a key.
  template <class Q>
  static GRAIN_INLINE decltype(auto) as_key(const Q& key) {
    if constexpr (std::is_same_v<Q, K> || (!standard && !std::is_scalar_v<K> && takes<Q>)) {
      return key;
    } else if constexpr (standard && is_byte_string<K> &&
                         std::is_convertible_v<const Q&, bytes_view>) {
      return bytes_view(key);
    } else if constexpr (number_for<Q, K>) {
      return probe_for<K>(key);
    } else {
      static_assert(std::is_convertible_v<const Q&, K>,
                    "a lookup needs the key type, a type that converts to it, or a type that a "
                    "transparent Hash takes and that compares equal with it");
      return static_cast<K>(key);
    }
  }

  // The table uses the high bits, so another function's result is multiplied into them.
  template <class Key>
  GRAIN_INLINE uint64_t operator()(const Key& key) const noexcept {
    if constexpr (std::is_same_v<Key, number_probe<K>>) {
      return (*this)(key.key);
    } else if constexpr (!standard) {
      if constexpr (std::is_floating_point_v<K>) {
        if (__builtin_isnan(key)) return 0;
      }
      return static_cast<uint64_t>(hash_(key)) * 0x9e37'79b9'7f4a'7c15;
    } else if constexpr (std::is_pointer_v<K>) {
      return hash_(reinterpret_cast<uintptr_t>(key));  // Even a char*, since == compares addresses.
    } else {
      return hash_(key);
    }
  }

  template <class Key>
  static GRAIN_INLINE bool equal(const K& stored, const Key& key) noexcept {
    if constexpr (is_byte_string<K> && std::is_same_v<Key, bytes_view>) {
      return bytes_view(stored) == key;
    } else if constexpr (std::is_same_v<Key, number_probe<K>>) {
      return key.is_exact && equal(stored, key.key);
    } else if constexpr (std::is_floating_point_v<K>) {
      return stored == key || (__builtin_isnan(stored) && __builtin_isnan(key));
    } else {
      return stored == key;
    }
  }

 private:
  template <class Q>
  static constexpr bool takes = requires(const Hash& function, const K& k, const Q& q) {
    typename Hash::is_transparent;
    function(q);
    k == q;
  };

  [[no_unique_address]] Hash hash_;
};

}  // namespace grain::detail::cf
