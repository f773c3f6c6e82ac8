// A string key that a node has only as bytes, and the ways from there to a key object.
#pragma once

#include <grain/lib/optional.h>
#include <grain/trees/keys/byte_probe.h>

#include <cstddef>
#include <new>
#include <type_traits>

namespace grain::detail {

// A copy of a key's bytes, put together from a node and ended with a NUL. A long key is kept whole
// in a box instead.
template <class K>
struct assembled_key {
  assembled_key() noexcept {}

  [[nodiscard]] GRAIN_INLINE const char* data() const noexcept {
    return whole != nullptr ? whole->data() : reinterpret_cast<const char*>(start.bytes);
  }
  [[nodiscard]] GRAIN_INLINE size_t size() const noexcept {
    return whole != nullptr ? whole->size() : start.size;
  }

  const K* whole;
  encoded_key start;
};

// A key object from what a walk gives. It is a reference if that is one already.
template <class K>
GRAIN_INLINE const K& key_object(const K& key) noexcept {
  return key;
}
template <class K>
GRAIN_INLINE K key_object(const assembled_key<K>& key) {
  return K(key.data(), key.size());
}

// The same for a grain::bytes too, which needs `alloc`. Nothing if memory has run out.
template <class K, class Alloc>
optional<K> make_string_key(bytes_view text, Alloc& alloc) noexcept {
  if constexpr (requires { K::copy_of(text, alloc); }) {
    return K::copy_of(text, alloc);
  } else {
    return K(text.data(), text.size());
  }
}

// Gives each key of a walk as a `const K&`, which is good until the next.
template <class K>
struct key_buffer {
  GRAIN_INLINE const K& operator()(const K& key) const noexcept { return key; }
};

#if GRAIN_DETAIL_LENDS_STRINGS
// A scan must not fail, so it cannot allocate a string. This lends the key's bytes to one that is
// never changed or destroyed, in the layout that libstdc++'s ABI fixes.
template <>
class key_buffer<std::string> {
 public:
  GRAIN_INLINE const std::string& operator()(const std::string& key) const noexcept { return key; }

  GRAIN_INLINE const std::string& operator()(const assembled_key<std::string>& key) noexcept {
    if (key.whole != nullptr) return *key.whole;
    const layout lent{key.start.bytes, key.start.size, encoded_key::longest};
    __builtin_memcpy(room_, &lent, sizeof(lent));
    return *std::launder(reinterpret_cast<const std::string*>(room_));
  }

 private:
  struct layout {
    const unsigned char* text;
    size_t size;
    size_t capacity;
  };
  static_assert(sizeof(std::string) == offsetof(layout, capacity) + 16);

  alignas(std::string) unsigned char room_[sizeof(std::string)] = {};
};
#endif

}  // namespace grain::detail
