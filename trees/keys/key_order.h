// A map's comparator, with what can be known of it at compile time to search faster.
#pragma once

#include <grain/lib/config.h>
#include <grain/trees/bytes_view.h>
#include <grain/trees/compare.h>
#include <grain/trees/keys/byte_probe.h>
#include <grain/trees/keys/key_prefix.h>
#include <grain/trees/keys/nan_order.h>

#include <concepts>
#include <limits>
#include <type_traits>

#if __STDC_HOSTED__
#include <functional>
#include <string>
#endif

namespace grain::detail {

// +1 if Compare is `<` on K, -1 if it is `>`, and 0 if it is not known to be either.
template <class Compare, class K>
inline constexpr int known_sense = 0;
template <class K>
inline constexpr int known_sense<less, K> = 1;
template <class K>
inline constexpr int known_sense<greater, K> = -1;

#if __STDC_HOSTED__
template <class K>
inline constexpr int known_sense<std::less<K>, K> = 1;
template <class K>
inline constexpr int known_sense<std::less<>, K> = 1;
template <class K>
inline constexpr int known_sense<std::greater<K>, K> = -1;
template <class K>
inline constexpr int known_sense<std::greater<>, K> = -1;
#endif

// An enumerator, or a wrapper such as std::atomic, which is best read once.
template <class Q>
concept stands_for_number = requires(const Q& q) {
  requires std::is_arithmetic_v<decltype(+q)>;
};

// The hooks of <grain/trees/key_writer.h>.

template <class Compare, class Q>
concept comparator_gives_bytes = requires(const Compare& compare, const Q& key, key_writer& out) {
  compare.key_bytes(key, out);
};

template <class K>
concept key_gives_bytes = requires(const K& key, key_writer& out) {
  key.key_bytes(out);
};

template <class Giver>
concept gives_whole_bytes = Giver::key_bytes_are_whole;

// Whether Compare is not a program's own specialization of std::less or std::greater.
template <class Compare>
concept is_standard = (requires { typename Compare::is_transparent; }) ||
                      (requires { typename Compare::result_type; });

// Whether Compare is sure to order Ks as their encoding does. With an enumeration of the program's
// in them, it may have been given another order.
template <class Compare, class K>
inline constexpr bool follows_encoding = [] {
  if constexpr (known_sense<Compare, K> == 0 || !encoding_of<K>.exists) {
    return false;
  } else if constexpr (encoding_of<K>.has_enumeration) {
    return is_standard<Compare> && !overloads_relation<K>;
  } else {
    return true;
  }
}();

// Whether a Probe carries more than its key.
template <class Probe>
inline constexpr bool wraps_key = is_byte_probe<Probe> || is_prefix_probe<Probe>;

// The key that a probe stands for.
template <class Probe>
GRAIN_INLINE const auto& key_in(const Probe& probe) noexcept {
  if constexpr (wraps_key<Probe>) {
    return probe.key;
  } else {
    return probe;
  }
}

// In place of a probe: the end of the key space.
struct unbounded {};

// A key is searched in one of four ways:
//
//     integers of up to 64 bits         as they are
//     other keys of up to 16 bytes      `prefixed`: by their encoding, kept beside them
//     strings, longer keys, and hooks   `in_bytes`: by byte_node, where the container has one
//     anything else                     by the comparator
//
// With `BytesAlone`, a byte_node keeps no object for a short string key.
template <class K, class Compare, bool BytesAlone = false>
class key_order {
  static constexpr bool comparator_hook = comparator_gives_bytes<Compare, K>;

 public:
  using key_type = K;

  static constexpr int sense = known_sense<Compare, K>;
  // Any bit pattern can be compared, so an optimistic reader need not validate a key first.
  static constexpr bool numeric = sense != 0 && std::is_arithmetic_v<K> && !std::is_same_v<K, bool>;
  static constexpr bool is_integer = numeric && std::is_integral_v<K> && sizeof(K) <= 8;
  static constexpr bool is_text = sense != 0 && is_byte_string<K>;
  static constexpr bool hooked = comparator_hook || (sense != 0 && key_gives_bytes<K>);

  static constexpr bool in_bytes =
      hooked || (follows_encoding<Compare, K> && encoding_of<K>.size > sizeof(key_prefix));
  // In the containers that have no byte_node, a string has its prefix beside it too.
  static constexpr bool prefixed =
      is_text || (follows_encoding<Compare, K> && !in_bytes && !is_integer);
  static constexpr bool vectored = in_bytes || prefixed || (is_integer && sizeof(K) >= 4);

