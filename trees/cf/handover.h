// Values that change hands without a copy: back to a caller whose call has failed, or out to the
// caller of extract().
#pragma once

#include <grain/sync/retire_list.h>
#include <grain/trees/node/value_maker.h>

#include <new>
#include <type_traits>
#include <utility>

namespace grain::detail::cf {

// Whether a source is the caller's rvalue, which give_back() can restore.
template <class Source>
inline constexpr bool is_rvalue = false;
template <class V>
inline constexpr bool is_rvalue<moved_value<V>> = true;

// `made` came from produce(source), and no other thread has seen it.
template <class Source, class V>
void give_back([[maybe_unused]] const Source& source, [[maybe_unused]] V& made) noexcept {
  if constexpr (is_rvalue<Source> && std::is_move_assignable_v<V>) {
    *source.from = std::move(made);
  } else if constexpr (is_rvalue<Source>) {
    source.from->~V();
    ::new (static_cast<void*>(source.from)) V(std::move(made));
  }
}

// An erased value, which readers may still see. The holder disposes of its box.
template <class V>
struct claimed {
  V* value = nullptr;
  qsbr::node* box = nullptr;
};

// The `fn` of an erase that does not retire the value's box.
template <class V>
struct claim {
  claimed<V>* into;
};

}  // namespace grain::detail::cf
