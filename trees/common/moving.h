// Move assignment and swapping, from the move constructor of a map's state. They ask no more of a
// comparator or an allocator than that it can be copied.
#pragma once

#include <new>
#include <utility>

namespace grain::detail {

// `empty` holds no item, so destroying it runs none of their destructors.
template <class State>
void refill(State& empty, State& from) noexcept {
  empty.~State();
  ::new (static_cast<void*>(&empty)) State(std::move(from));
}

// The old items are destroyed last, so one of them may own `from`, and their destructors find both
// maps in order.
template <class State>
void move_state(State& to, State& from) noexcept {
  if (&to == &from) return;
  const State old(std::move(to));
  refill(to, from);
}

template <class State>
void swap_states(State& one, State& other) noexcept {
  if (&one == &other) return;
  State held(std::move(one));
  refill(one, other);
  refill(other, held);
}

}  // namespace grain::detail