  // -1 if the keys are in the reverse order of their bytes.
  static constexpr int byte_sense = comparator_hook ? 1 : sense;
  // Whether keys with the same bytes are equivalent.
  static constexpr bool bytes_are_whole =
      !hooked || gives_whole_bytes<std::conditional_t<comparator_hook, Compare, K>>;
  static constexpr bool drops_key_objects = BytesAlone && is_text;

  // Whether probe() gives the bytes of a Q.
  template <class Q>
  static constexpr bool has_bytes = is_text           ? std::is_convertible_v<const Q&, bytes_view>
                                    : comparator_hook ? comparator_gives_bytes<Compare, Q>
                                                      : in_bytes&& std::is_same_v<Q, K>;

  // What probe() makes of a key.
  using probe_type =
      std::conditional_t<in_bytes, byte_probe<std::conditional_t<is_text, bytes_view, K>>,
                         std::conditional_t<prefixed, prefix_probe<K>, K>>;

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
                         (!is_text && !converts_exactly<Q>() && compares_with<Q>)) {
      return key;
    } else if constexpr (is_text && std::is_convertible_v<const Q&, bytes_view>) {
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
  GRAIN_INLINE decltype(auto) probe(const Q& key) const noexcept {
    // NOLINTNEXTLINE(bugprone-branch-clone): the first branch must come before the tests of Q.
    if constexpr (std::is_same_v<Q, unbounded> || wraps_key<Q>) {
      return key;
    } else if constexpr (is_text) {
      const bytes_view text(key);
      return probe_type(text, [&](key_writer& out) GRAIN_INLINE_LAMBDA { out.add_bytes(text); });
    } else if constexpr (prefixed && std::is_same_v<Q, K>) {
      return probe_type{prefix_of_fixed(key), key};
    } else if constexpr (has_bytes<Q>) {
      return byte_probe<Q>(key,
                           [&](key_writer& out) GRAIN_INLINE_LAMBDA { write_bytes(key, out); });
    } else {
      return key;
    }
  }

  // Whether `a` comes before `b`. Each is a key or a probe.
  template <class A, class B>
  [[nodiscard]] GRAIN_INLINE bool less(const A& a, const B& b) const noexcept {
    if constexpr (is_text) {
      return compare(a, b) < 0;
    } else if constexpr (wraps_key<A> || wraps_key<B>) {
      return less(key_in(a), key_in(b));
    } else if constexpr (sense != 0 && needs_nan_order<A, B>) {
      return sense > 0 ? nan_less(a, b) : nan_less(b, a);
    } else {
      return compare_(a, b);
    }
  }

  // -1 if `a` comes before `b`, 1 if it comes after, and else 0.
  template <class A, class B>
  [[nodiscard]] GRAIN_INLINE int compare(const A& a, const B& b) const noexcept {
    if constexpr (is_text) {
      const std::strong_ordering order = bytes_view(key_in(a)) <=> bytes_view(key_in(b));
      return std::is_eq(order) ? 0 : std::is_lt(order) ? -sense : sense;
    } else {
      return less(a, b) ? -1 : int{less(b, a)};
    }
  }

  // Whether a key can be made that is equivalent to `wanted`, a result of as_key().
  template <class Q>
  [[nodiscard]] GRAIN_INLINE bool is_some_key(const Q& wanted) const noexcept {
    if constexpr (std::is_same_v<Q, K> || is_text) {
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
  template <class Q>
  GRAIN_INLINE void write_bytes(const Q& key, key_writer& out) const noexcept {
    if constexpr (comparator_hook) {
      compare_.key_bytes(key, out);
    } else if constexpr (hooked) {
      key.key_bytes(out);
    } else {
      out.add(key);
    }
  }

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

// Whether a map can keep a short string key only as bytes, since its walks can give a key from
// those with no memory. They could not make a grain::bytes, but the C table takes views.
template <class K, class Policy>
inline constexpr bool can_drop_key_objects = requires {
  Policy::takes_key_views;
};

#if GRAIN_DETAIL_LENDS_STRINGS
template <class Policy>
inline constexpr bool can_drop_key_objects<std::string, Policy> = true;
#endif

}  // namespace grain::detail
