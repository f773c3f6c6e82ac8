// A table on the LFCA tree.
//
// Old versions of a leaf still name blobs that were retired since. The table takes no snapshots, so
// a version is read only in a section in which it was current, as cell.h requires.
#include <grain/trees/lfca/inspect.h>
#include <grain/trees/lfca/lookup.h>
#include <grain/trees/lfca/scan.h>
#include <grain/trees/lfca/write.h>
#include <grain/trees/table/edit.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {
namespace {

using tree = lfca::tree<bytes, cell, less, account_allocator, with_key_views<lfca_engine_policy>>;
constexpr direction up = direction::ascending;
constexpr direction down = direction::descending;

void destroy(grain_table& table) noexcept {
  using persistent::link;
  tree& items = tree_of<tree>(table);
  const auto free_blobs = [&](link node) {
    if (!persistent::is_leaf(node)) return;
    tree::leaf& leaf = *persistent::as<tree::leaf>(node);
    for (size_t i = 0; i < leaf.size(); ++i) table.blobs.destroy(leaf.payload(i)->outside());
  };
  if (const lfca::generation* top = items.current.load(relaxed)) {
    tree::routes::for_each_base(top->routes.load(relaxed), [&](const lfca::base& one) {
      tree::container::for_each_node(one.root(), free_blobs);
    });
  }
  items.~tree();
}

grain_status get(grain_table& table, bytes_view key, void* buffer, size_t capacity,
                 size_t* value_size) noexcept {
  return lfca::read(tree_of<tree>(table), key, [&](const cell* found) -> grain_status {
    return found != nullptr ? copy_out(*found, buffer, capacity, value_size) : GRAIN_NOT_FOUND;
  });
}

status write(grain_table& table, edit& job) noexcept {
  lfca::operation<tree> op(tree_of<tree>(table));
  return lfca::try_write(op, job);
}

grain_status scan(grain_table& table, const span& keys, visitor visit) noexcept {
  tree& items = tree_of<tree>(table);
  const bound from(keys.from);
  const bound to(keys.to);
  const auto each = [visit](bytes_view key, const cell& value) { return visit(key, value.view()); };
  const status result = keys.way == up ? lfca::scan<up>(items, from.get(), to.get(), each)
                                       : lfca::scan<down>(items, from.get(), to.get(), each);
  return result == status::ok ? GRAIN_OK : GRAIN_NO_MEMORY;
}

void nearest(grain_table& table, direction way, const bytes_view* from, visitor visit) noexcept {
  tree& items = tree_of<tree>(table);
  const bound start(from);
  const read_section keeps_item;
  const auto found = way == up ? lfca::neighbour<up, true>(items, start.get(), copy_item)
                               : lfca::neighbour<down, true>(items, start.get(), copy_item);
  if (found) visit(found->key, found->value.view());
}

}  // namespace

constinit const engine lfca_engine = {
    .tree_size = sizeof(tree),
    .scans_allocate = true,
    .construct = construct_tree<tree>,
    .destroy = destroy,
    .get = get,
    .write = write,
    .scan = scan,
    .nearest = nearest,
    .size = [](const grain_table& table) noexcept { return lfca::size(tree_of<tree>(table)); },
    .collect = [](grain_table& table) noexcept { return tree_of<tree>(table).collect_all(); },
    .may_hold_garbage = [](const grain_table&) noexcept { return true; },
};

}  // namespace grain::detail::table
