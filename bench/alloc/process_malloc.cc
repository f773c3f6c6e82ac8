#include "bench/alloc/process_malloc.h"

#include <dlfcn.h>
#include <malloc.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <mutex>
#include <string>

#include "bench/support/error.h"

namespace grain::bench {
namespace {

// Null if the process has none of that name.
template <class Signature>
Signature* function(const char* name, void* library = RTLD_DEFAULT) {
  return reinterpret_cast<Signature*>(dlsym(library, name));
}

bool defines(const std::string& library, const char* name) {
  Dl_info place{};
  if (dladdr(dlsym(RTLD_DEFAULT, name), &place) == 0) return false;
  const std::string file = place.dli_fname;
  return file == library || file.ends_with("/" + library);
}

// Zero if the C library does not say.
size_t bytes_from_c_library() {
  static void* const c_library = dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD);
  const auto account = function<struct mallinfo2()>("mallinfo2", c_library);
  return account != nullptr ? account().uordblks : 0;
}

// A library may define a call and still leave the work to the C library, as a tracer does.
void try_call(const std::string& name, size_t align, bool is_c_library,
              void* (*allocate)(size_t size, size_t align)) {
  constexpr size_t size = 512;
  void* volatile blocks[256];  // Volatile, or the compiler could drop the calls.
  const size_t before = bytes_from_c_library();
  for (void* volatile& block : blocks) {
    block = allocate(size, align);
    if (block == nullptr) throw error("its " + name + " returns null");
    if (reinterpret_cast<uintptr_t>(block) % align != 0) {
      throw error("its " + name + " returns misaligned blocks");
    }
  }
  if (!is_c_library && bytes_from_c_library() >= before + std::size(blocks) * size / 2) {
    throw error("its " + name + " leaves the work to the C library");
  }
  for (void* block : blocks) std::free(block);
}

template <class... Arguments>
void call_if_present(const char* name, Arguments... arguments) {
  if (const auto call = function<void(Arguments...)>(name)) call(arguments...);
}

}  // namespace

void check_preloaded_malloc() {
  const char* library = std::getenv("LD_PRELOAD");
  if (library == nullptr) throw error("nothing is preloaded");
  // The workloads call the first three. The C library calls the rest, and frees what they return.
  for (const char* name : {"malloc", "free", "aligned_alloc", "calloc", "realloc"}) {
    if (!defines(library, name)) throw error(std::string("it does not define ") + name);
  }
  const bool is_c_library = defines(library, "gnu_get_libc_version");
  try_call("malloc", alignof(std::max_align_t), is_c_library,
           [](size_t size, size_t /*align*/) { return std::malloc(size); });
  try_call("aligned_alloc", 64, is_c_library,
           [](size_t size, size_t align) { return std::aligned_alloc(align, size); });
}

void purge_malloc() {
  if (const auto control = function<int(const char*, void*, size_t*, void*, size_t)>("mallctl")) {
    control("thread.tcache.flush", nullptr, nullptr, nullptr, 0);
    control("arena.4096.purge", nullptr, nullptr, nullptr, 0);  // That number means all arenas.
  }
  call_if_present("mi_collect", true);
  call_if_present("MallocExtension_MarkThreadIdle");
  call_if_present("MallocExtension_ReleaseFreeMemory");
  if (const auto command = function<int(int, void*)>("scalable_allocation_command")) {
    command(0, nullptr);  // TBBMALLOC_CLEAN_ALL_BUFFERS
  }
  // Under another malloc, this call is the one that initializes glibc's, and two at once can crash.
  static std::mutex one_at_a_time;
  const std::scoped_lock turn(one_at_a_time);
  malloc_trim(0);
}

}  // namespace grain::bench
