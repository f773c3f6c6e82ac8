// A user's own container, which is a sorted list. It uses every public member of its context.
#pragma once

#include <grain/trees/container.h>

#include <utility>

#include "expect.h"

namespace released {

template <class Context>
class sorted_list {
  using K = typename Context::key_type;
  using V = typename Context::mapped_type;
  static_assert(!Context::optimistic);

  struct node : grain::container_node {
    node(const K& new_key, const V& new_value) : key(new_key), value(new_value) {}
    K key;
    V value;
    node* next = nullptr;
  };

 public:
  struct position {
    V* value;
    size_t index;
  };

  template <class Probe, grain::container_reader Reader>
  position seek(const Context& context, const Probe& key, Reader reader) const {
    EXPECT(reader.valid());
    size_t index = 0;
    node* at = head_;
    for (; at != nullptr && context.less(at->key, key); at = at->next) ++index;
    return {at != nullptr && !context.less(key, at->key) ? &at->value : nullptr, index};
  }

  bool insert(Context& context, const position& at, const K& key, const V& value) {
    node* spare = context.template create<node>(key, value);
    if (spare == nullptr) return false;
    context.destroy(spare);
    void* block = context.allocator().allocate(8, 8);
    if (block == nullptr) return false;
    context.allocator().deallocate(block, 8, 8);

    node* fresh = context.template create<node>(key, value);
    if (fresh == nullptr) return false;
    fresh->next = std::exchange(link(at.index), fresh);
    ++size_;
    return true;
  }

  void erase(Context& context, const position& at, size_t count) {
    for (; count > 0; --count, --size_) {
      context.discard(std::exchange(link(at.index), nth(at.index)->next));
    }
  }

  template <grain::direction Way, class Probe, class Reader, class Visit>
  bool walk(const Context& context, const Probe* from, Reader, Visit&& visit) const {
    constexpr bool down = Way == grain::direction::descending;
    static_assert(down || Way == grain::direction::ascending);
    for (size_t i = 0; i < size_; ++i) {
      node* at = nth(down ? size_ - 1 - i : i);
      if (from && (down ? context.less(*from, at->key) : context.less(at->key, *from))) continue;
      const grain::item_run<K, V> run{.keys = &at->key, .values = &at->value, .size = 1};
      if (!visit(grain::item_run<K, V>(run))) return false;
    }
    return true;
  }

  const K* split_key() const { return size_ < 2 ? nullptr : &nth(size_ / 2)->key; }

  bool split(Context&, sorted_list& left, sorted_list& right) {
    right.head_ = std::exchange(link(size_ / 2), nullptr);
    right.size_ = size_ - size_ / 2;
    size_ /= 2;
    left = std::exchange(*this, {});
    return true;
  }

  bool join(Context&, sorted_list& left, const K&, sorted_list& right) {
    *this = std::exchange(left, {});
    link(size_) = right.head_;
    size_ += std::exchange(right, {}).size_;
    return true;
  }

  void clear(Context& context) { erase(context, {nullptr, 0}, size_); }

  bool check(const Context& context) const {
    return size_ < 2 || context.less(head_->key, context.probe(nth(size_ - 1)->key));
  }

 private:
  node* nth(size_t index) const {
    node* at = head_;
    for (; index > 0; --index) at = at->next;
    return at;
  }
  node*& link(size_t index) { return index == 0 ? head_ : nth(index - 1)->next; }

  node* head_ = nullptr;
  size_t size_ = 0;
};

struct list_container {
  static constexpr bool optimistic = false;
  template <class Context>
  using type = sorted_list<Context>;
};

}  // namespace released
