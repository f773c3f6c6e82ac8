// The C interface to this folder. Each C struct is room for an object of the class that does the
// work. A C program may skip the constructor, so each class that has an _INIT macro must start as
// zero bytes; tests/sync/c_interface_test.cc checks that.
//
// A C program often links a release build, so the checks that cost one load are always on.
#include <grain/lib/backoff.h>
#include <grain/sync/mcs_lock.h>
#include <grain/sync/per_core_counter.h>
#include <grain/sync/qsbr.h>
#include <grain/sync/retire_list.h>
#include <grain/sync/rw_lock.h>
#include <grain/sync/seq_lock.h>
#include <grain/sync/sync.h>
#include <grain/sync/tatas_lock.h>

#include <initializer_list>
#include <new>
#include <type_traits>

namespace {

namespace detail = grain::detail;
namespace qsbr = grain::qsbr;

[[noreturn]] GRAIN_COLD void misuse(const char* call, const char* cause) noexcept {
  char message[128];
  size_t size = 0;
  for (const char* part : {call, ": ", cause}) {
    while (*part != '\0' && size < sizeof(message) - 1) message[size++] = *part++;
  }
  message[size] = '\0';
  grain_host_panic(message);
}

GRAIN_INLINE void require(bool holds, const char* cause,
                          const char* call = __builtin_FUNCTION()) noexcept {
  if (!holds) [[unlikely]] {
    misuse(call, cause);
  }
}

constexpr const char* null_pointer = "a pointer is NULL";
constexpr const char* free_lock = "the lock is not held";

struct checked_rw_lock : grain::rw_lock {
  [[nodiscard]] bool is_locked() const noexcept { return mutex().is_locked(); }
};

struct checked_section {
  const checked_section* open = this;  // Null once it has ended, and wrong in a copy.
  const detail::thread_record* owner = detail::this_thread();
  qsbr::section section;
};

// The class in each C struct.
template <class Room>
struct held;
// clang-format off
template <> struct held<grain_tatas> { using type = grain::tatas_lock; };
template <> struct held<grain_mcs> { using type = grain::mcs_lock; };
template <> struct held<grain_rw> { using type = checked_rw_lock; };
template <> struct held<grain_seq> { using type = grain::seq_lock; };
template <> struct held<grain_qsbr_section> { using type = checked_section; };
template <> struct held<grain_qsbr_period> { using type = qsbr::grace_period; };
template <> struct held<grain_qsbr_node> { using type = qsbr::node; };
template <> struct held<grain_qsbr_list> { using type = qsbr::retire_list; };
template <> struct held<grain_counter> { using type = grain::per_core_counter; };
// clang-format on

template <class Room>
using held_in = typename held<std::remove_const_t<Room>>::type;

// Where the object lies. No struct asks for more alignment than malloc gives, so one whose class
// needs more has spare bytes instead.
template <class Room>
GRAIN_INLINE void* place_in(Room* room, const char* call) noexcept {
  constexpr size_t align = alignof(held_in<Room>);
  constexpr size_t spare = align > alignof(Room) ? align - alignof(Room) : 0;
  static_assert(sizeof(held_in<Room>) + spare <= sizeof(Room), "the class outgrew its C struct");
  static_assert(spare == 0 || std::is_same_v<Room, grain_rw>, "the C struct is under-aligned");
  static_assert(alignof(Room) <= 8, "malloc may not align the C struct");
  require(room != nullptr, null_pointer, call);
  auto* bytes = const_cast<unsigned char*>(room->grain_detail_bytes);
  if constexpr (spare != 0) bytes += -reinterpret_cast<uintptr_t>(bytes) % align;
  return bytes;
}

template <class Room>
GRAIN_INLINE held_in<Room>& in(Room* room, const char* call = __builtin_FUNCTION()) noexcept {
  return *std::launder(static_cast<held_in<Room>*>(place_in(room, call)));
}

template <class Room>
GRAIN_INLINE held_in<Room>& make(Room* room, const char* call = __builtin_FUNCTION()) noexcept {
  return *::new (place_in(room, call)) held_in<Room>();
}

template <class Room>
GRAIN_INLINE void unlock(Room* room, const char* call = __builtin_FUNCTION()) noexcept {
  auto& lock = in(room, call);
  require(lock.is_locked(), free_lock, call);
  lock.unlock();
}

GRAIN_INLINE checked_section& open_section(grain_qsbr_section* room,
                                           const char* call = __builtin_FUNCTION()) noexcept {
  checked_section& found = in(room, call);
  require(found.open == &found, "the section is not open", call);
  // A thread that is ending, or has no memory, has no record to be told by.
  if (found.owner != nullptr) {
    const detail::thread_record* caller = detail::this_thread();
    require(caller == found.owner || caller == nullptr, "the section began on another thread",
            call);
  }
  return found;
}

auto reclaiming(grain_qsbr_reclaimer reclaim, void* context,
                const char* call = __builtin_FUNCTION()) noexcept {
  require(reclaim != nullptr, null_pointer, call);
  return [=](qsbr::node* node) { reclaim(context, reinterpret_cast<grain_qsbr_node*>(node)); };
}

GRAIN_INLINE void require_bytes(const void* copy, const void* shared, size_t size,
                                const char* call = __builtin_FUNCTION()) noexcept {
  require(size == 0 || (copy != nullptr && shared != nullptr), null_pointer, call);
}

// Calls use(offset, a value of the piece's type) for each piece of some shared bytes: aligned words
// where they fit, and single bytes at the ends.
template <class Use>
GRAIN_INLINE void for_each_piece(const void* shared, size_t size, Use use) noexcept {
  constexpr size_t word = sizeof(uintptr_t);
  const size_t head = -reinterpret_cast<uintptr_t>(shared) % word;
  size_t done = 0;
  for (; done < head && done < size; ++done) use(done, uint8_t{});
  for (; size - done >= word; done += word) use(done, uintptr_t{});
  for (; done < size; ++done) use(done, uint8_t{});
}

// These two are the relaxed atomics that sync/seq_lock.h asks for.

void load_bytes(void* copy, const void* shared, size_t size) noexcept {
  for_each_piece(shared, size, [=]<class Piece>(size_t offset, Piece piece) {
    piece = detail::atomic_backend::load<detail::memory_order::relaxed>(
        reinterpret_cast<const Piece*>(static_cast<const char*>(shared) + offset));
    __builtin_memcpy(static_cast<char*>(copy) + offset, &piece, sizeof(piece));
  });
}

void store_bytes(void* shared, const void* copy, size_t size) noexcept {
  for_each_piece(shared, size, [=]<class Piece>(size_t offset, Piece piece) {
    __builtin_memcpy(&piece, static_cast<const char*>(copy) + offset, sizeof(piece));
    detail::atomic_backend::store<detail::memory_order::relaxed>(
        reinterpret_cast<Piece*>(static_cast<char*>(shared) + offset), piece);
  });
}

}  // namespace

