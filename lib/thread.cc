#include <grain/lib/active_threads.h>
#include <grain/lib/thread.h>

#include <new>

__attribute__((weak)) ptrdiff_t grain_host_thread_offset() noexcept { return 0; }

namespace grain::detail {

constinit thread_shortcut the_thread_shortcut;

namespace {

static_assert(sizeof(thread_record) <= GRAIN_HOST_PAGE);

thread_record* reuse_record() noexcept {
  for (thread_record* record = first_thread(); record != nullptr; record = record->next) {
    // Acquire: pairs with the release in detach_thread(), for all that the last owner wrote.
    if (record->taken.load(relaxed) || record->taken.exchange(true, acquire)) continue;
    if (!record->is_in_use()) return record;
    record->taken.store(false, release);  // Pairs with the acquire above.
  }
  return nullptr;
}

thread_record* add_record() noexcept {
  void* page = grain_host_map(GRAIN_HOST_PAGE, GRAIN_HOST_PAGE, GRAIN_HOST_ANY_NODE);
  if (page == nullptr) return nullptr;
  auto* record = ::new (page) thread_record;
  record->domain = &all_threads().domain;
  for (active_link& link : record->links) link.thread = record;
  record->taken.store(true, relaxed);
  record->next = all_threads().head.load(relaxed);
  // Release: pairs with the acquire in first_thread(), for the record's fields.
  while (!all_threads().head.compare_exchange(record->next, record, release, relaxed)) {
  }
  return record;
}

// The child of a fork() has only the thread that forked, so no other may seem to stay in a read
// section. Their records stay taken, since their caches may be half-way through a change.
void forget_other_threads() noexcept {
  forget_active_threads();
  for (thread_record* thread = first_thread(); thread != nullptr; thread = thread->next) {
    thread->unfenced_id.store(0, relaxed);
    if (thread == *grain_host_thread()) {
      begin_light_fences(*thread);  // The host has a new id for it.
      become_active(*thread);       // It may be in a section.
      continue;
    }
    thread->qsbr_state.store(0, relaxed);
    thread->sections.any([](section_slot& slot) {
      slot.scope.store(nullptr, relaxed);
      slot.rest.store(0, relaxed);
      return false;
    });
  }
}

constinit thread_registry own_registry;

}  // namespace

constinit process_part thread_part{
    .which = process_part::threads, .own = &own_registry, .in_child = forget_other_threads};

bool thread_record::is_reading() const noexcept {
  // Acquire: pairs with the release in qsbr::section.
  return qsbr_state.load(acquire) != 0 ||
         sections.any([](const section_slot& slot) { return !slot.is_free(); });
}

bool thread_record::is_in_use() const noexcept {
  if (is_reading()) return true;
  for (unsigned i = 0; i < call_count; ++i) {
    if (calls[i].object.load(relaxed) != nullptr) return true;
  }
  return slotless_sections.load(relaxed) != 0 || slotless_calls.load(relaxed) != 0;
}

void detach_thread() noexcept {
  void** word = grain_host_thread();
  auto* record = static_cast<thread_record*>(*word);
  *word = reinterpret_cast<void*>(no_record);
  if (record->at_exit != nullptr) record->at_exit(*record);
  // A thread may end inside a read section, which must hold nothing back. But a later destructor
  // may yet end that section, so the record is not reused until then.
  if (record->qsbr_state.load(relaxed) != 0) {
    // Release: pairs with the acquire in grace_period::elapsed().
    record->qsbr_state.store(thread_record::abandoned, release);
  }
  end_light_fences(*record);
  record->taken.store(false, release);  // Pairs with the acquire in reuse_record().
}

thread_record* attach_thread() noexcept {
  void** word = grain_host_thread();
  if (*word != nullptr) return nullptr;
  thread_record* record = reuse_record();
  if (record == nullptr) record = add_record();
  if (record == nullptr) return nullptr;
  record->serial = all_threads().last_serial.fetch_add(1, relaxed) + 1;
  begin_light_fences(*record);
  *word = record;
  the_thread_shortcut.learn();
  if (grain_host_at_thread_exit(all_threads().detach)) return record;
  detach_thread();
  return nullptr;
}

thread_record* first_thread() noexcept {
  return all_threads().head.load(acquire);  // Pairs with the release in add_record().
}

}  // namespace grain::detail
