// Making the blobs of long values, and freeing them once no reader can be copying them.
#pragma once

#include <grain/sync/per_cpu_retire_list.h>
#include <grain/trees/table/account.h>
#include <grain/trees/table/cell.h>

namespace grain::detail::table {

// For an engine that may keep a blob after its grace period, for a snapshot or a resting scan. Each
// function takes the engine's tree. Without one, a scan that rests has its items pinned.
struct blob_keeper {
  size_t header_size;  // What it puts before each blob.
  void (*make_header)(void* tree, void* header) noexcept;
  void (*release)(void* tree, void* header) noexcept;  // It must end in blob_store::destroy().
  bool (*keep_for_rests)(void* tree) noexcept;
};

class blob_store {
 public:
  explicit blob_store(account& memory) noexcept : memory_(memory) {}
  ~blob_store() { drain(); }

  // Blobs are read in the sections of the table's tree, which has this scope and this count.
  void serve(const void* scope, reader_count& readers, const blob_keeper* keeper = nullptr,
             void* tree = nullptr) noexcept;
  [[nodiscard]] const void* scope() const noexcept { return retired_.readers(); }

  // Null if memory has run out.
  [[nodiscard]] blob* make(bytes_view text) noexcept;

  // For a blob that no other thread can be reading. Null is allowed.
  void destroy(blob* unseen) noexcept {
    if (unseen != nullptr) memory_.deallocate(header_of(unseen), footprint(*unseen), block_align);
  }

  // For one that has left the tree. It never waits.
  void retire(blob* replaced) noexcept;

  // For one whose grace period is over.
  void release(blob* ripe) noexcept;

  // Frees all that it can without waiting. Returns whether there was any.
  bool collect() noexcept;

  // Releases all that are retired. No reader is left.
  void drain() noexcept;

  [[nodiscard]] bool has_backlog() const noexcept { return retired_.backlog() != 0; }

 private:
  static constexpr size_t block_align = alignof(uint64_t);

  [[nodiscard]] size_t header_size() const noexcept {
    return keeper_ != nullptr ? keeper_->header_size : 0;
  }
  [[nodiscard]] void* header_of(blob* one) const noexcept {
    return reinterpret_cast<char*>(one) - header_size();
  }
  [[nodiscard]] size_t footprint(const blob& one) const noexcept {
    return header_size() + sizeof(blob) + one.text_size;
  }

  auto reclaimer() noexcept;

  account& memory_;
  reader_count* readers_ = nullptr;
  const blob_keeper* keeper_ = nullptr;
  void* tree_ = nullptr;
  per_cpu_retire_list retired_;
};

}  // namespace grain::detail::table
