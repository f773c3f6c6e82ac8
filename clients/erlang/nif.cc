// The native functions of grain_table.erl.
#include <erl_nif.h>
#include <grain/alloc/slab_allocator.h>
#include <grain/lib/version.h>
#include <grain/trees/table.h>

#include <new>
#include <utility>

#include "clients/erlang/binaries.h"
#include "clients/erlang/call.h"
#include "clients/erlang/reaper.h"

namespace grain::erlang {
namespace {

struct resource {
  grain_table* table;
  remains* for_reaper;  // Made with the table, so that collecting it needs no memory.
};

// The first load sets these, and they never change.
struct {
  term yes, no, end_of_table, no_memory, system_limit, down, done, more;
} atoms;

// Arguments and results.

bool read_table(ErlNifEnv* env, term given, grain_table*& table) noexcept {
  void* found = nullptr;
  auto* type = static_cast<ErlNifResourceType*>(enif_priv_data(env));
  if (enif_get_resource(env, given, type, &found) == 0) return false;
  table = static_cast<resource*>(found)->table;
  return true;
}

bool read_bytes(ErlNifEnv* env, term given, size_t most, ErlNifBinary& bytes) noexcept {
  return enif_inspect_binary(env, given, &bytes) != 0 && bytes.size <= most;
}

bool read_key(ErlNifEnv* env, term given, ErlNifBinary& key) noexcept {
  return read_bytes(env, given, GRAIN_TABLE_MAX_KEY_SIZE, key);
}

// The first two arguments of most calls.
struct table_and_key {
  bool read(const call& self) noexcept {
    return read_table(self.env, self[0], table) && read_key(self.env, self[1], key);
  }

  grain_table* table;
  ErlNifBinary key;
};

struct object {
  bool read(ErlNifEnv* env, term given) noexcept {
    int count = 0;
    const term* parts = nullptr;
    return enif_get_tuple(env, given, &count, &parts) != 0 && count == 2 &&
           read_key(env, parts[0], key) &&
           read_bytes(env, parts[1], GRAIN_TABLE_MAX_VALUE_SIZE, value);
  }

