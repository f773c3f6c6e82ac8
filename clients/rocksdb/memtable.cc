#include <grain/clients/rocksdb/internals.h>
#include <grain/clients/rocksdb/make_rep.h>
#include <grain/clients/rocksdb/memtable.h>
#include <rocksdb/utilities/object_registry.h>

#include <mutex>
#include <string>

namespace grain_rocksdb {
namespace {

class factory final : public rocksdb::MemTableRepFactory {
 public:
  static constexpr const char* name = "GrainMemTable";

  [[nodiscard]] const char* Name() const override { return name; }
  [[nodiscard]] bool IsInsertConcurrentlySupported() const override { return true; }
  [[nodiscard]] bool CanHandleDuplicatedKey() const override { return true; }

  // The order is chosen for each memtable, from the comparator that it will really have.
  using MemTableRepFactory::CreateMemTableRep;
  rocksdb::MemTableRep* CreateMemTableRep(const key_comparator& compare, rocksdb::Allocator* arena,
                                          const rocksdb::SliceTransform* /*prefixes*/,
                                          rocksdb::Logger* /*log*/) override {
    return is_bytewise(compare) ? make_bytewise_rep(arena) : make_comparator_rep(compare, arena);
  }
};

void register_name() {
  rocksdb::ObjectLibrary::Default()->AddFactory<rocksdb::MemTableRepFactory>(
      factory::name,
      [](const std::string&, std::unique_ptr<rocksdb::MemTableRepFactory>* owner, std::string*) {
        *owner = std::make_unique<factory>();
        return owner->get();
      });
}

}  // namespace
}  // namespace grain_rocksdb

std::shared_ptr<rocksdb::MemTableRepFactory> grain::rocksdb_memtable() {
  static std::once_flag registered;
  std::call_once(registered, grain_rocksdb::register_name);
  return std::make_shared<grain_rocksdb::factory>();
}
