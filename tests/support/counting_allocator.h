// An allocator that keeps accounts, and fails on request.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace grain::test {

class memory_account {
 public:
  // Aborts on a block that comes back with another size or alignment.
  void* allocate(size_t size, size_t align) noexcept;
  void deallocate(void* block, size_t size, size_t align) noexcept;

  // Grants `count` more allocations and refuses all after them.
  void allow(int64_t count) { allowed_ = count; }
  void allow_all() { allowed_ = INT64_MAX; }
  // Refuses what would take live_bytes() above `bytes`.
  void limit(size_t bytes) { limit_ = bytes; }

  [[nodiscard]] size_t live_bytes() const { return live_bytes_; }
  [[nodiscard]] size_t refusals() const { return refusals_; }

 private:
  std::atomic<int64_t> allowed_ = INT64_MAX;
  std::atomic<size_t> limit_ = SIZE_MAX;
  std::atomic<size_t> live_bytes_ = 0;
  std::atomic<size_t> refusals_ = 0;
};

struct counting_allocator {
  [[nodiscard]] void* allocate(size_t size, size_t align) const noexcept {
    return account->allocate(size, align);
  }
  void deallocate(void* block, size_t size, size_t align) const noexcept {
    account->deallocate(block, size, align);
  }

  memory_account* account;
};

}  // namespace grain::test
