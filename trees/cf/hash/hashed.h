// The hash map's body: a resizing table whose resizes several threads can share.
#pragma once

#include <grain/trees/cf/divided.h>
#include <grain/trees/cf/hash/resizing_table.h>

namespace grain::detail::cf {

template <class K, class V, class Hash, class Alloc, class Policy>
class hashed : public divided<resizing_table<K, V, Hash, Alloc, Policy>, Policy> {
  using base = divided<resizing_table<K, V, Hash, Alloc, Policy>, Policy>;

 public:
  using base::base;

  bool discard_all() noexcept {
    this->forget_maintenance();
    return base::discard_all();
  }

  // A resize that is under way goes on.
  void begin_pass(const counts&, bool /*thorough*/) noexcept { this->begin_sweep(false); }

  progress advance(size_t budget) noexcept {
    return this->have_threads_met() && this->build_ahead(budget) ? progress::more
                                                                 : base::advance(budget);
  }
};

}  // namespace grain::detail::cf
