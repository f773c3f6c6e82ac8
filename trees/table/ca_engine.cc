// A table on the CA tree. A change follows the protocol of ca/point.h: for a key of up to 15 bytes
// it decides on a validated copy of the cell, and takes the lock only if there is something to do.
#include <grain/trees/ca/inspect.h>
#include <grain/trees/ca/lookup.h>
#include <grain/trees/ca/point.h>
#include <grain/trees/ca/scan.h>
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
  items.routes.visit(
      [&](const tree::base_type& base, size_t) {
        ca::walk_held<direction::ascending>(items, base, no_bound, no_bound, free_blob);
      },
      [](const tree::route&, size_t) {});
  items.~tree();
}

grain_status get(grain_table& table, bytes_view key, void* buffer, size_t capacity,
                 size_t* value_size) noexcept {
  const read_section keeps_blob;
  const optional<cell> found = ca::look_up<cell>(tree_of<tree>(table), key);
  return found ? copy_out(*found, buffer, capacity, value_size) : GRAIN_NOT_FOUND;
}

// The base is locked.
GRAIN_INLINE grain_status carry_out(tree& items, tree::base_type& base, const tree::position& at,
                                    decision step, const edit& job) noexcept {
  if (step == decision::refuse) return job.refusal;
  if (step == decision::insert) {
    return ca::insert_at(items, base, at, *job.new_key, job.after) ? GRAIN_OK : GRAIN_NO_MEMORY;
  }
  if (step == decision::assign) {
    overwrite<true>(at.value, job.after);
  } else {
    ca::erase_at(items, base, at);
  }
  return GRAIN_OK;
}

grain_status change(grain_table& table, edit& job) noexcept {
  tree& items = tree_of<tree>(table);
  ca::operation<tree> op(items);
  if (!items.routes.is_planted()) [[unlikely]] {
    if (job.decide(nullptr) == decision::refuse) return job.refusal;
    if (!items.plant()) return GRAIN_NO_MEMORY;
  }
  const prefixed_view probe = tree::order::probe(job.key);
  const ca::target goal{&probe, ca::aim::at};
  const bool races = tree::order::can_race_for(probe);
  tree::base_type* base = nullptr;
  tree::position at{};
  decision step = decision::refuse;

  if (races) [[likely]] {
    const auto found = ca::glance<ca::keep_glimpse<tree>>(items, probe);
    const bool present = found.at.value != nullptr;
    const cell held = present ? racy_value(found.at.value) : cell();
    if (found.base != nullptr && found.holds()) [[likely]] {
      step = job.decide(present ? &held : nullptr);
      if (step == decision::refuse) return job.refusal;
      if (ca::try_upgrade(items, found, step != decision::assign)) {
        base = found.base;
        at = found.at;
      }
    }
  }
  if (base == nullptr) {
    base = ca::lock_base(items, goal, ca::access::write, races).base;
    at = ca::seek_held(items, *base, probe);
    step = job.decide(at.value);
  }
  const grain_status result = carry_out(items, *base, at, step, job);
  if (base->needs_tending()) [[unlikely]] {
    ca::unlock_base(op, items.routes.locate(items.context, goal.probe, goal.wanted));
  } else {
    base->lock.unlock();
  }
  return result;
}

grain_status scan(grain_table& table, const span& keys, visitor visit) noexcept {
  ca::operation<tree> op(tree_of<tree>(table));
  if (!op.tree.routes.is_planted()) return GRAIN_OK;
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
    .change = change,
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
