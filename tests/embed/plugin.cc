// A user of grain, which tests/embed/run links into shared objects and programs in many ways.
#include "plugin.h"

#include <grain/sync/qsbr.h>
#include <grain/sync/sync.h>

#ifndef STATE_ONLY
#include <grain/trees/bytes.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/cf_hash_set.h>
#include <grain/trees/linux/maintenance_thread.h>
#include <grain/trees/table.h>
#endif

namespace {

namespace detail = grain::detail;

constexpr state_calls state{
    .own_record = []() -> const void* { return detail::this_thread(); },
    .finds_record_without_call = [] { return detail::peek_thread_word() > detail::thread_flags; },
    .records_taken =
        [] {
          size_t count = 0;
          for (auto* record = detail::first_thread(); record != nullptr; record = record->next) {
            count += record->taken.load(grain::relaxed) ? 1 : 0;
          }
          return count;
        },
    .in_section =
        [](void (*body)(void*), void* context) {
#ifdef SECTIONS_IN_C
          grain_qsbr_section online;
          grain_qsbr_begin(&online);
          body(context);
          grain_qsbr_end(&online);
#else
          const grain::qsbr::section online;
          body(context);
#endif
        },
    .grace_period_elapses = [] { return grain::qsbr::grace_period::start().elapsed(); },
};

#ifdef STATE_ONLY
constexpr plugin calls{state, nullptr, nullptr, nullptr, {}, {}, {}, nullptr, nullptr, nullptr};
#else

using grain::status;
using map = grain::ca_map<grain::bytes, uint64_t>;

struct long_key {
  uint64_t words[4];
  [[nodiscard]] grain::bytes_view view() const { return {words, sizeof(words)}; }
};

template <class T>
void* make() {
  return ::new (grain::slab_allocator().allocate(sizeof(T), alignof(T))) T;
}

template <class T>
void unmake(void* object) {
  static_cast<T*>(object)->~T();
  grain::slab_allocator().deallocate(object, sizeof(T), alignof(T));
}

constexpr map_calls map_of_bytes{
    make<map>,
    [](void* m, uint64_t key) {
      const auto owned = grain::bytes::copy_of(long_key{{key}}.view());
      return static_cast<map*>(m)->insert(*owned, key) == status::ok;
    },
    [](void* m, uint64_t key) {
      return static_cast<map*>(m)->erase(long_key{{key}}.view()) == status::ok;
    },
    [](void* m, size_t count) {
      return static_cast<map*>(m)->check() && static_cast<map*>(m)->size() == count;
    },
    unmake<map>,
};

constexpr map_calls table{
    []() -> void* {
      grain_table* made = nullptr;
      return grain_table_create(nullptr, &made) == GRAIN_OK ? made : nullptr;
    },
    [](void* t, uint64_t key) {
      const long_key text{{key}};
      return grain_table_put_if_absent(static_cast<grain_table*>(t), &text, sizeof(text), &text,
                                       sizeof(text)) == GRAIN_OK;
    },
    [](void* t, uint64_t key) {
      const long_key text{{key}};
      return grain_table_delete(static_cast<grain_table*>(t), &text, sizeof(text)) == GRAIN_OK;
    },
    [](void* t, size_t count) {
      size_t items = 0;
      return grain_table_size(static_cast<grain_table*>(t), &items) == GRAIN_OK && items == count;
    },
    [](void* t) { grain_table_destroy(static_cast<grain_table*>(t)); },
};

struct maintained {
  grain::maintenance_thread background;
  grain::cf_hash_set<uint64_t> set;
};

maintained& at(void* m) { return *static_cast<maintained*>(m); }

constexpr plugin calls{
    .state = state,
    .heap = []() -> const void* { return &detail::slab::process_heap(); },
    .maintainers = []() -> const void* { return &detail::all_workers(); },
    .with_lists_locked =
        [](void (*body)(void*), void* context) {
          detail::all_workers().lists.lock();
          body(context);
          detail::all_workers().lists.unlock();
        },
    .map = map_of_bytes,
    .table = table,
    .cf_map = {make<maintained>,
               [](void* m, uint64_t key) { return at(m).set.insert(key) == status::ok; },
               [](void* m, uint64_t key) { return at(m).set.erase(key) == status::ok; },
               [](void* m, size_t count) { return at(m).set.size() == count; }, unmake<maintained>},
    .attach = [](void* m) { (void)at(m).background.attach(at(m).set); },
    .detach = [](void* m) { at(m).background.detach(at(m).set); },
    .await_maintenance =
        [](void* m) {
          while (at(m).set.shape().adaptations == 0) grain_host_yield();
        },
};
#endif

}  // namespace

extern "C" __attribute__((visibility("default"))) const plugin* get_plugin() { return &calls; }
