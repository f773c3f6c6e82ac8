#include <grain/trees/table/blob_store.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {

auto blob_store::reclaimer() noexcept {
  return [this](qsbr::node* ripe) { release(reinterpret_cast<blob*>(ripe)); };
}

blob_store::~blob_store() {
  retired_.drain(memory_, reclaimer());
  holds_.give_back(memory_);
}

blob* blob_store::make(bytes_view text) noexcept {
  void* block = memory_.allocate(sizeof(blob) + text.size(), alignof(blob));
  if (block == nullptr) return nullptr;
  auto* made = ::new (block) blob(text.size(), holds_.birth());
  __builtin_memcpy(made->text(), text.data(), text.size());
  return made;
}

void blob_store::retire(blob* replaced) noexcept {
  if (memory_.is_contended()) retired_.spread(memory_);
  auto& own = retired_.local();
  own.retire(::new (&replaced->retired) qsbr::node, replaced->footprint);
  constexpr size_t most_freed = 64;
  if (own.is_due(blob_batch_bytes))
    retired_.collect(own, blob_batch_bytes, most_freed, reclaimer());
}

void blob_store::release(blob* ripe) noexcept { destroy_chain(holds_.sift(ripe)); }

void blob_store::destroy_chain(blob* chain) noexcept {
  while (chain != nullptr) destroy(std::exchange(chain, chain->next));
}

bool blob_store::collect() noexcept { return retired_.collect_all(reclaimer()) != 0; }

}  // namespace grain::detail::table
