#include <grain/trees/table/blob_store.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {

auto blob_store::reclaimer() noexcept {
  return passing_rests{[this](qsbr::node* ripe) { release(reinterpret_cast<blob*>(ripe)); },
                       [this] { return keeper_ == nullptr || keeper_->keep_for_rests(tree_); }};
}

void blob_store::serve(const void* scope, reader_count& readers, const blob_keeper* keeper,
                       void* tree) noexcept {
  retired_.serve(scope);
  readers_ = &readers;
  keeper_ = keeper;
  tree_ = tree;
}

blob* blob_store::make(bytes_view text) noexcept {
  void* block = memory_.allocate(header_size() + sizeof(blob) + text.size(), block_align);
  if (block == nullptr) return nullptr;
  if (keeper_ != nullptr) keeper_->make_header(tree_, block);
  auto* made = ::new (static_cast<char*>(block) + header_size()) blob(text.size());
  __builtin_memcpy(made->text(), text.data(), text.size());
  return made;
}

void blob_store::retire(blob* replaced) noexcept {
  const bool is_small = readers_->is_counting();
  if (!is_small && memory_.is_contended()) retired_.spread(memory_);
  auto& own = retired_.local();
  own.retire(::new (&replaced->retired) qsbr::node, footprint(*replaced));
  if (is_small) retired_.collect_unread(*readers_, reclaimer());
  constexpr size_t most_freed = 64;
  if (own.is_due(blob_batch_bytes))
    retired_.collect(own, blob_batch_bytes, most_freed, reclaimer());
}

void blob_store::release(blob* ripe) noexcept {
  if (keeper_ == nullptr) return destroy(ripe);
  keeper_->release(tree_, header_of(ripe));
}

bool blob_store::collect() noexcept { return retired_.collect_all(reclaimer()) != 0; }

void blob_store::drain() noexcept { retired_.drain(memory_, reclaimer()); }

}  // namespace grain::detail::table
