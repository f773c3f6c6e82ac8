#include <grain/alloc/slab/sanitizer.h>

namespace grain::detail::slab {

constinit sanitizer_hook the_sanitizer;

void announce_sanitizer(sanitizer_hook::function mark) noexcept {
  // A ThreadSanitizer that can see this code needs no help, and checks the caches too.
  if (!GRAIN_TSAN) the_sanitizer.mark.store(mark, relaxed);
}

}  // namespace grain::detail::slab
