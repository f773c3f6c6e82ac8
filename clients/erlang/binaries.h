// Making Erlang binaries from a table's bytes. A long one is allocated in the way that can fail,
// since the other way ends the whole system when memory has run out.
#pragma once

#include <erl_nif.h>

#include <cstring>

namespace grain::erlang {

// Erlang keeps a binary of up to this size on its process's heap.
inline constexpr size_t longest_heap_binary = 64;

// False if memory has run out.
[[nodiscard]] inline bool copy_to_binary(ErlNifEnv* env, const void* bytes, size_t size,
                                         ERL_NIF_TERM& made) noexcept {
  if (size <= longest_heap_binary) {
    unsigned char* room = enif_make_new_binary(env, size, &made);
    if (size != 0) std::memcpy(room, bytes, size);
    return true;
  }
  ErlNifBinary binary;
  if (enif_alloc_binary(size, &binary) == 0) return false;
  std::memcpy(binary.data, bytes, size);
  made = enif_make_binary(env, &binary);
  return true;
}

// A buffer for a result whose size is not yet known. A long result is written straight to its
// binary.
class result_buffer {
 public:
  result_buffer() noexcept = default;
  result_buffer(const result_buffer&) = delete;
  result_buffer& operator=(const result_buffer&) = delete;
  ~result_buffer() { release(); }

  [[nodiscard]] void* data() noexcept { return is_long_ ? long_.data : short_; }
  [[nodiscard]] size_t capacity() const noexcept { return is_long_ ? long_.size : sizeof short_; }

  // False if memory has run out.
  [[nodiscard]] bool grow(size_t size) noexcept {
    release();
    is_long_ = enif_alloc_binary(size, &long_) != 0;
    return is_long_;
  }

  // The first `size` bytes. It cannot fail, so that a take loses nothing.
  [[nodiscard]] ERL_NIF_TERM finish(ErlNifEnv* env, size_t size) noexcept {
    ERL_NIF_TERM made = 0;
    if (!is_long_) {
      std::memcpy(enif_make_new_binary(env, size, &made), short_, size);
      return made;
    }
    is_long_ = false;
    const bool is_full = size == long_.size;
    made = enif_make_binary(env, &long_);
    return is_full ? made : enif_make_sub_binary(env, made, 0, size);
  }

 private:
  void release() noexcept {
    if (is_long_) enif_release_binary(&long_);
  }

  unsigned char short_[longest_heap_binary];
  ErlNifBinary long_;
  bool is_long_ = false;
};

}  // namespace grain::erlang
