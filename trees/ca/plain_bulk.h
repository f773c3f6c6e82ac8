// insert_bulk() for small items that are plain bytes. A sorted array is read where it lies. Any
// other range is copied and sorted first, so that no iterator or conversion runs under a lock.
#pragma once

#include <grain/trees/ca/sorted_insertion.h>
#include <grain/trees/ca/write.h>
#include <grain/trees/common/merge_sort.h>

#include <initializer_list>
#include <utility>

namespace grain::detail::ca {

template <class Tree>
class plain_bulk {
  using K = typename Tree::key_type;
  using V = typename Tree::mapped_type;
  static constexpr bool is_set = std::is_same_v<V, no_value>;

  struct item {
    K key;
    [[no_unique_address]] V value;
  };

 public:
  // Larger items cost more to move than pointers to them cost to follow.
  static constexpr bool applies = std::is_trivially_copyable_v<item> &&
                                  std::is_trivially_copy_constructible_v<item> &&
                                  sizeof(item) <= cache_line;

  explicit plain_bulk(Tree& tree) noexcept : tree_(tree) {}

  template <class Range>
  status insert(const Range& range, size_t length) noexcept {
    if constexpr (requires { requires is_item<std::remove_cvref_t<decltype(*array_of(range))>>; }) {
      if (length != 0 && is_sorted_array(range, length)) return insert_all(array_of(range), length);
    }
    return insert_copies(range, length);
  }

  [[nodiscard]] size_t inserted() const noexcept { return inserted_; }

 private:
  using room = scratch<item, typename Tree::allocator_type, 512>;

  template <class Element>
  static constexpr bool is_item =
      is_set ? std::is_same_v<Element, K>
             : std::is_same_v<Element, entry<K, V>> || std::is_same_v<Element, std::pair<K, V>> ||
                   std::is_same_v<Element, std::pair<const K, V>>;

  template <class Element, size_t N>
  static const Element* array_of(const Element (&array)[N]) noexcept {
    return array;
  }
  template <class Element>
  static const Element* array_of(const std::initializer_list<Element>& list) noexcept {
    return list.begin();
  }
  template <class Range>
  requires std::is_pointer_v<decltype(std::declval<const Range&>().data())>
  static auto* array_of(const Range& range) noexcept { return range.data(); }

  template <class Element>
  static std::pair<const K*, const V*> parts_of(const Element& element) noexcept {
    if constexpr (is_set && std::is_same_v<Element, K>) {
      return {__builtin_addressof(element), &nothing};
    } else {
      const auto& [key, value] = element;
      return {__builtin_addressof(key), __builtin_addressof(value)};
    }
  }

  // A range that has data() need not be that array in that order, so the addresses are checked too.
  template <class Range>
  [[nodiscard]] bool is_sorted_array(const Range& range, size_t length) const noexcept {
    const auto* array = array_of(range);
    size_t i = 0;
    for (const auto& element : range) {
      const void* place = __builtin_addressof(element);
      if (i == length || place != array + i) return false;
      if (i != 0 && !tree_.context.less(*parts_of(array[i - 1]).first, *parts_of(array[i]).first)) {
        return false;
      }
      ++i;
    }
    return i == length;
  }

  template <class Element>
  static item copy_of(const Element& element) noexcept {
    if constexpr (is_set) {
      return {key_from<K>(element), {}};
    } else {
      const auto& [key, value] = element;
      static_assert(std::is_constructible_v<V, decltype((value))>,
                    "the values of a bulk operation must convert to the mapped type");
      return {key_from<K>(key), V(value)};
    }
  }

  template <class Range>
  status insert_copies(const Range& range, size_t length) noexcept {
    optional<room> copies;
    if (!reserve(copies, length)) return status::no_memory;
    item* items = copies->data();
    size_t count = 0;
    for (const auto& element : range) {
      if (count == length) grain_host_panic("ca_map: a range has more items than its size()");
      ::new (static_cast<void*>(items + count++)) item(copy_of(element));
    }
    return count == 0 ? status::ok : sort_and_insert(items, count);
  }

  status sort_and_insert(item* items, size_t count) noexcept {
    const auto less = [&](const item& a, const item& b) {
      return tree_.context.less(a.key, b.key);
    };
    size_t kept = 1;
    while (kept != count && less(items[kept - 1], items[kept])) ++kept;
    if (kept == count) return insert_all(items, count);

    optional<room> spare;
    if (!reserve(spare, count <= short_sort ? 0 : count)) return status::no_memory;
    const item* sorted = detail::merge_sort(items, spare->data(), count, less);
    // The sort is stable, so of equal keys this keeps the first that was given.
    kept = 0;
    for (size_t i = 0; i != count; ++i) {
      if (kept != 0 && !less(items[kept - 1], sorted[i])) continue;
      __builtin_memmove(static_cast<void*>(items + kept++), sorted + i, sizeof(item));
    }
    spare.reset();
    return insert_all(items, kept);
  }

  bool reserve(optional<room>& place, size_t count) noexcept {
    return status::ok == ca::retrying(tree_, [&] {
             const item* got = place.emplace(tree_.context.allocator(), count).data();
             return got != nullptr ? status::ok : status::no_memory;
           });
  }

  template <class Element>
  status insert_all(const Element* array, size_t count) noexcept {
    const auto first = parts_of(*array);
    return ca::retrying(tree_, [&] {
      sorted_insertion<Tree> insertion(tree_, {first.first, first.second, sizeof(Element), count});
      const status result = insertion.run();
      inserted_ = insertion.inserted();
      return result;
    });
  }

  static constexpr no_value nothing{};

  Tree& tree_;
  size_t inserted_ = 0;
};

}  // namespace grain::detail::ca
