// The interface that grain's maps and sets share. <grain/trees/ca_map.h> says what each call means.
#pragma once

#include <grain/lib/optional.h>
#include <grain/lib/status.h>
#include <grain/trees/entry.h>

#include <concepts>
#include <type_traits>
#include <utility>

namespace grain {

namespace detail {

template <class T>
concept keyed_collection = requires(T& all, const T& view, const typename T::key_type& key) {
  { all.erase(key) } -> std::same_as<status>;
  { view.contains(key) } -> std::same_as<bool>;
  { view.size() } -> std::same_as<size_t>;
  { view.empty() } -> std::same_as<bool>;
  { view.check() } -> std::same_as<bool>;
  all.clear();
};

// `Item` is what a neighbour query returns, and `Visit` a scan's callback.
template <class T, class Item, class Visit>
concept ordered_collection = requires(const T& view, const typename T::key_type& key, Visit visit) {
  { view.first() } -> std::same_as<optional<Item>>;
  { view.last() } -> std::same_as<optional<Item>>;
  { view.ceiling(key) } -> std::same_as<optional<Item>>;
  { view.floor(key) } -> std::same_as<optional<Item>>;
  { view.next(key) } -> std::same_as<optional<Item>>;
  { view.prev(key) } -> std::same_as<optional<Item>>;
  { view.scan(key, key, visit) } -> std::same_as<status>;
  { view.scan_reverse(key, key, visit) } -> std::same_as<status>;
  { view.scan_from(key, visit) } -> std::same_as<status>;
  { view.scan_reverse_from(key, visit) } -> std::same_as<status>;
  { view.for_each_reverse(visit) } -> std::same_as<status>;
};

template <class Map>
using item_callback = bool (*)(const typename Map::key_type&, const typename Map::mapped_type&);
template <class Set>
using key_callback = bool (*)(const typename Set::key_type&);

}  // namespace detail

// The calls on one key, and for_each, which every map has.
template <class Map>
concept concurrent_map = detail::keyed_collection<Map> &&
    requires(Map& map, const Map& view, const typename Map::key_type& key,
             const typename Map::mapped_type& value, void (*change)(typename Map::mapped_type&),
             detail::item_callback<Map> visit) {
  { map.insert(key, value) } -> std::same_as<status>;
  { map.insert_or_assign(key, value) } -> std::same_as<status>;
  { map.update(key, change) } -> std::same_as<status>;
  { map.upsert(key, value, change) } -> std::same_as<status>;
  { map.compare_exchange(key, value, value) } -> std::same_as<status>;
  { map.extract(key) } -> std::same_as<optional<typename Map::mapped_type>>;
  { view.find(key) } -> std::same_as<optional<typename Map::mapped_type>>;
  { view.for_each(visit) } -> std::same_as<status>;
};

// A map that also has first, last, ceiling, floor, next, prev and the scans.
template <class Map>
concept ordered_map = concurrent_map<Map> &&
    detail::ordered_collection<Map, entry<typename Map::key_type, typename Map::mapped_type>,
                               detail::item_callback<Map>>;

// The calls that copy no value, and so work with one that can only be moved.
template <class Map>
concept owning_map = detail::keyed_collection<Map> && std::is_nothrow_move_constructible_v<Map> &&
    std::is_nothrow_move_assignable_v<Map> &&
    requires(Map& map, const Map& view, const typename Map::key_type& key,
             const typename Map::key_type (&keys)[1], typename Map::mapped_type& value,
             bool (*look)(const typename Map::mapped_type&),
             void (*found)(size_t, const typename Map::mapped_type&),
             detail::item_callback<Map> visit) {
  { map.insert(key, std::move(value)) } -> std::same_as<status>;
  { map.insert_or_assign(key, std::move(value)) } -> std::same_as<status>;
  { map.emplace(key, std::move(value)) } -> std::same_as<status>;
  { map.erase_if(key, look) } -> std::same_as<status>;
  { map.extract(key) } -> std::same_as<optional<typename Map::mapped_type>>;
  { view.visit(key, look) } -> std::same_as<status>;
  { view.find_many(keys, found) } -> std::same_as<size_t>;
  { view.for_each(visit) } -> std::same_as<status>;
  map.reclaim();
  map.swap(map);
};

// An ordered map or set that has cursors, and can estimate the size of a range.
template <class T>
concept seekable = requires(const T& view, const typename T::key_type& key,
                            decltype(view.cursor())& at) {
  { view.estimate_count(key, key) } -> std::same_as<size_t>;
  { at.seek(key) } -> std::same_as<bool>;
  { at.seek_floor(key) } -> std::same_as<bool>;
  { at.seek_first() } -> std::same_as<bool>;
  { at.seek_last() } -> std::same_as<bool>;
  { at.next() } -> std::same_as<bool>;
  { at.prev() } -> std::same_as<bool>;
  { at.valid() } -> std::same_as<bool>;
  { at.key() } -> std::same_as<const typename T::key_type&>;
};

// The type of such a map's or set's cursor, for a member that holds one.
template <seekable T>
using cursor_t = decltype(std::declval<const T&>().cursor());

// The calls that every set has: insert, erase, contains, for_each, size, empty, clear and check.
template <class Set>
concept concurrent_set = detail::keyed_collection<Set> &&
    requires(Set& set, const Set& view, const typename Set::key_type& key,
             detail::key_callback<Set> visit) {
  { set.insert(key) } -> std::same_as<status>;
  { view.for_each(visit) } -> std::same_as<status>;
};

// A set that also has the neighbour queries and scans of an ordered_map.
template <class Set>
concept ordered_set = concurrent_set<Set> &&
    detail::ordered_collection<Set, typename Set::key_type, detail::key_callback<Set>>;

}  // namespace grain
