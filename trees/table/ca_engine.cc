// A table on the CA tree.
#include <grain/trees/ca/inspect.h>
#include <grain/trees/ca/lookup.h>
#include <grain/trees/ca/scan.h>
#include <grain/trees/ca/write.h>
#include <grain/trees/table/edit.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {
namespace {

using tree = ca::tree<bytes, cell, less, account_allocator, with_key_views<ca_engine_policy>>;
static_assert(tree::optimistic, "lookups must take no lock");

void destroy(grain_table& table) noexcept {
  tree& items = tree_of<tree>(table);
  const auto* no_bound = bound_of<tree::order>(unbounded{});
  const auto free_blob = [&](bytes_view, const cell* value) {
    table.blobs.destroy(value->outside());
    return true;
  };
  if (items.is_initialized()) {
    const read_section online;
    tree::routes::for_each_base(items.root(), [&](const tree::base_type& base) {
      ca::walk_held<direction::ascending>(items, base, no_bound, no_bound, free_blob);
    });
  }
  items.~tree();
}

grain_status get(grain_table& table, bytes_view key, void* buffer, size_t capacity,
                 size_t* value_size) noexcept {
  const read_section keeps_blob;
  const optional<cell> found = ca::look_up<cell>(tree_of<tree>(table), key);
  return found ? copy_out(*found, buffer, capacity, value_size) : GRAIN_NOT_FOUND;
}

status write(grain_table& table, edit& job) noexcept {
  ca::operation<tree> op(tree_of<tree>(table));
  return ca::try_write(op, job);
}

grain_status scan(grain_table& table, const span& keys, visitor visit) noexcept {
  tree& items = tree_of<tree>(table);
  const bound from(keys.from);
  const bound to(keys.to);
  auto each = [visit](bytes_view key, const cell& value) { return visit(key, value.view()); };
  if (keys.way == direction::ascending) {
    ca::scan_between<direction::ascending, true>(items, from.get(), to.get(), each);
  } else {
    ca::scan_between<direction::descending, true>(items, from.get(), to.get(), each);
  }
  return GRAIN_OK;
}

void nearest(grain_table& table, direction way, const bytes_view* from, visitor visit) noexcept {
  tree& items = tree_of<tree>(table);
  const bound start(from);
  const read_section keeps_item;
  const auto found =
      way == direction::ascending
          ? ca::neighbour_of<direction::ascending, true>(items, start.get(), copy_item)
          : ca::neighbour_of<direction::descending, true>(items, start.get(), copy_item);
  if (found) visit(found->key, found->value.view());
}

}  // namespace

constinit const engine ca_engine = {
    .tree_size = sizeof(tree),
    .scans_allocate = false,
    .construct = construct_tree<tree>,
    .destroy = destroy,
    .get = get,
    .write = write,
    .scan = scan,
    .nearest = nearest,
    .size = [](const grain_table& table) noexcept { return ca::size(tree_of<tree>(table)); },
    .collect = [](grain_table& table) noexcept { return tree_of<tree>(table).collect(1); },
    .may_hold_garbage =
        [](const grain_table& table) noexcept {
          return tree_of<tree>(table).context.backlog() != 0;
        },
};

}  // namespace grain::detail::table
