// The Linux host: making one grain of all the copies in a process.
//
// Symbols cannot be relied on for this: RTLD_LOCAL, version scripts, -Bsymbolic and a program that
// exports nothing all keep them apart. So each copy has an ELF note that leads to its `host_copy`,
// and all use the first in the loader's list that is of their own version. That list grows only at
// its end, and the first copy keeps itself loaded as it starts, so all get the same answer.
//
// The first copy has the thread word, the thread-exit key, the topology, and the table of the parts
// in use (lib/process.h). It and the parts' owners are never unloaded: nothing could stop a thread
// from entering its exit hook just as dlclose() unmaps it. Any other copy registers nothing, and
// nothing points into it.
//
// An object is kept by opening it again, which would run its constructors if they had not begun.
// That can be asked for too early: a library starts before the object that needs it, and may be
// bound to that one's symbols. So a copy that has not started is only marked, and keeps itself.
//
// The child of a fork() inherits the lock of dl_iterate_phdr() as it was. So an object that is kept
// is not looked up again, and fork() waits for `keeping`, which is held during a look-up. It is not
// held during dlopen(), since a constructor takes the two in the other order.
#include <grain/lib/linux/copies.h>
#include <grain/lib/linux/system_call.h>
#include <grain/lib/thread.h>
#include <grain/lib/version.h>

#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <sys/auxv.h>

#include <cstring>
#include <initializer_list>
#include <type_traits>

// Weak, so that the host pulls no part of the core into a program and links in any order. Each is
// null where the program does not use that part.
namespace grain::detail {
extern __attribute__((weak)) process_part thread_part;
extern __attribute__((weak)) process_part worker_part;
extern __attribute__((weak)) process_part slab_part;
extern __attribute__((weak)) process_part sanitizer_part;
extern __attribute__((weak)) thread_shortcut the_thread_shortcut;
}  // namespace grain::detail

