// A string key that a node has only as bytes, and the ways from there to a key object.
#pragma once

#include <grain/lib/optional.h>
#include <grain/trees/keys/byte_probe.h>

#include <type_traits>

namespace grain::detail {

// A copy of a key's bytes, put together from a node. A long key is kept whole in a box instead.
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

#if __STDC_HOSTED__
template <>
class key_buffer<std::string> {
 public:
  GRAIN_INLINE const std::string& operator()(const std::string& key) const noexcept { return key; }

  GRAIN_INLINE const std::string& operator()(const assembled_key<std::string>& key) noexcept {
    if (key.whole != nullptr) return *key.whole;
    if (text_.capacity() < key.start.size) text_.reserve(encoded_key::longest);
    return text_.assign(key.data(), key.start.size);
  }

 private:
  std::string text_;
};
#endif

}  // namespace grain::detail
