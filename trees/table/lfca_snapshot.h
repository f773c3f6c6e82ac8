// The engine of a snapshot: the roots of an LFCA tree's bases at one moment, and a reservation
// that keeps their nodes and blobs. Unlike a map's snapshot it gives views of
// the keys, so reading it needs no memory.
#pragma once

#include <grain/trees/lfca/snapshot.h>
#include <grain/trees/table/state.h>

namespace grain::detail::table {

template <class Tree>
class lfca_snapshot {
 public:
  static grain_table* take(grain_table& origin) noexcept {
    void* block = origin.memory.allocate(block_size(reader), alignof(grain_table));
    if (block == nullptr) return nullptr;
    grain_table* made = construct_table(block, reader, {}, &origin);
    if ((::new (static_cast<void*>(made + 1)) lfca_snapshot)->open(origin)) return made;
    grain_table_destroy(made);
    return nullptr;
  }

 private:
  static constexpr direction up = direction::ascending;
  static const engine reader;

  // False if memory has run out.
  bool open(grain_table& origin) noexcept {
    origin.snapshots.fetch_add(1, relaxed);
    return lfca::reserve_roots(tree_of<Tree>(origin), reservation_, roots_) == status::ok;
  }

  static void destroy(grain_table& table) noexcept {
    const auto& self = tree_of<lfca_snapshot>(table);
    if (self.roots_ != nullptr) {
      tree_of<Tree>(*table.origin).destroy(self.roots_);
      tree_of<Tree>(*table.origin).cancel(*self.reservation_);
    }
    table.origin->snapshots.fetch_sub(1, relaxed);
  }

  template <direction Way>
  static void walk(grain_table& table, const span& keys, cell_visitor each) noexcept {
    auto* roots = tree_of<lfca_snapshot>(table).roots_;
    if (roots == nullptr) return;
    const auto& order = tree_of<Tree>(*table.origin).order;
    const bound start(keys.from);
    const bound end(keys.to);
    const auto* from = start.get();
    size_t part = Way == up ? 0 : roots->size - 1;
    if (from != nullptr) {
      const auto is_reached = [&](size_t i) {
        return !order.less(*from, *roots->parts()[i].lower);
      };
      part = partition_point(1, roots->size, is_reached) - 1;
    }
    while (part < roots->size && Tree::container::template walk<Way>(
                                     order, roots->parts()[part].root, from, end.get(), each)) {
      from = nullptr;
      part += Way == up ? 1 : SIZE_MAX;
    }
  }

  static grain_status scan(grain_table& table, const span& keys, visitor visit) noexcept {
    (keys.way == up ? walk<up> : walk<direction::descending>)(table, keys, {visit});
    return GRAIN_OK;
  }

  static void visit_one(grain_table& table, bytes_view key, visitor visit) noexcept {
    scan(table, {up, &key, &key}, visit);
  }

  static grain_status get(grain_table& table, bytes_view key, void* buffer, size_t capacity,
                          size_t* value_size) noexcept {
    grain_status result = GRAIN_NOT_FOUND;
    auto deliver = [&](bytes_view, bytes_view value) {
      result = copy_out(value, buffer, capacity, value_size);
      return false;
    };
    visit_one(table, key, visitor::of(deliver));
    return result;
  }

  static void get_many(grain_table& table, lookup_keys keys) noexcept {
    for (size_t i = 0; i < keys.count; ++i) {
      grain_table_lookup& one = keys.lookups[i];
      one.status = get(table, {one.key, one.key_size}, one.buffer, one.capacity, &one.value_size);
    }
  }

  static void nearest(grain_table& table, direction way, const bytes_view* from,
                      visitor visit) noexcept {
    auto pass_start = [&](bytes_view key, bytes_view value) {
      if (from != nullptr && key == *from) return true;
      visit(key, value);
      return false;
    };
    scan(table, {way, from, nullptr}, visitor::of(pass_start));
  }

  static size_t size(const grain_table& table) noexcept {
    auto* roots = tree_of<lfca_snapshot>(table).roots_;
    size_t total = 0;
    for (size_t i = 0; roots != nullptr && i < roots->size; ++i) {
      total += Tree::container::size(roots->parts()[i].root);
    }
    return total;
  }

  lfca::reservation* reservation_ = nullptr;
  typename Tree::root_list* roots_ = nullptr;  // Null if the tree had no generation.
};

template <class Tree>
constinit const engine lfca_snapshot<Tree>::reader = {
    .tree_size = sizeof(lfca_snapshot),
    .scans_allocate = false,
    .construct = nullptr,
    .destroy = destroy,
    .get = get,
    .visit = visit_one,
    .get_many = get_many,
    .write = nullptr,
    .clear = nullptr,
    .erase_range = nullptr,
    .snapshot = nullptr,
    .scan = scan,
    .nearest = nearest,
    .size = size,
    .collect = [](grain_table&) noexcept { return false; },
    .may_hold_garbage = [](const grain_table&) noexcept { return false; },
};

}  // namespace grain::detail::table
