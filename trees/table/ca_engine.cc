// A table on the CA tree.
#include <grain/trees/ca/inspect.h>
#include <grain/trees/ca/lookup.h>
#include <grain/trees/ca/scan.h>
#include <grain/trees/ca/write.h>
#include <grain/trees/table/edit.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {
namespace {

using tree = ca::tree<bytes, cell, less, account_allocator, ca_engine_policy>;
static_assert(tree::optimistic, "lookups of short keys must take no lock");

void destroy(grain_table& table) noexcept {
  tree& items = tree_of<tree>(table);
  const prefixed_view* no_bound = nullptr;
  const auto free_blob = [&](const bytes&, const cell* value) {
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
  ca::operation<tree> op(tree_of<tree>(table));
  if (!op.tree.is_initialized()) return GRAIN_OK;
  const bound from(keys.from);
  const bound to(keys.to);
  auto each = [visit](const bytes& key, const cell& value) { return visit(key, value.view()); };
  if (keys.way == direction::ascending) {
    ca::scan_pinned<direction::ascending>(op, from.get(), to.get(), each);
  } else {
    ca::scan_pinned<direction::descending>(op, from.get(), to.get(), each);
  }
  return GRAIN_OK;
}

void nearest(grain_table& table, direction way, const bytes_view* from, visitor visit) noexcept {
  auto first_beyond = [&](bytes_view key, bytes_view value) {
    if (from != nullptr && key == *from) return true;
    visit(key, value);
    return false;
  };
  scan(table, {way, from, nullptr}, visitor::of(first_beyond));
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