  ErlNifBinary key;
  ErlNifBinary value;
};

term badarg(const call& self) noexcept { return enif_make_badarg(self.env); }

// Not a status of the table: the call must start again on a dirty scheduler.
constexpr grain_status too_heavy = -1;

term fail(call& self, grain_status why) noexcept {
  if (why == too_heavy) return self.postpone();
  if (why == GRAIN_NO_MEMORY) return enif_raise_exception(self.env, atoms.no_memory);
  if (why == GRAIN_OVERFLOW) return enif_raise_exception(self.env, atoms.system_limit);
  return badarg(self);
}

// The result of a lookup or a take, whose second argument is the key.
term objects(call& self, grain_status status, term value) noexcept {
  if (status == GRAIN_NOT_FOUND) return enif_make_list(self.env, 0);
  if (status != GRAIN_OK) return fail(self, status);
  return enif_make_list_cell(self.env, enif_make_tuple2(self.env, self[1], value),
                             enif_make_list(self.env, 0));
}

template <class Fn>
bool visit_with(void* fn, const void* key, size_t key_size, const void* value, size_t value_size) {
  return (*static_cast<Fn*>(fn))(key, key_size, value, value_size);
}

// Returns store(). Making room in a full table may be slow, so only a dirty scheduler does it.
template <class Store>
grain_status with_room(const call& self, grain_table* table, Store store) noexcept {
  constexpr int most_reclaims = 3;  // Other writers may take the room first.
  for (int reclaims = 0;; ++reclaims) {
    const grain_status status = store();
    if (status != GRAIN_NO_MEMORY || reclaims == most_reclaims) return status;
    if (!self.is_dirty()) return too_heavy;
    grain_table_reclaim(table);
  }
}

// Repeats read(data, capacity, size) until its result fits, and makes that a binary.
template <class Read>
grain_status read_binary(call& self, term& made, Read read) noexcept {
  for (result_buffer room;;) {
    size_t size = 0;
    const grain_status status = read(room.data(), room.capacity(), size);
    if (status == GRAIN_OK) made = room.finish(self.env, size);
    if (status != GRAIN_SHORT_BUFFER) return status;
    if (!self.afford(size)) return too_heavy;
    if (!room.grow(size)) return GRAIN_NO_MEMORY;
  }
}

// The calls. Those that take a `call` have their weight as a further, last argument.

// ByteLimit
term create(call& self) noexcept {
  unsigned long limit = 0;
  if (enif_get_ulong(self.env, self[0], &limit) == 0) return badarg(self);
  grain_table_options options{};
  options.struct_size = sizeof options;
  options.byte_limit = limit;
  options.allocate = allocate;
  options.deallocate = deallocate;
  options.flags = GRAIN_TABLE_FAIL_FAST;
  grain_table* table = nullptr;
  if (const grain_status bad = grain_table_create(&options, &table)) return fail(self, bad);
  void* block = slab_allocator().allocate(sizeof(remains), alignof(remains));
  if (block == nullptr) {
    grain_table_destroy(table);
    return fail(self, GRAIN_NO_MEMORY);
  }
  auto* type = static_cast<ErlNifResourceType*>(enif_priv_data(self.env));
  auto* made = ::new (enif_alloc_resource(type, sizeof(resource)))
      resource{table, ::new (block) remains{table, sizeof(remains), alignof(remains)}};
  const term result = enif_make_resource(self.env, made);
  enif_release_resource(made);
  return result;
}

// Table, Objects
term insert(call& self) noexcept {
  grain_table* table = nullptr;
  if (!read_table(self.env, self[0], table)) return badarg(self);
  object one;
  term head = 0;
  term rest = self[1];
  while (enif_get_list_cell(self.env, rest, &head, &rest) != 0) {
    if (!one.read(self.env, head)) return badarg(self);
  }
  for (term left = self[1]; enif_get_list_cell(self.env, left, &head, &rest) != 0; left = rest) {
    one.read(self.env, head);
    const grain_status status = with_room(self, table, [&] {
      return grain_table_put(table, one.key.data, one.key.size, one.value.data, one.value.size);
    });
    if (status == too_heavy) return self.postpone_with(1, left);
    if (status != GRAIN_OK) return fail(self, status);
  }
  return atoms.yes;
}

// Table, Object
term insert_new(call& self) noexcept {
  grain_table* table = nullptr;
  object one;
  if (!read_table(self.env, self[0], table) || !one.read(self.env, self[1])) return badarg(self);
  const grain_status status = with_room(self, table, [&] {
    return grain_table_put_if_absent(table, one.key.data, one.key.size, one.value.data,
                                     one.value.size);
  });
  if (status == GRAIN_EXISTS) return atoms.no;
  return status == GRAIN_OK ? atoms.yes : fail(self, status);
}

// Table, Key, Amount
term update_counter(call& self) noexcept {
  table_and_key in;
  ErlNifSInt64 amount = 0;
  if (!in.read(self) || enif_get_int64(self.env, self[2], &amount) == 0) return badarg(self);
  int64_t sum = 0;
  const grain_status status = with_room(self, in.table, [&] {
    return grain_table_add(in.table, in.key.data, in.key.size, amount, &sum);
  });
  return status == GRAIN_OK ? enif_make_int64(self.env, sum) : fail(self, status);
}

// Table, Key; and so are the next three.
term lookup(call& self) noexcept {
  table_and_key in;
  if (!in.read(self)) return badarg(self);
  grain_status status = GRAIN_NOT_FOUND;
  term value = 0;
  auto copy = [&](const void*, size_t, const void* bytes, size_t size) {
    status = !self.afford(size)                             ? too_heavy
             : copy_to_binary(self.env, bytes, size, value) ? GRAIN_OK
                                                            : GRAIN_NO_MEMORY;
    return false;
  };
  grain_table_visit(in.table, in.key.data, in.key.size, visit_with<decltype(copy)>, &copy);
  return objects(self, status, value);
}

term member(call& self) noexcept {
  table_and_key in;
  if (!in.read(self)) return badarg(self);
  size_t size = 0;
  const grain_status status =
      grain_table_get(in.table, in.key.data, in.key.size, nullptr, 0, &size);
  return status == GRAIN_NOT_FOUND ? atoms.no : atoms.yes;
}

term take(call& self) noexcept {
  table_and_key in;
  if (!in.read(self)) return badarg(self);
  term value = 0;
  const grain_status status = read_binary(self, value, [&](void* data, size_t room, size_t& size) {
    return grain_table_take(in.table, in.key.data, in.key.size, data, room, &size);
  });
  return objects(self, status, value);
}

term erase(call& self) noexcept {
  table_and_key in;
  if (!in.read(self)) return badarg(self);
  grain_table_delete(in.table, in.key.data, in.key.size);
  return atoms.yes;
}

// The key that query(grain_buffer*) finds.
template <class Query>
term found_key(call& self, Query query) noexcept {
  term key = 0;
  const grain_status status = read_binary(self, key, [&](void* data, size_t room, size_t& size) {
    grain_buffer found{data, room, 0, 0};
    const grain_status result = query(&found);
    size = found.needed;
    return result;
  });
  if (status == GRAIN_NOT_FOUND) return atoms.end_of_table;
  return status == GRAIN_OK ? key : fail(self, status);
}

// Table
template <decltype(grain_table_first)* Find>
term outermost(call& self) noexcept {
  grain_table* table = nullptr;
  if (!read_table(self.env, self[0], table)) return badarg(self);
  return found_key(self, [&](grain_buffer* key) { return Find(table, key, nullptr); });
}

// Table, Key
template <decltype(grain_table_next)* Find>
term neighbour(call& self) noexcept {
  table_and_key in;
  if (!in.read(self)) return badarg(self);
  return found_key(self, [&](grain_buffer* key) {
    return Find(in.table, in.key.data, in.key.size, key, nullptr);
  });
}

// The visitor of one short scan. Writers wait for a scan, so on any scheduler it does no more than
// a quick call may. It ends at a heavy value, and gives its key for a lookup, which holds no lock.
struct gatherer {
  bool operator()(const void* key, size_t key_size, const void* value, size_t value_size) noexcept {
    const bool is_heavy = value_size > heaviest_quick_call;
    weight += item_weight + key_size + (is_heavy ? 0 : value_size);
    ending = atoms.more;
    if (count != 0 && weight > heaviest_quick_call) return false;
    if (!self.afford(weight - std::exchange(afforded, weight))) return stop(too_heavy);
    term parts[2];
    if (!copy_to_binary(self.env, key, key_size, parts[0])) return stop(GRAIN_NO_MEMORY);
    if (is_heavy) {
      ending = parts[0];
      return false;
    }
    if (!copy_to_binary(self.env, value, value_size, parts[1])) return stop(GRAIN_NO_MEMORY);
    list = enif_make_list_cell(self.env, enif_make_tuple_from_array(self.env, parts, 2), list);
    if (++count == limit) return false;
    ending = atoms.done;
    return true;
  }