namespace grain::detail::linux_host {

extern "C" {
__attribute__((used, visibility("hidden"))) constinit host_copy grain_this_copy{
    own_thread_word, own_at_thread_exit, own_machine, &own_lanes, {}};
}

// The note that `copy_note` describes. It needs no relocation at load time.
__asm__(
    ".pushsection .note.grain, \"a\", %note\n"
    ".balign 4\n"
    ".long 6, 4, " GRAIN_DETAIL_TEXT(GRAIN_VERSION) "\n"
    ".asciz \"grain\"\n"
    ".balign 4\n"
    ".long grain_this_copy - .\n"
    ".popsection");

namespace {

struct copy_note {
  ElfW(Nhdr) header;  // Its type is the version.
  char name[8];
  int32_t distance;  // From here to the host_copy.
};

constinit atomic<host_copy*> known_first;
constinit atomic<bool> first_is_in_program;  // Set before `known_first`.

// For the head of the loader's list, which after dlmopen() is a shared object. The kernel's
// AT_PHDR is the loader's own if that was run as a command.
bool is_program(const loaded_object& head) noexcept {
  for (size_t i = 0; i < head.segment_count; ++i) {
    if (head.segments[i].p_type == PT_INTERP) return true;
  }
  return reinterpret_cast<uintptr_t>(head.segments) == getauxval(AT_PHDR);
}

// Calls found(object, its name) in load order, until it returns true. The program's name is empty,
// as glibc has it and musl does not.
template <class Found>
void find_object(Found found) noexcept {
  auto visit = [&, is_head = true](const dl_phdr_info& info) mutable {
    const loaded_object object{info.dlpi_addr, info.dlpi_phdr, info.dlpi_phnum};
    const bool nameless = info.dlpi_name == nullptr || (is_head && is_program(object));
    is_head = false;
    return found(object, nameless ? "" : info.dlpi_name);
  };
  dl_iterate_phdr(
      [](dl_phdr_info* info, size_t, void* context) {
        return (*static_cast<decltype(visit)*>(context))(*info) ? 1 : 0;
      },
      &visit);
}

bool holds(const loaded_object& object, const void* address) noexcept {
  for (size_t i = 0; i < object.segment_count; ++i) {
    const ElfW(Phdr)& segment = object.segments[i];
    const uintptr_t offset = reinterpret_cast<uintptr_t>(address) - object.base - segment.p_vaddr;
    if (segment.p_type == PT_LOAD && offset < segment.p_memsz) return true;
  }
  return false;
}

host_copy* copy_in(const ElfW(Phdr) & notes, uintptr_t start) noexcept {
  constexpr copy_note wanted{{6, 4, GRAIN_VERSION}, "grain", 0};
  const size_t align = notes.p_align == 8 ? 8 : 4;
  for (size_t at = 0; at + sizeof(copy_note) <= notes.p_memsz;) {
    const auto* note = reinterpret_cast<const copy_note*>(start + at);
    if (std::memcmp(note, &wanted, offsetof(copy_note, distance)) == 0) {
      return reinterpret_cast<host_copy*>(reinterpret_cast<intptr_t>(&note->distance) +
                                          note->distance);
    }
    at = round_up(at + sizeof(note->header) + note->header.n_namesz, align);
    at = round_up(at + note->header.n_descsz, align);
  }
  return nullptr;
}

host_copy* copy_in(const loaded_object& object) noexcept {
  for (size_t i = 0; i < object.segment_count; ++i) {
    const ElfW(Phdr)& segment = object.segments[i];
    if (segment.p_type != PT_NOTE) continue;
    if (host_copy* copy = copy_in(segment, object.base + segment.p_vaddr)) return copy;
  }
  return nullptr;
}

GRAIN_COLD host_copy* find_first() noexcept {
  host_copy* first = nullptr;
  bool own_note_seen = false;
  find_object([&](const loaded_object& object, const char* name) {
    host_copy* copy = copy_in(object);
    if (first == nullptr && copy != nullptr) {
      first = copy;
      first_is_in_program.store(*name == '\0', relaxed);
    }
    return own_note_seen = copy == &grain_this_copy;
  });
  if (!own_note_seen) {
    grain_host_panic(
        "the section .note.grain was dropped: grain needs it to find its other copies");
  }
  known_first.store(first, release);  // Pairs with the acquire in first_copy().
  return first;
}

bool is_kept(const void* address) noexcept {
  const host_copy& first = first_copy();
  const size_t count = first.kept_count.load(acquire);  // Pairs with the release in record_kept().
  for (size_t i = 0; i < count; ++i) {
    if (holds(first.kept[i], address)) return true;
  }
  return false;
}

void record_kept(const loaded_object& object, const void* address) noexcept {
  host_copy& first = first_copy();
  lock_keeping();
  const size_t count = first.kept_count.load(relaxed);
  if (count < std::extent_v<decltype(first.kept)> && !is_kept(address)) {
    first.kept[count] = object;
    first.kept_count.store(count + 1, release);  // Pairs with the acquire in is_kept().
  }
  unlock_keeping();
}

void pin(const char* name) noexcept {
  const errno_keeper keep;
  // Looked up, because naming dlopen() makes the linker warn about every static program.
  auto* const open = reinterpret_cast<void* (*)(const char*, int)>(dlsym(RTLD_DEFAULT, "dlopen"));
  if (open == nullptr || open(name, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) == nullptr) {
    grain_host_panic("cannot keep the shared object that holds grain's state loaded");
  }
}

// Joining needs the loader's lock, which a constructor has already. It runs early so that the
// program's own fork handlers, which are registered later, may still allocate.
__attribute__((constructor(101))) void start() {
  const bool is_first = &first_copy() == &grain_this_copy;
  if (is_first) {
    pthread_atfork(lock_keeping, unlock_keeping, unlock_keeping);
    register_for_barrier();
  }
  lock_keeping();
  grain_this_copy.started = true;
  const bool wanted = grain_this_copy.pin_wanted;
  unlock_keeping();
  if (is_first || wanted) grain_host_keep_loaded(&grain_this_copy);
  for (process_part* part : {&thread_part, &worker_part, &slab_part, &sanitizer_part}) {
    if (part != nullptr) grain_host_share(part);
  }
  // This copy may only ever see threads that another has attached.
  if (&the_thread_shortcut != nullptr) the_thread_shortcut.learn();
}

}  // namespace

host_copy& first_copy() noexcept {
  host_copy* first = known_first.load(acquire);  // Pairs with the release in find_first().
  return *(first != nullptr ? first : find_first());
}

bool first_copy_is_in_program() noexcept {
  first_copy();
  return first_is_in_program.load(relaxed);
}

void lock_keeping() noexcept { pthread_mutex_lock(&first_copy().keeping); }
void unlock_keeping() noexcept { pthread_mutex_unlock(&first_copy().keeping); }

}  // namespace grain::detail::linux_host

namespace grain::detail {

using namespace linux_host;

extern "C" process_part* grain_host_share(process_part* offer) noexcept {
  atomic<process_part*>& slot = first_copy().parts[offer->which];
  // The acquires and the release pair up, for the owner's relocation.
  process_part* owner = slot.load(acquire);
  if (owner != nullptr) return owner;
  grain_host_keep_loaded(offer);
  grain_host_keep_loaded(&grain_this_copy);  // Its unloading would remove the fork handlers.
  if (!slot.compare_exchange(owner, offer, acq_rel, acquire)) return owner;
  if (offer->in_child != nullptr) {
    pthread_atfork(offer->before_fork, offer->in_parent, offer->in_child);
  }
  return offer;
}

extern "C" void grain_host_keep_loaded(const void* address) noexcept {
  if (is_kept(address)) return;
  loaded_object holder;
  const char* name = nullptr;
  lock_keeping();
  find_object([&](const loaded_object& object, const char* its_name) {
    if (!holds(object, address)) return false;
    holder = object;
    name = its_name;
    return true;
  });
  const bool is_shared = name != nullptr && *name != '\0';
  host_copy* const copy = copy_in(holder);
  const bool too_early = is_shared && copy != nullptr && !copy->started;
  if (too_early) copy->pin_wanted = true;
  unlock_keeping();
  if (too_early || holder.segments == nullptr) return;  // The loader need not have mapped it.
  if (is_shared) pin(name);
  record_kept(holder, address);
}

}  // namespace grain::detail
