// A table on the LFCA tree.
//
// Old versions of a leaf still name blobs that were retired since. A version is read in a section
// in which it was current, as cell.h requires, or by a snapshot, or a scan that rests. For those,
// each blob follows a node's header, and is kept after its grace period just as a node is.
#include <grain/trees/lfca/find_many.h>
#include <grain/trees/lfca/inspect.h>
#include <grain/trees/lfca/lookup.h>
#include <grain/trees/lfca/scan.h>
#include <grain/trees/lfca/write.h>
#include <grain/trees/table/edit.h>
#include <grain/trees/table/lfca_snapshot.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {
namespace {

using tree = lfca::tree<bytes, cell, less, account_allocator, with_key_views<lfca_engine_policy>>;
constexpr direction up = direction::ascending;
constexpr direction down = direction::descending;

using header = persistent::node_header;

constinit const blob_keeper keeper = {
    .header_size = sizeof(header),
    .make_header =
        [](void* items, void* room) noexcept {
          auto* made = ::new (room) header;
          made->kind = persistent::value_kind;
          made->birth = static_cast<tree*>(items)->snapshots.era();
        },
    .release =
        [](void* items, void* ripe) noexcept {
          static_cast<tree*>(items)->sift(static_cast<header*>(ripe));
        },
    .keep_for_rests =
        [](void* items) noexcept { return static_cast<tree*>(items)->keep_for_rests(); },
};

void construct(grain_table& table) noexcept {
  tree& items = construct_tree<tree>(table);
  table.blobs.serve(items.scope(), items.readers, &keeper, &items);
  items.owner = &table.blobs;
  items.release_value = [](void* blobs, const cell& value) noexcept {
    if (blob* outside = value.outside()) static_cast<blob_store*>(blobs)->release(outside);
  };
  items.free_value = [](void* blobs, header* unseen) noexcept {
    static_cast<blob_store*>(blobs)->destroy(reinterpret_cast<blob*>(unseen + 1));
  };
}

void destroy(grain_table& table) noexcept {
  table.blobs.drain();
  tree_of<tree>(table).~tree();
}

grain_status get(grain_table& table, bytes_view key, void* buffer, size_t capacity,
                 size_t* value_size) noexcept {
  return lfca::read(tree_of<tree>(table), key, [&](const cell* found) -> grain_status {
    return found != nullptr ? copy_out(found->view(), buffer, capacity, value_size)
                            : GRAIN_NOT_FOUND;
  });
}

void visit_one(grain_table& table, bytes_view key, visitor visit) noexcept {
  lfca::read(tree_of<tree>(table), key,
             [&](const cell* found) { return found != nullptr && visit(key, found->view()); });
}

void get_many(grain_table& table, lookup_keys keys) noexcept {
  lfca::find_many(tree_of<tree>(table), keys, answers_to(keys));
}

status write(grain_table& table, edit& job) noexcept {
  lfca::operation<tree> op(tree_of<tree>(table));
  return lfca::try_write(op, job);
}

grain_status scan(grain_table& table, const span& keys, visitor visit) noexcept {
  tree& items = tree_of<tree>(table);
  const bound from(keys.from);
  const bound to(keys.to);
  const cell_visitor each{visit};
  const status result = keys.way == up ? lfca::scan<up>(items, from.get(), to.get(), each)
                                       : lfca::scan<down>(items, from.get(), to.get(), each);
  return result == status::ok ? GRAIN_OK : GRAIN_NO_MEMORY;
}

void nearest(grain_table& table, direction way, const bytes_view* from, visitor visit) noexcept {
  tree& items = tree_of<tree>(table);
  const bound start(from);
  const counted_section keeps_item(items.readers, items.scope());
  const auto found = way == up ? lfca::neighbour<up, true>(items, start.get(), copy_item)
                               : lfca::neighbour<down, true>(items, start.get(), copy_item);
  if (found) visit(found->key, found->value.view());
}

}  // namespace

constinit const engine lfca_engine = {
    .tree_size = sizeof(tree),
    .scans_allocate = true,
    .construct = construct,
    .destroy = destroy,
    .get = get,
    .visit = visit_one,
    .get_many = get_many,
    .write = write,
    .clear = [](grain_table& table) noexcept { lfca::clear(tree_of<tree>(table)); },
    .erase_range = nullptr,
    .snapshot = lfca_snapshot<tree>::take,
    .scan = scan,
    .nearest = nearest,
    .size = [](const grain_table& table) noexcept { return lfca::size(tree_of<tree>(table)); },
    .collect = [](grain_table& table) noexcept { return tree_of<tree>(table).collect_all(); },
    .may_hold_garbage = [](const grain_table&) noexcept { return true; },
};

}  // namespace grain::detail::table
