// A cursor is a copy of one item. Each move is one query of the table, from that key or another.
#include <grain/trees/table.h>
#include <grain/trees/table/arguments.h>
#include <grain/trees/table/attempt.h>

using namespace grain::detail::table;
using grain::bytes_view;
using grain::direction;

struct grain_table_cursor {
 public:
  explicit grain_table_cursor(grain_table& target) noexcept : table(target) {}
  ~grain_table_cursor() { give_back(large_); }
  grain_table_cursor(const grain_table_cursor&) = delete;
  grain_table_cursor& operator=(const grain_table_cursor&) = delete;

  // To the first item from `key` on, or with no key to the first of all.
  grain_status seek(direction way, const bytes_view* key, grain_table_item* item) noexcept {
    return move(item, [&](visitor visit) -> grain_status {
      if (key == nullptr) {
        table.engine.nearest(table, way, nullptr, visit);
        return GRAIN_OK;
      }
      if (table.memory.is_overdrawn()) collect(table);
      const open_scans::scope inside(table.scans);
      return table.engine.scan(table, {way, key, nullptr}, visit);
    });
  }

  grain_status step(direction way, grain_table_item* item) noexcept {
    if (text_ == nullptr) return GRAIN_NOT_FOUND;
    const bytes_view key(text_, key_size_);
    return move(item, [&](visitor visit) -> grain_status {
      table.engine.nearest(table, way, &key, visit);
      return GRAIN_OK;
    });
  }

  grain_table& table;

 private:
  struct block {
    char* data = nullptr;
    size_t size = 0;
  };

  // Goes to the item that query(visitor) visits. If that is too long, the old one stays as it is
  // while a block is allocated, outside the query, and the query is made again.
  template <class Query>
  grain_status move(grain_table_item* item, Query query) noexcept {
    block spare;
    grain_status result = GRAIN_SHORT_BUFFER;
    size_t needed = 0;
    auto keep = [&](bytes_view key, bytes_view value) {
      needed = key.size() + value.size();
      char* room = needed <= sizeof(small_) ? small_
                   : needed <= large_.size  ? large_.data
                                            : nullptr;
      if (room == nullptr && needed <= spare.size) {
        std::swap(large_, spare);
        room = large_.data;
      }
      result = room != nullptr ? GRAIN_OK : GRAIN_SHORT_BUFFER;
      if (room == nullptr) return false;
      copy_bytes(room, key);
      copy_bytes(room + key.size(), value);
      text_ = room;
      key_size_ = key.size();
      return false;
    };
    while (result == GRAIN_SHORT_BUFFER) {
      result = GRAIN_NOT_FOUND;
      const grain_status searched = query(visitor::of(keep));
      if (result == GRAIN_NOT_FOUND && searched != GRAIN_OK) result = searched;
      give_back(spare);
      if (result == GRAIN_SHORT_BUFFER && !allocate(spare, needed)) result = GRAIN_NO_MEMORY;
    }
    if (result == GRAIN_NOT_FOUND) text_ = nullptr;
    if (text_ != large_.data) give_back(large_);
    if (result == GRAIN_OK && item != nullptr) {
      *item = {text_, key_size_, text_ + key_size_, needed - key_size_};
    }
    return result;
  }

  bool allocate(block& room, size_t size) noexcept {
    grain_table& owner = owner_of(table);
    const auto make = [&] { return static_cast<char*>(owner.memory.allocate(size, 1)); };
    if (obtain(owner, room.data, make) != GRAIN_OK) return false;
    room.size = size;
    return true;
  }

  void give_back(block& room) noexcept {
    if (room.data != nullptr) owner_of(table).memory.deallocate(room.data, room.size, 1);
    room = {};
  }

  char* text_ = nullptr;  // The key and then the value, in small_ or large_. Null on no item.
  size_t key_size_ = 0;
  block large_;
  char small_[256];
};

namespace {

grain_status check_move(const grain_table_cursor* cursor, bytes_view key = {}) noexcept {
  return cursor == nullptr ? GRAIN_NULL_POINTER
                           : check_call(&cursor->table, key.data(), key.size());
}

}  // namespace

grain_status grain_table_cursor_create(grain_table* table, grain_table_cursor** out) {
  if (out == nullptr) return GRAIN_NULL_POINTER;
  *out = nullptr;
  if (const grain_status bad = check_call(table, nullptr, 0)) return bad;
  grain_table& owner = owner_of(*table);
  void* block = nullptr;
  const auto make = [&] {
    return owner.memory.allocate(sizeof(grain_table_cursor), alignof(grain_table_cursor));
  };
  if (const grain_status bad = obtain(owner, block, make)) return bad;
  table->cursors.fetch_add(1, grain::relaxed);
  *out = ::new (block) grain_table_cursor(*table);
  return GRAIN_OK;
}

void grain_table_cursor_destroy(grain_table_cursor* cursor) {
  if (cursor == nullptr) return;
  grain_table& table = cursor->table;
  cursor->~grain_table_cursor();
  owner_of(table).memory.deallocate(cursor, sizeof(grain_table_cursor),
                                    alignof(grain_table_cursor));
  table.cursors.fetch_sub(1, grain::relaxed);
}

grain_status grain_table_cursor_first(grain_table_cursor* cursor, grain_table_item* item) {
  if (const grain_status bad = check_move(cursor)) return bad;
  return cursor->seek(direction::ascending, nullptr, item);
}

grain_status grain_table_cursor_last(grain_table_cursor* cursor, grain_table_item* item) {
  if (const grain_status bad = check_move(cursor)) return bad;
  return cursor->seek(direction::descending, nullptr, item);
}

grain_status grain_table_cursor_seek(grain_table_cursor* cursor, const void* key, size_t key_size,
                                     grain_table_item* item) {
  const bytes_view from(key, key_size);
  if (const grain_status bad = check_move(cursor, from)) return bad;
  return cursor->seek(direction::ascending, &from, item);
}

grain_status grain_table_cursor_seek_floor(grain_table_cursor* cursor, const void* key,
                                           size_t key_size, grain_table_item* item) {
  const bytes_view from(key, key_size);
  if (const grain_status bad = check_move(cursor, from)) return bad;
  return cursor->seek(direction::descending, &from, item);
}

grain_status grain_table_cursor_next(grain_table_cursor* cursor, grain_table_item* item) {
  if (const grain_status bad = check_move(cursor)) return bad;
  return cursor->step(direction::ascending, item);
}

grain_status grain_table_cursor_prev(grain_table_cursor* cursor, grain_table_item* item) {
  if (const grain_status bad = check_move(cursor)) return bad;
  return cursor->step(direction::descending, item);
}
