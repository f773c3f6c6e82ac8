// A map's comparator, with what can be known of it at compile time to search faster.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/bytes_view.h>
#include <grain/trees/compare.h>
#include <grain/trees/keys/key_prefix.h>
#include <grain/trees/keys/nan_order.h>

#include <concepts>
#include <limits>
#include <type_traits>

#if __STDC_HOSTED__
#include <functional>
#include <string>
#endif

namespace grain {
class bytes;
}

namespace grain::detail {

// +1 if Compare is `<` on K, -1 if it is `>`, and 0 if it is not known to be either.
template <class Compare, class K>
inline constexpr int known_sense = 0;
template <class K>
inline constexpr int known_sense<less, K> = 1;
template <class K>
inline constexpr int known_sense<greater, K> = -1;

// Whether `<` on K is the order of bytes_view.
template <class K>
inline constexpr bool is_byte_string = std::is_same_v<K, bytes>;

#if __STDC_HOSTED__
template <class K>
inline constexpr int known_sense<std::less<K>, K> = 1;
template <class K>
inline constexpr int known_sense<std::less<>, K> = 1;
template <class K>
inline constexpr int known_sense<std::greater<K>, K> = -1;
template <class K>
inline constexpr int known_sense<std::greater<>, K> = -1;
template <class Alloc>
inline constexpr bool is_byte_string<std::basic_string<char, std::char_traits<char>, Alloc>> = true;
#endif

// An enumerator, or a wrapper such as std::atomic, which is best read once.
template <class Q>
concept stands_for_number = requires(const Q& q) {
  requires std::is_arithmetic_v<decltype(+q)>;
};

// In place of a probe: the end of the key space.
struct unbounded {};

template <class K, class Compare>
class key_order {
 public:
  using key_type = K;

  static constexpr int sense = known_sense<Compare, K>;
  // Any bit pattern can be compared, so an optimistic reader need not validate a key first.
  static constexpr bool numeric = sense != 0 && std::is_arithmetic_v<K> && !std::is_same_v<K, bool>;
  // Nodes keep each key's prefix and search those first.
  static constexpr bool prefixed = sense != 0 && is_byte_string<K>;
  static constexpr bool vectored =
      prefixed || (numeric && std::is_integral_v<K> && (sizeof(K) == 4 || sizeof(K) == 8));

  // What probe() makes of a key.
  using probe_type = std::conditional_t<prefixed, prefixed_view, K>;

  constexpr key_order() = default;
  constexpr explicit key_order(const Compare& compare) : compare_(compare) {}

  // What a user's lookup argument stands for: itself if it can be compared with keys as it is,
  // and otherwise a key made from it. A scalar also becomes a key if that changes no comparison.
  template <class Q>
  static GRAIN_INLINE decltype(auto) as_key(const Q& key) {
    if constexpr (numeric && !std::is_arithmetic_v<Q> && stands_for_number<Q>) {
      const auto number = +key;
      return std::remove_cvref_t<decltype(as_key(number))>(as_key(number));
    } else if constexpr (std::is_same_v<Q, K> ||
                         (!prefixed && !converts_exactly<Q>() && compares_with<Q>)) {
      return key;
    } else if constexpr (prefixed && std::is_convertible_v<const Q&, bytes_view>) {
      return bytes_view(key);
    } else {
      static_assert(std::is_convertible_v<const Q&, K>,
                    "a lookup needs the key type, a type that converts to it, or a type that a "
                    "transparent comparator can compare with it");
      return static_cast<std::remove_cv_t<K>>(key);
    }
  }

  // The form in which a search carries a key, or a result of as_key(). It may refer to `key`.
  template <class Q>
  static GRAIN_INLINE decltype(auto) probe(const Q& key) noexcept {
    if constexpr (prefixed && !std::is_same_v<Q, unbounded>) {
      return prefixed_view{{bytes_view(key)}, prefix_of(key)};
    } else {
      return key;
    }
  }

  // Whether an optimistic reader, which cannot look at a byte string itself, can search for
  // `probe`.
  template <class Probe>
  static GRAIN_INLINE bool can_search_optimistically(const Probe& probe) noexcept {
    if constexpr (prefixed) return probe.prefix.is_whole();
    return true;
  }

  // Whether `a` comes before `b`. Each is a key or a probe.
  template <class A, class B>
  [[nodiscard]] GRAIN_INLINE bool less(const A& a, const B& b) const noexcept {
    if constexpr (prefixed) {
      const std::strong_ordering order = bytes_view(a) <=> bytes_view(b);
      return sense > 0 ? std::is_lt(order) : std::is_gt(order);
    } else if constexpr (sense != 0 && needs_nan_order<A, B>) {
      return sense > 0 ? nan_less(a, b) : nan_less(b, a);
    } else {
      return compare_(a, b);
    }
  }

  // Whether a key can be made that is equivalent to `wanted`, a result of as_key().
  template <class Q>
  [[nodiscard]] GRAIN_INLINE bool is_some_key(const Q& wanted) const noexcept {
    if constexpr (std::is_same_v<Q, K> || prefixed) {
      return true;
    } else {
      if constexpr (std::is_integral_v<K> && std::is_floating_point_v<Q>) {
        using limits = std::numeric_limits<K>;
        const Q beyond = Q{2} * static_cast<Q>(K(K{1} << (limits::digits - 1)));
        if (!(wanted >= static_cast<Q>(limits::min()) && wanted < beyond)) return false;
      }
      const auto nearest = static_cast<K>(wanted);
      return !less(nearest, wanted) && !less(wanted, nearest);
    }
  }

 private:
  // Whether a Q compares with every key as the key made from it would.
  template <class Q>
  static constexpr bool converts_exactly() noexcept {
    if constexpr (!std::is_arithmetic_v<K> || !std::is_arithmetic_v<Q>) {
      return std::is_scalar_v<K> && !std::is_arithmetic_v<K> && std::is_convertible_v<const Q&, K>;
    } else if constexpr (std::is_integral_v<K>) {
      return std::is_integral_v<Q> &&
             (std::is_signed_v<K> || !std::is_signed_v<Q>)&&std::numeric_limits<Q>::digits <=
                 std::numeric_limits<K>::digits;
    } else {
      return std::is_same_v<std::common_type_t<K, Q>, K>;
    }
  }

  template <class Q>
  static constexpr bool compares_with = requires(const Compare& compare, const K& k, const Q& q) {
    typename Compare::is_transparent;
    compare(k, q);
    compare(q, k);
  };

  [[no_unique_address]] Compare compare_{};
};

}  // namespace grain::detail
