// An intrusive doubly linked list.
#pragma once

#include <grain/lib/config.h>

namespace grain::detail::slab {

template <class T>
struct links {
  T* next = nullptr;
  T* prev = nullptr;
};

template <class T, links<T> T::*Links>
class list {
 public:
  [[nodiscard]] T* front() const noexcept { return ends_.next; }
  [[nodiscard]] T* back() const noexcept { return ends_.prev; }

  void push_front(T* item) noexcept { insert(item, nullptr, front()); }
  void push_back(T* item) noexcept { insert(item, back(), nullptr); }

  void remove(T* item) noexcept {
    const links<T> around = item->*Links;
    links_of(around.prev).next = around.next;
    links_of(around.next).prev = around.prev;
  }

 private:
  links<T>& links_of(T* item) noexcept { return item != nullptr ? item->*Links : ends_; }

  void insert(T* item, T* prev, T* next) noexcept {
    item->*Links = {next, prev};
    links_of(prev).next = item;
    links_of(next).prev = item;
  }

  links<T> ends_;
};

}  // namespace grain::detail::slab
