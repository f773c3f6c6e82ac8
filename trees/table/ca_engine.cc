// A table on the CA tree.
#include <grain/trees/ca/find_many.h>
#include <grain/trees/ca/inspect.h>
#include <grain/trees/ca/lookup.h>
#include <grain/trees/ca/range.h>
#include <grain/trees/ca/scan.h>
#include <grain/trees/ca/write.h>
#include <grain/trees/table/edit.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {
namespace {

using tree = ca::tree<bytes, cell, less, account_allocator, with_key_views<ca_engine_policy>>;
static_assert(tree::optimistic, "lookups must take no lock");

void construct(grain_table& table) noexcept {
  tree& items = construct_tree<tree>(table);
  table.blobs.serve(items.scope(), items.context.small_map_readers());
}

GRAIN_INLINE counted_section enter(tree& items) noexcept {
  return {items.context.small_map_readers(), items.scope()};
}

void destroy(grain_table& table) noexcept {
  tree& items = tree_of<tree>(table);
  const auto* no_bound = bound_of<tree::order>(unbounded{});
  const auto free_blob = [&](bytes_view, const cell* value) {
    table.blobs.destroy(value->outside());
    return true;
  };
  if (items.is_initialized()) {
    const read_section online(items.scope());
    tree::routes::for_each_base(items.root(), [&](const tree::base_type& base) {
      ca::walk_held<direction::ascending>(items, base, no_bound, no_bound, free_blob);
    });
  }
  items.~tree();
}

grain_status get(grain_table& table, bytes_view key, void* buffer, size_t capacity,
                 size_t* value_size) noexcept {
  const counted_section keeps_blob = enter(tree_of<tree>(table));
  const optional<cell> found = ca::look_up<cell>(tree_of<tree>(table), key);
  return found ? copy_out(found->view(), buffer, capacity, value_size) : GRAIN_NOT_FOUND;
}

void visit_one(grain_table& table, bytes_view key, visitor visit) noexcept {
  const counted_section keeps_item = enter(tree_of<tree>(table));
  const optional<cell> found = ca::look_up<cell>(tree_of<tree>(table), key);
  if (found) visit(key, found->view());
}

void get_many(grain_table& table, lookup_keys keys) noexcept {
  const counted_section keeps_blobs = enter(tree_of<tree>(table));
  ca::find_many(tree_of<tree>(table), keys, answers_to(keys));
}

status write(grain_table& table, edit& job) noexcept {
  ca::operation<tree> op(tree_of<tree>(table));
  return ca::try_write(op, job);
}

// One range delete. The blobs of what it removes are retired once it holds no lock.
class range_eraser {
 public:
  range_eraser(grain_table& table, const key_range& keys) noexcept
      : table_(table), keys_(keys), low_(&keys.low), high_(keys.high), unlinked_(items()) {}

  size_t run() noexcept {
    with_each_base([&](tree::base_type& base) { erase_in(base); });
    return erased_;
  }

  // For a range of all keys. It counts no items, so its time under the locks need not grow with
  // their number. A base's tally is not its own count, and so all must become 0 together.
  void clear() noexcept {
    with_each_base([&](tree::base_type& base) {
      if (unlinked_.take_all(base)) return;
      erase_in(base);
      base.tally.store(0, relaxed);
    });
  }

 private:
  template <class Erase>
  void with_each_base(Erase erase) noexcept {
    {
      ca::operation<tree> op(items());
      if (!items().is_initialized()) return;
      ca::locked_range<tree>(op, low_.get(), high_.get()).for_each([&](const auto& at) {
        erase(*at.base);
        return true;
      });
      op.collect_afterwards(tree::policy::reclaim_batch);
    }
    unlinked_.for_each([&](const cell* value) { note_blob(*value); });
    while (blobs_ != nullptr) table_.blobs.retire(std::exchange(blobs_, blobs_->next));
  }

  void erase_in(tree::base_type& base) noexcept {
    while (erase_some(base)) {
    }
  }

  tree& items() noexcept { return tree_of<tree>(table_); }

  void note_blob(const cell& value) noexcept {
    if (blob* outside = value.outside()) outside->next = std::exchange(blobs_, outside);
  }

  // Erases whole subtrees, or else items of one leaf. False if the base has none left in the range.
  bool erase_some(tree::base_type& base) noexcept {
    optional<assembled_key<bytes>> first;
    const cell* values = nullptr;
    size_t count = 0;
    base.items.walk<direction::ascending>(items().context, low_.get(), stable_reader<>{},
                                          [&](tree::run leaf) {
                                            for (size_t i = 0; i < leaf.size; ++i) {
                                              const assembled_key<bytes> key = leaf.keys[i];
                                              if (keys_.starts_after(key)) continue;
                                              if (keys_.ends_before(key)) return false;
                                              if (count++ != 0) continue;
                                              first.emplace(key);
                                              values = leaf.values + i;
                                            }
                                            return count == 0;
                                          });
    if (!first) return false;
    const size_t taken = unlinked_.take_between(base, *first, high_.get());
    erased_ += taken != 0 ? taken : count;
    if (taken != 0) return true;
    for (size_t i = 0; i < count; ++i) note_blob(values[i]);
    ca::erase_run(items(), base, *first, count);
    return true;
  }

  grain_table& table_;
  const key_range& keys_;
  const bound low_;
  const bound high_;
  ca::unlinked_items<tree> unlinked_;
  blob* blobs_ = nullptr;
  size_t erased_ = 0;
};

size_t erase_range(grain_table& table, const key_range& keys) noexcept {
  return range_eraser(table, keys).run();
}

void clear(grain_table& table) noexcept { range_eraser(table, {}).clear(); }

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
  const bound start(from);
  ca::operation<tree> op(tree_of<tree>(table));
  const auto found =
      way == direction::ascending
          ? ca::neighbour_of<direction::ascending, true>(op, start.get(), copy_item)
          : ca::neighbour_of<direction::descending, true>(op, start.get(), copy_item);
  if (found) visit(found->key, found->value.view());
}

}  // namespace

constinit const engine ca_engine = {
    .tree_size = sizeof(tree),
    .scans_allocate = false,
    .construct = construct,
    .destroy = destroy,
    .get = get,
    .visit = visit_one,
    .get_many = get_many,
    .write = write,
    .clear = clear,
    .erase_range = erase_range,
    .snapshot = nullptr,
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
