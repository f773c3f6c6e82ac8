// Structures that hold the only pointers to blocks from malloc, for LeakSanitizer to judge. The
// argument says what becomes of them: "keep" or "destroy".
#include <grain/alloc/slab_heap.h>
#include <grain/trees/ca_map.h>
#include <grain/trees/ca_queue.h>
#include <grain/trees/cf_hash_map.h>
#include <grain/trees/cf_map.h>
#include <grain/trees/cf_skip_map.h>
#include <grain/trees/lfca_map.h>

#include <pthread.h>

#include <cstdlib>
#include <cstring>

namespace {

using namespace grain;

constexpr int items = 300;

// Each holder's blocks have a size of their own, by which a report names it.
struct holders {
  slab_heap heap;
  ca_map<int, void*> ca;
  lfca_map<int, void*> lfca;
  cf_map<int, void*> cf;
  cf_skip_map<int, void*> skip;
  cf_hash_map<int, void*> hash;
  ca_queue<int, void*> queue;
  slab_heap::handle own = heap.allocator();
};

holders* all = nullptr;

void hold_in_block(size_t block_size, size_t size) {
  auto** block = static_cast<void**>(all->own.allocate(block_size, 8));
  for (int i = 0; i < items; ++i) block[i] = std::malloc(size);
}

void fill() {
  all = new holders;
  for (int i = 0; i < items; ++i) {
    if (all->ca.insert(i, std::malloc(1)) != status::ok ||
        all->lfca.insert(i, std::malloc(2)) != status::ok ||
        all->cf.insert(i, std::malloc(3)) != status::ok ||
        all->skip.insert(i, std::malloc(4)) != status::ok ||
        all->hash.insert(i, std::malloc(5)) != status::ok ||
        all->queue.push(i, std::malloc(6)) != status::ok) {
      std::abort();
    }
  }
  hold_in_block(4096, 7);
  hold_in_block(500'000, 8);
  hold_in_block(3'000'000, 9);
}

}  // namespace

int main(int /*argc*/, char** argv) {
  // On a thread that ends, so that no stack or register keeps a pointer.
  const auto body = [](void* fate) -> void* {
    fill();
    if (std::strcmp(static_cast<char*>(fate), "destroy") == 0) delete all;
    return nullptr;
  };
  pthread_t thread{};
  return pthread_create(&thread, nullptr, body, argv[1]) != 0 ? 1 : pthread_join(thread, nullptr);
}