  bool stop(grain_status why) noexcept {
    status = why;
    return false;
  }

  call& self;
  term list;
  unsigned limit = 0;
  unsigned count = 0;
  size_t weight = 0;
  size_t afforded = 0;
  term ending = atoms.done;
  grain_status status = GRAIN_OK;
};

// Table, Low, High, Way, SkipsStart, Limit, List. High is a key, or else there is no such bound.
// Puts objects in front of List, and returns {done | more | KeyOfHeavyValue, Count, LongerList}.
term scan(call& self) noexcept {
  table_and_key in;
  ErlNifBinary high{};
  gatherer gather{self, self[6]};
  const bool is_bounded = enif_is_atom(self.env, self[2]) == 0;
  if (!in.read(self) || (is_bounded && !read_key(self.env, self[2], high)) ||
      enif_get_uint(self.env, self[5], &gather.limit) == 0) {
    return badarg(self);
  }
  const bool descends = self[3] == atoms.down;
  unsigned flags = (descends ? GRAIN_SCAN_REVERSE : 0) | (is_bounded ? 0 : GRAIN_SCAN_NO_HIGH);
  if (self[4] == atoms.yes) flags |= descends ? GRAIN_SCAN_EXCLUDE_HIGH : GRAIN_SCAN_EXCLUDE_LOW;
  grain_table_scan(in.table, in.key.data, in.key.size, high.data, high.size, flags,
                   visit_with<gatherer>, &gather);
  if (gather.status != GRAIN_OK) return fail(self, gather.status);
  return enif_make_tuple3(self.env, gather.ending, enif_make_uint(self.env, gather.count),
                          gather.list);
}

// Table
template <decltype(grain_table_size)* Count>
term figure(ErlNifEnv* env, int /*count*/, const term* arguments) noexcept {
  grain_table* table = nullptr;
  if (!read_table(env, arguments[0], table)) return enif_make_badarg(env);
  size_t result = 0;
  Count(table, &result);
  return enif_make_uint64(env, result);
}

// Table. It runs on a dirty scheduler, as do the next two.
term reclaim(ErlNifEnv* env, int /*count*/, const term* arguments) noexcept {
  grain_table* table = nullptr;
  if (!read_table(env, arguments[0], table)) return enif_make_badarg(env);
  grain_table_reclaim(table);
  reap_blocks();
  return atoms.yes;
}

term delete_all_objects(ErlNifEnv* env, int count, const term* arguments) noexcept {
  grain_table* table = nullptr;
  if (read_table(env, arguments[0], table)) grain_table_clear(table);
  return reclaim(env, count, arguments);
}

term memory(ErlNifEnv* env, int /*count*/, const term* /*arguments*/) noexcept {
  return enif_make_uint64(env, slab_allocator::stats().in_use);
}

// Loading.

void collect(ErlNifEnv* /*env*/, void* garbage) noexcept {
  reap_later(static_cast<resource*>(garbage)->for_reaper);
}

int load(ErlNifEnv* env, void** type, term /*info*/) noexcept {
  if (!start_reaper()) return 1;
  if (atoms.yes == 0) {
    const auto atom = [&](const char* name) { return enif_make_atom(env, name); };
    atoms = {atom("true"),         atom("false"), atom("$end_of_table"), atom("no_memory"),
             atom("system_limit"), atom("down"),  atom("done"),          atom("more")};
  }
  // New code takes over the tables of the old, unless their versions of grain differ: those must
  // not share a table. Put a number in the name if `resource` or `remains` changes within a
  // version.
  constexpr auto flags = static_cast<ErlNifResourceFlags>(ERL_NIF_RT_CREATE | ERL_NIF_RT_TAKEOVER);
  *type =
      enif_open_resource_type(env, nullptr, "table " GRAIN_VERSION_STRING, collect, flags, nullptr);
  return *type != nullptr ? 0 : 1;
}

int upgrade(ErlNifEnv* env, void** type, void** /*old_type*/, term info) noexcept {
  return load(env, type, info);
}

ErlNifFunc functions[] = {
    {"nif_new", 2, call::start<create>, 0},
    {"nif_insert", 3, call::start<insert>, 0},
    {"nif_insert_new", 3, call::start<insert_new>, 0},
    {"nif_update_counter", 4, call::start<update_counter>, 0},
    {"nif_lookup", 3, call::start<lookup>, 0},
    {"nif_member", 3, call::start<member>, 0},
    {"nif_take", 3, call::start<take>, 0},
    {"nif_delete", 3, call::start<erase>, 0},
    {"nif_first", 2, call::start<outermost<grain_table_first>>, 0},
    {"nif_last", 2, call::start<outermost<grain_table_last>>, 0},
    {"nif_next", 3, call::start<neighbour<grain_table_next>>, 0},
    {"nif_prev", 3, call::start<neighbour<grain_table_prev>>, 0},
    {"nif_scan", 8, call::start<scan>, 0},
    {"nif_size", 1, figure<grain_table_size>, 0},
    {"nif_bytes", 1, figure<grain_table_memory_used>, 0},
    {"reclaim", 1, reclaim, ERL_NIF_DIRTY_JOB_CPU_BOUND},
    {"delete_all_objects", 1, delete_all_objects, ERL_NIF_DIRTY_JOB_CPU_BOUND},
    {"memory", 0, memory, ERL_NIF_DIRTY_JOB_CPU_BOUND},
};

}  // namespace
}  // namespace grain::erlang

using grain::erlang::functions;

// The first argument is the module's name.
ERL_NIF_INIT(grain_table, functions, grain::erlang::load, nullptr, grain::erlang::upgrade, nullptr)
