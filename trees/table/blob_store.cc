#include <grain/trees/table/blob_store.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {

auto blob_store::reclaimer() noexcept {
  return [this](qsbr::node* ripe) { destroy(static_cast<blob*>(ripe)); };
}

blob_store::~blob_store() { retired_.drain(memory_, reclaimer()); }

blob* blob_store::make(bytes_view text) noexcept {
  void* block = memory_.allocate(sizeof(blob) + text.size(), alignof(blob));
  if (block == nullptr) return nullptr;
  auto* made = ::new (block) blob(text.size());
  __builtin_memcpy(made->text(), text.data(), text.size());
  return made;
}

void blob_store::retire(blob* replaced) noexcept {
  if (memory_.is_contended()) retired_.spread(memory_);
  auto& own = retired_.local();
  own.retire(replaced, replaced->footprint);
  if (own.is_due(blob_batch_bytes)) retired_.collect(own, blob_batch_bytes, reclaimer());
}

bool blob_store::collect() noexcept { return retired_.collect_all(reclaimer()) != 0; }

}  // namespace grain::detail::table
