// Drawing key numbers a few operations early, so that a key is in the cache when its turn comes.
//
// A caller has usually just made or received its key. Fetching one from a long list takes a cache
// miss or two, which would be timed as part of every map's operation.
#pragma once

#include <cstdint>
#include <string>
#include <type_traits>
#include <utility>

#include "bench/workload/distribution.h"
#include "bench/workload/keys.h"

namespace grain::bench {

// Numbers that are their own keys need none of this.
template <class Keys>
class lookahead {
 public:
  lookahead(const Keys&, key_picker& picker, rng&) : picker_(picker) {}

  [[gnu::always_inline]] uint64_t next(rng& random, key_picker::purpose use) {
    return picker_.next(random, use);
  }

 private:
  key_picker& picker_;
};

template <class Key>
class lookahead<listed_keys<Key>> {
 public:
  lookahead(const listed_keys<Key>& keys, key_picker& picker, rng& random)
      : keys_(keys), picker_(picker) {
    if (picker.minds_purpose()) return;
    for (uint64_t& number : drawn_) number = picker.next(random, key_picker::to_read);
  }

  [[gnu::always_inline]] uint64_t next(rng& random, key_picker::purpose use) {
    const uint64_t fresh = picker_.next(random, use);
    if (picker_.minds_purpose()) return fresh;
    __builtin_prefetch(&keys_[fresh]);
    if constexpr (std::is_same_v<Key, std::string>) {
      const std::string& sooner = keys_[drawn_[(turn_ + depth / 2) % depth]];
      __builtin_prefetch(sooner.data());
      __builtin_prefetch(sooner.data() + sooner.size());
    }
    return std::exchange(drawn_[turn_++ % depth], fresh);
  }

 private:
  static constexpr unsigned depth = 8;

  const listed_keys<Key>& keys_;
  key_picker& picker_;
  uint64_t drawn_[depth] = {};
  unsigned turn_ = 0;
};

}  // namespace grain::bench
