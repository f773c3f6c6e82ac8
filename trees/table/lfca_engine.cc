// A table on the LFCA tree. A change follows the protocol of lfca/point.h, and decides anew each
// time that it loses its swap.
//
// Old versions of a leaf still name blobs that were retired since. The table takes no snapshots, so
// a version is read only in a section in which it was current, as cell.h requires.
#include <grain/trees/lfca/inspect.h>
#include <grain/trees/lfca/point.h>
#include <grain/trees/lfca/scan.h>
#include <grain/trees/table/edit.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {
namespace {

using tree = lfca::tree<bytes, cell, less, account_allocator, lfca_engine_policy>;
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
  if (const lfca::trunk* top = items.current.load(relaxed)) {
    tree::routing::for_each_node(top->routes.load(relaxed), [&](link node) {
      if (!persistent::is_leaf(node)) return;
      tree::container::for_each_node(persistent::as<lfca::base>(node)->root(), free_blobs);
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

grain_status change(grain_table& table, edit& job) noexcept {
  lfca::operation<tree> op(tree_of<tree>(table));
  if (op.top == nullptr) [[unlikely]] {
    if (job.decide(nullptr) == decision::refuse) return job.refusal;
    if (!lfca::plant(op)) return GRAIN_NO_MEMORY;
  }
  const prefixed_view probe = tree::order_type::probe(job.key);
  for (bool contended = false;; contended = true) {
    op.removing = job.removes();
    lfca::site<tree> found;
    lfca::locate(op, probe, found);
    const decision step = job.decide(found.at.value);
    if (step == decision::refuse) return job.refusal;
    if (lfca::mark::is_in(found.word)) [[unlikely]] {
      lfca::clear_way(op, *found.home, found.word);
      continue;
    }
    const lfca::swap result = lfca::publish(op, found, &probe, contended, [&](auto& draft) {
      if (step == decision::erase) return lfca::erasing<tree>{found.at}(draft);
      if (step == decision::assign) return lfca::assigning<tree>{found.at, job.after}(draft);
      return lfca::inserting<tree>{found.at, *job.new_key, job.after}(draft);
    });
    if (result != lfca::swap::lost) return result == lfca::swap::made ? GRAIN_OK : GRAIN_NO_MEMORY;
  }
}

grain_status scan(grain_table& table, const span& keys, visitor visit) noexcept {
  tree& items = tree_of<tree>(table);
  const bound from(keys.from);
  const bound to(keys.to);
  const auto each = [visit](const bytes& key, const cell& value) {
    return visit(key, value.view());
  };
  const status result = keys.way == up ? lfca::scan<up>(items, from.get(), to.get(), each)
                                       : lfca::scan<down>(items, from.get(), to.get(), each);
  return result == status::ok ? GRAIN_OK : GRAIN_NO_MEMORY;
}

void nearest(grain_table& table, direction way, const bytes_view* from, visitor visit) noexcept {
  tree& items = tree_of<tree>(table);
  const bound start(from);
  const read_section keeps_blob;
  const auto found = way == up ? lfca::neighbour<up, true>(items, start.get())
                               : lfca::neighbour<down, true>(items, start.get());
  if (found) visit(found->key, found->value.view());
}

}  // namespace

constinit const engine lfca_engine = {
    .tree_size = sizeof(tree),
    .scans_allocate = true,
    .construct = construct_tree<tree>,
    .destroy = destroy,
    .get = get,
    .change = change,
    .scan = scan,
    .nearest = nearest,
    .size = [](const grain_table& table) noexcept { return lfca::size(tree_of<tree>(table)); },
    .collect = [](grain_table& table) noexcept { return tree_of<tree>(table).collect_all(); },
    .may_hold_garbage = [](const grain_table&) noexcept { return true; },
};

}  // namespace grain::detail::table
