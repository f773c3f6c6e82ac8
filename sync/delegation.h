// What the delegation locks share: their interface, and the forms in which a section travels.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/backoff.h>
#include <grain/lib/open_call.h>
#include <grain/lib/optional.h>

#include <concepts>
#include <new>
#include <type_traits>
#include <utility>

namespace grain {

// It runs critical sections one at a time, on whichever thread holds it.
template <class Lock>
concept delegation_lock = std::default_initializable<Lock> && requires(Lock& lock, int (*fn)()) {
  lock.delegate(fn);
  { lock.delegate_and_wait(fn) } -> std::same_as<int>;
};

namespace detail {

// Room for a section whose caller may be gone when it runs. With a pointer, it fills a cache line.
class section_store {
 public:
  using runner = void (*)(void*) noexcept;
  static constexpr size_t room = 56;

  template <class Section>
  // NOLINTNEXTLINE(misc-redundant-expression): it takes sizeof and alignof for the same.
  static constexpr bool fits = sizeof(Section) <= room && alignof(Section) <= alignof(uint64_t);

  // Returns the function that, given address(), runs the section and destroys it.
  template <class Fn>
  runner keep(Fn&& fn) noexcept {
    using section = std::decay_t<Fn>;
    ::new (address()) section(std::forward<Fn>(fn));
    return [](void* kept) noexcept {
      section& own = *std::launder(static_cast<section*>(kept));
      (void)own();
      own.~section();
    };
  }

  void* address() noexcept { return bytes_; }

 private:
  alignas(uint64_t) unsigned char bytes_[room] = {};
};

// The public face of a delegation lock. `Engine` has detach(fn), for a section that fits a
// section_store, and await(fn), which returns once fn() has run.
template <class Engine>
class delegator {
 public:
  // Has a copy of `fn` run under the lock, and may return before it has. It waits all the same for
  // a section of more than 56 bytes, or aligned to more than 8.
  template <class Fn>
  void delegate(Fn&& fn) noexcept {
    using section = std::decay_t<Fn>;
    static_assert(std::is_invocable_v<section&>, "a section is a function with no parameters");
    const reentry_guard guard(this, complaint);
    section own(std::forward<Fn>(fn));
    if constexpr (section_store::fits<section>) {
      engine_.detach(own);
    } else {
      engine_.await(own);
    }
  }

  // Has `fn` run under the lock, and returns its result by value.
  template <class Fn>
  auto delegate_and_wait(Fn&& fn) noexcept {
    static_assert(std::is_invocable_v<Fn&>, "a section is a function with no parameters");
    using result_type = std::remove_cvref_t<std::invoke_result_t<Fn&>>;
    const reentry_guard guard(this, complaint);
    if constexpr (std::is_void_v<result_type>) {
      auto section = [&] { fn(); };
      engine_.await(section);
    } else {
      optional<result_type> result;
      auto section = [&] { result.emplace(fn()); };
      engine_.await(section);
      return result_type(std::move(*result));
    }
  }

  // A hint: it orders nothing.
  [[nodiscard]] bool is_locked() const noexcept { return engine_.is_locked(); }

 private:
  static constexpr const char* complaint = "delegation lock: a section re-entered its own lock";

  Engine engine_;
};

}  // namespace detail
}  // namespace grain