void grain_tatas_init(grain_tatas* lock) { make(lock); }
void grain_tatas_lock(grain_tatas* lock) { in(lock).lock(); }
bool grain_tatas_try_lock(grain_tatas* lock) { return in(lock).try_lock(); }
void grain_tatas_unlock(grain_tatas* lock) { unlock(lock); }

void grain_mcs_init(grain_mcs* lock) { make(lock); }
void grain_mcs_lock(grain_mcs* lock) { in(lock).lock(); }
bool grain_mcs_try_lock(grain_mcs* lock) { return in(lock).try_lock(); }
void grain_mcs_unlock(grain_mcs* lock) { unlock(lock); }

void grain_rw_init(grain_rw* lock) { make(lock); }
void grain_rw_lock(grain_rw* lock) { in(lock).lock(); }
bool grain_rw_try_lock(grain_rw* lock) { return in(lock).try_lock(); }
void grain_rw_unlock(grain_rw* lock) { unlock(lock); }
void grain_rw_lock_shared(grain_rw* lock) { in(lock).lock_shared(); }
bool grain_rw_try_lock_shared(grain_rw* lock) { return in(lock).try_lock_shared(); }
void grain_rw_unlock_shared(grain_rw* lock) { in(lock).unlock_shared(); }

void grain_seq_init(grain_seq* lock) { make(lock); }
void grain_seq_lock(grain_seq* lock) { in(lock).lock(); }
bool grain_seq_try_lock(grain_seq* lock) { return in(lock).try_lock(); }
void grain_seq_unlock(grain_seq* lock) { unlock(lock); }
uint64_t grain_seq_read_begin(const grain_seq* lock) { return in(lock).read_begin(); }

