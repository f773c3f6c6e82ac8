#include <grain/trees/table/blob_store.h>
#include <grain/trees/table/policies.h>

namespace grain::detail::table {

auto blob_store::reclaimer(bin& from) noexcept {
  return [this, &from](qsbr::node* node) {
    auto* ripe = static_cast<blob*>(node);
    from.bytes.fetch_sub(ripe->footprint, relaxed);
    destroy(ripe);
  };
}

blob_store::~blob_store() {
  for (size_t i = 0; i < bins_.size(); ++i) bins_[i].retired.drain(reclaimer(bins_[i]));
}

blob* blob_store::make(bytes_view text) noexcept {
  void* block = memory_.allocate(sizeof(blob) + text.size(), alignof(blob));
  if (block == nullptr) return nullptr;
  auto* made = ::new (block) blob(text.size());
  __builtin_memcpy(made->text(), text.data(), text.size());
  return made;
}

void blob_store::retire(blob* replaced) noexcept {
  bin& own = bins_.own();
  own.bytes.fetch_add(replaced->footprint, relaxed);
  own.retired.retire(replaced);
  // A CPU whose threads have gone may have left a heap behind.
  if (collect_if_due(own)) collect_if_due(bins_[own.visits.fetch_add(1, relaxed)]);
}

// Returns whether it freed any.
bool blob_store::collect_if_due(bin& one) noexcept {
  const auto is_due = [&] { return one.bytes.load(relaxed) >= blob_batch_bytes; };
  if (!is_due()) return false;
  // What is ripe may be most of it, and then the rest is not worth a new period.
  size_t freed = one.retired.collect(reclaimer(one), SIZE_MAX);
  if (is_due()) freed += one.retired.collect(reclaimer(one));
  return freed != 0;
}

bool blob_store::collect() noexcept {
  size_t freed = 0;
  for (size_t i = 0; i < bins_.size(); ++i) freed += bins_[i].retired.collect(reclaimer(bins_[i]));
  return freed != 0;
}

bool blob_store::has_backlog() const noexcept {
  for (size_t i = 0; i < bins_.size(); ++i) {
    if (bins_[i].retired.backlog() != 0) return true;
  }
  return false;
}

}  // namespace grain::detail::table
