// What a table is made of. It is one block:
//
//     | grain_table | the engine's tree |
//
// Each call checks its arguments and goes to the engine, which is the CA or the LFCA tree with byte
// strings as keys and cells as values. A snapshot is a table too, whose engine only reads.
#pragma once

#include <grain/lib/status.h>
#include <grain/trees/bytes.h>
#include <grain/trees/container.h>
#include <grain/trees/keys/key_order.h>
#include <grain/trees/keys/string_key.h>
#include <grain/trees/table.h>
#include <grain/trees/table/blob_store.h>

namespace grain::detail::table {

class edit;

// The keys from `from` to `to`, both included. Null is the end of the key space.
struct span {
  direction way;
  const bytes_view* from;
  const bytes_view* to;
};

// The keys that a range delete removes.
struct key_range {
  [[nodiscard]] bool starts_after(bytes_view key) const noexcept {
    return skips_low ? !(low < key) : key < low;
  }
  [[nodiscard]] bool ends_before(bytes_view key) const noexcept {
    return high != nullptr && (skips_high ? !(key < *high) : *high < key);
  }

  bytes_view low;
  const bytes_view* high = nullptr;  // Null is the end of the key space.
  bool skips_low = false;
  bool skips_high = false;
};

// The keys of some lookups, as a range.
struct lookup_keys {
  struct iterator {
    bytes_view operator*() const noexcept { return {at->key, at->key_size}; }
    void operator++() noexcept { ++at; }
    iterator operator++(int) noexcept { return {at++}; }
    bool operator==(const iterator&) const = default;

    const grain_table_lookup* at;
  };

  [[nodiscard]] iterator begin() const noexcept { return {lookups}; }
  [[nodiscard]] iterator end() const noexcept { return {lookups + count}; }

  grain_table_lookup* lookups;
  size_t count;
};

struct visitor {
  // Calls fn(key, value), which must outlive the result.
  template <class Fn>
  static visitor of(Fn& fn) noexcept {
    return {[](void* self, const void* key, size_t key_size, const void* value, size_t value_size) {
              return (*static_cast<Fn*>(self))({key, key_size}, {value, value_size});
            },
            &fn};
  }

  bool operator()(bytes_view key, bytes_view value) const noexcept {
    return call(context, key.data(), key.size(), value.data(), value.size());
  }

  grain_table_visitor call;
  void* context;
};

struct cell_visitor {
  bool operator()(bytes_view key, const cell& value) const noexcept {
    return visit(key, value.view());
  }

  visitor visit;
};

// A function is null if the engine has no such call.
struct engine {
  size_t tree_size;
  bool scans_allocate;

  void (*construct)(grain_table&) noexcept;
  void (*destroy)(grain_table&) noexcept;  // With the blobs of its items.

  grain_status (*get)(grain_table&, bytes_view key, void* buffer, size_t capacity,
                      size_t* value_size) noexcept;

  // Visits the key's item, if there is one.
  void (*visit)(grain_table&, bytes_view key, visitor) noexcept;

  // Fills in the lookups whose keys are present.
  void (*get_many)(grain_table&, lookup_keys) noexcept;

  // One attempt. After ok, the edit's last decision has been carried out.
  status (*write)(grain_table&, edit&) noexcept;

  // Each is one atomic step, and needs no memory. The second returns how many items it removed.
  void (*clear)(grain_table&) noexcept;
  size_t (*erase_range)(grain_table&, const key_range&) noexcept;

  // One attempt. Null if memory has run out.
  grain_table* (*snapshot)(grain_table&) noexcept;

  grain_status (*scan)(grain_table&, const span&, visitor) noexcept;

  // Visits the first item beyond `from`, if there is one. It needs no memory.
  void (*nearest)(grain_table&, direction, const bytes_view* from, visitor) noexcept;

  size_t (*size)(const grain_table&) noexcept;

  // Frees the garbage that it can without waiting. Returns whether there was any.
  bool (*collect)(grain_table&) noexcept;
  bool (*may_hold_garbage)(const grain_table&) noexcept;
};

extern const engine ca_engine;
extern const engine lfca_engine;

}  // namespace grain::detail::table

struct grain_table {
  // Those that are open. They guard no data, and share a line with what `memory` writes.
  grain::atomic<size_t> cursors;
  grain::atomic<size_t> snapshots;
  grain::detail::table::account memory;
  const grain::detail::table::engine& engine;
  grain_table* origin;  // Of a snapshot; otherwise null.
  grain::detail::table::open_scans scans;
  alignas(grain::detail::false_sharing_range) grain::detail::table::blob_store blobs;
};

namespace grain::detail::table {

inline size_t block_size(const engine& chosen) noexcept {
  return sizeof(grain_table) + round_up(chosen.tree_size, alignof(grain_table));
}

// Makes all but the tree, in a block of block_size(kind).
inline grain_table* construct_table(void* block, const engine& kind,
                                    const grain_table_options& options,
                                    grain_table* origin) noexcept {
  auto* table = static_cast<grain_table*>(block);
  return ::new (block) grain_table{{},
                                   {},
                                   {options, block_size(kind), kind.scans_allocate, table->scans},
                                   kind,
                                   origin,
                                   {},
                                   blob_store(table->memory)};
}

// The table whose memory `table` uses.
inline grain_table& owner_of(grain_table& table) noexcept {
  return table.origin != nullptr ? *table.origin : table;
}

template <class Tree>
GRAIN_INLINE Tree& tree_of(const grain_table& table) noexcept {
  static_assert(alignof(Tree) <= alignof(grain_table));
  return *std::launder(reinterpret_cast<Tree*>(const_cast<grain_table*>(&table) + 1));
}

template <class Tree>
Tree& construct_tree(grain_table& table) noexcept {
  return *::new (static_cast<void*>(&table + 1)) Tree(less(), account_allocator{&table.memory});
}

// The end of a get or a take.
GRAIN_INLINE grain_status copy_out(bytes_view value, void* buffer, size_t capacity,
                                   size_t* value_size) noexcept {
  *value_size = value.size();
  if (value.size() > capacity) return GRAIN_SHORT_BUFFER;
  copy_bytes(buffer, value);
  return GRAIN_OK;
}

// The function of a find_many over `keys`.
inline auto answers_to(lookup_keys keys) noexcept {
  return [keys](size_t i, const cell& found) {
    grain_table_lookup& one = keys.lookups[i];
    one.status = copy_out(found.view(), one.buffer, one.capacity, &one.value_size);
  };
}

// An engine's settings. Its tree keeps short keys only as bytes, and its walks give views of them.
template <class Policy>
struct with_key_views : Policy {
  static constexpr bool takes_key_views = true;
  static constexpr bool keeps_key_objects = false;
};

// A bound as the trees take it.
class bound {
  using order = key_order<bytes, less>;

 public:
  explicit bound(const bytes_view* key) noexcept
      : probe_(order().probe(key != nullptr ? *key : bytes_view())), exists_(key != nullptr) {}

  [[nodiscard]] const order::probe_type* get() const noexcept {
    return exists_ ? &probe_ : nullptr;
  }

 private:
  order::probe_type probe_;
  bool exists_;
};

// What a neighbour query found. It is good until the caller's read section ends.
struct found_item {
  assembled_key<bytes> key;
  cell value;
};

inline found_item copy_item(const assembled_key<bytes>& key, const cell& value) noexcept {
  return {key, value};
}

}  // namespace grain::detail::table