bool grain_seq_validate(const grain_seq* lock, uint64_t version) {
  return in(lock).validate(version);
}

bool grain_seq_try_upgrade(grain_seq* lock, uint64_t version) {
  return in(lock).try_upgrade(version);
}

void grain_seq_load(void* copy, const void* shared, size_t size) {
  require_bytes(copy, shared, size);
  load_bytes(copy, shared, size);
}

void grain_seq_store(grain_seq* lock, void* shared, const void* copy, size_t size) {
  require(in(lock).is_locked(), free_lock);
  require_bytes(copy, shared, size);
  store_bytes(shared, copy, size);
}

void grain_seq_read(grain_seq* lock, void* copy, const void* shared, size_t size) {
  grain::seq_lock& guard = in(lock);
  require_bytes(copy, shared, size);
  for (detail::backoff wait; !wait.is_long(); wait.pause()) {
    const auto seen = guard.read_begin();
    load_bytes(copy, shared, size);
    if (guard.validate(seen)) return;
  }
  guard.lock();  // Or a stream of writers could starve a long copy.
  load_bytes(copy, shared, size);
  guard.unlock();
}

void grain_seq_write(grain_seq* lock, void* shared, const void* copy, size_t size) {
  grain::seq_lock& guard = in(lock);
  require_bytes(copy, shared, size);
  guard.lock();
  store_bytes(shared, copy, size);
  guard.unlock();
}

void grain_qsbr_begin(grain_qsbr_section* section) { make(section); }
void grain_qsbr_quiescent(grain_qsbr_section* section) {
  open_section(section).section.quiescent();
}

void grain_qsbr_end(grain_qsbr_section* section) {
  open_section(section).~checked_section();
  *section = {};
}

void grain_qsbr_synchronize() { qsbr::synchronize(); }

void grain_qsbr_period_start(grain_qsbr_period* period) {
  make(period) = qsbr::grace_period::start();
}

bool grain_qsbr_period_elapsed(const grain_qsbr_period* period) { return in(period).elapsed(); }

void grain_qsbr_list_init(grain_qsbr_list* list) { make(list); }
size_t grain_qsbr_backlog(const grain_qsbr_list* list) { return in(list).backlog(); }

void grain_qsbr_retire(grain_qsbr_list* list, grain_qsbr_node* node) {
  in(list).retire(&make(node));
}

size_t grain_qsbr_collect(grain_qsbr_list* list, size_t batch, grain_qsbr_reclaimer reclaim,
                          void* context) {
  return in(list).collect(reclaiming(reclaim, context), batch);
}

void grain_qsbr_drain(grain_qsbr_list* list, grain_qsbr_reclaimer reclaim, void* context) {
  in(list).drain(reclaiming(reclaim, context));
}

void grain_counter_init(grain_counter* counter) { make(counter); }
void grain_counter_add(grain_counter* counter, int64_t amount) { in(counter).add(amount); }
int64_t grain_counter_sum(const grain_counter* counter) { return in(counter).sum(); }
bool grain_counter_reserve(grain_counter* counter) { return in(counter).reserve(); }

void grain_counter_destroy(grain_counter* counter) {
  if (counter == nullptr) return;
  in(counter).~basic_per_core_counter();
  make(counter);
}
