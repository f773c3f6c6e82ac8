// The keys of find_many(), a group at a time, each in the form in which a search carries it.
#pragma once

#include <grain/lib/config.h>

#include <concepts>
#include <new>
#include <type_traits>
#include <utility>

namespace grain::detail {

template <class Range>
constexpr auto begin_of(Range& range) noexcept {
  if constexpr (std::is_array_v<Range>) {
    return range + 0;
  } else if constexpr (requires { range.begin(); }) {
    return range.begin();
  } else {
    static_assert(
        requires { begin(range); },
        "find_many takes an array, or a range that has begin() and end()");
    return begin(range);
  }
}

template <class Range>
constexpr auto end_of(Range& range) noexcept {
  if constexpr (std::is_array_v<Range>) {
    return range + std::extent_v<Range>;
  } else if constexpr (requires { range.end(); }) {
    return range.end();
  } else {
    return end(range);
  }
}

// Whether a copy of an iterator keeps its element while the original moves on. One that cannot
// promise that has no `it++` that gives such a copy.
template <class Iterator>
concept keeps_its_element = std::is_copy_constructible_v<Iterator> && requires(Iterator at) {
  { at++ } -> std::same_as<Iterator>;
};

// One key, and all that its probe may refer to. An iterator may give a temporary, or a reference
// into itself, so this has its own. `Keys` has as_key() and probe(), as a key_order does.
template <class Keys, class Iterator, class Element = decltype(*std::declval<Iterator&>())>
class held_key {
  using key = decltype(Keys::as_key(std::declval<Element>()));

  std::conditional_t<keeps_its_element<Iterator>, Iterator, Iterator&> at_;
  Element element_;
  key key_;

 public:
  static constexpr bool outlasts_step = keeps_its_element<Iterator>;

  GRAIN_INLINE held_key(const Keys& keys, Iterator& at) noexcept
      : at_(at), element_(*at_), key_(Keys::as_key(element_)), probe(keys.probe(key_)) {}

  decltype(std::declval<const Keys&>().probe(std::declval<key>())) probe;
};

// A number that is searched as a number refers to nothing.
template <class Keys, class Iterator, class Element>
requires(Keys::is_integer&& std::is_arithmetic_v<std::remove_cvref_t<Element>>) class held_key<
    Keys, Iterator, Element> {
 public:
  static constexpr bool outlasts_step = true;

  GRAIN_INLINE held_key(const Keys&, Iterator& at) noexcept : probe(Keys::as_key(*at)) {}

  std::remove_cvref_t<decltype(Keys::as_key(std::declval<Element>()))> probe;
};

// The `Keys` of a structure whose searches carry a result of its as_key().
template <class Structure>
struct unprobed_keys {
  static constexpr bool is_integer = false;

  template <class Q>
  static GRAIN_INLINE decltype(auto) as_key(const Q& key) noexcept {
    return Structure::as_key(key);
  }
  template <class Q>
  static GRAIN_INLINE const Q& probe(const Q& key) noexcept {
    return key;
  }
};

template <class Keys, class Range, size_t Most>
class key_group {
  using iterator = decltype(begin_of(std::declval<Range&>()));
  using held = held_key<Keys, iterator>;

 public:
  static constexpr size_t capacity =
      held::outlasts_step ? min_of(Most, max_of(4096 / sizeof(held), 1)) : 1;

  key_group(const Keys& keys, Range& range) noexcept
      : keys_(keys), at_(begin_of(range)), end_(end_of(range)) {}
  ~key_group() { drop(); }
  key_group(const key_group&) = delete;
  key_group& operator=(const key_group&) = delete;

  // Takes the next keys, and returns whether there were any.
  GRAIN_INLINE bool advance() noexcept {
    first_ += size_;
    drop();
    if (is_on_last_) ++at_;
    size_t n = 0;
    for (is_on_last_ = false; at_ != end_; ++at_) {
      ::new (static_cast<void*>(held_ + n)) held(keys_, at_);
      if (++n == capacity) {
        is_on_last_ = true;
        break;
      }
    }
    size_ = n;
    return n != 0;
  }

  [[nodiscard]] size_t size() const noexcept { return size_; }
  // The index in the range of the group's first key.
  [[nodiscard]] size_t first() const noexcept { return first_; }
  GRAIN_INLINE const auto& operator[](size_t i) const noexcept { return held_[i].probe; }

 private:
  void drop() noexcept {
    for (size_t i = std::exchange(size_, 0); i-- != 0;) held_[i].~held();
  }

  const Keys& keys_;
  iterator at_;
  decltype(end_of(std::declval<Range&>())) end_;
  bool is_on_last_ = false;  // Whether `at_` is still on the group's last key.
  size_t first_ = 0;
  size_t size_ = 0;
  union {
    held held_[capacity];
  };
};

}  // namespace grain::detail
