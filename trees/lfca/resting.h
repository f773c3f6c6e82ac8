// How a call rests in the user's callback (see sync/section_rest.h), and what it keeps meanwhile.
//
// It keeps what a snapshot would, but takes no reservation: it only shows the era in which it read
// its roots. A thread whose garbage is held up by resting calls makes a reservation for each era
// that they show, ends those eras, and then passes them. Nothing born later waits for them.
//
// A scan that marks its bases can also be handed roots by a helper, who then shows their era in the
// scan's slot. The helper is in a section that does not rest, and the words are read only after
// such sections have left. Lastly a call shows its generation, which is not dismantled meanwhile.
#pragma once

#include <grain/sync/section_rest.h>
#include <grain/trees/lfca/nodes.h>

namespace grain::detail::lfca {

// An era is shown as an odd number, and so differs from any address.
enum shown_word : size_t { own_era, helpers_era, own_generation, shown_words };

constexpr uint64_t shown_form(uint64_t era) noexcept { return 2 * era + 1; }

class call_rest : public section_rest {
 public:
  GRAIN_INLINE call_rest(const read_section& section, const reservations& eras) noexcept
      : section_rest(section), eras_(eras) {}

  // Before the first rest, and before any query is opened.
  GRAIN_INLINE void enter(const generation* current) noexcept {
    first_era_ = eras_.era();
    show(own_era, shown_form(first_era_));
    show(helpers_era, uint64_t{0});
    show(own_generation, current);
  }

  // The call no longer uses anything that was unlinked before it last woke.
  GRAIN_INLINE void keep_what_was_read() noexcept { show(own_era, shown_form(eras_.era())); }

  // A hint.
  [[nodiscard]] bool may_have_been_passed() const noexcept { return eras_.era() != first_era_; }

 private:
  const reservations& eras_;
  uint64_t first_era_ = 0;
};

// The reservations of a tree's resting calls. One thread at a time may use it.
class rest_keeper {
 public:
  // Whether a call that was passed may still be under way, or have anything kept for it. Any thread
  // may ask.
  [[nodiscard]] GRAIN_INLINE bool any() const noexcept {
    return any_.load(acquire);  // Pairs with the release in release(), for those calls' reads.
  }

  // Whether release() left one that had ended.
  [[nodiscard]] bool has_ended_one() const noexcept { return has_ended_one_; }

  // Makes one for each era that is shown. False if memory has run out.
  template <class Alloc>
  bool cover(const void* scope, reservations& all, Alloc& alloc) noexcept {
    bool has_memory = true;
    for_each_era(scope, [&](uint64_t era) {
      if (find(all, era) != nullptr) return;
      reservation* made = all.claim(alloc);
      has_memory = has_memory && made != nullptr;
      if (made == nullptr) return;
      any_.store(true, relaxed);
      made->taker.store(0, relaxed);
      made->is_for_rests.store(true, relaxed);
      all.set_to(*made, era);
    });
    return has_memory;
  }

  // Ends those whose eras are no longer shown, and adds what they kept to `unparked`.
  void release(const void* scope, reservations& all, node_header*& unparked) noexcept {
    for_each_era(scope, [&](uint64_t era) {
      if (reservation* one = find(all, era)) one->is_shown = true;
    });
    // A scan stays in its generation when it moves on to an era that has no reservation.
    bool any_left = false;
    has_ended_one_ = false;
    for_each_shown<shown_words>(scope, [&](size_t i, uint64_t word) {
      any_left = any_left || (i == own_generation && word != 0);
    });
    all.for_each([&](reservation& one) {
      if (!one.is_for_rests.load(relaxed)) return;
      const bool is_in_use = std::exchange(one.is_shown, false);
      // Joining two long chains would take long, so one waits for the other to be freed.
      if (is_in_use || (unparked != nullptr && one.parked.load(relaxed) != nullptr)) {
        has_ended_one_ = has_ended_one_ || !is_in_use;
        any_left = true;
        return;
      }
      one.is_for_rests.store(false, relaxed);
      node_header* kept = reservations::vacate(one);
      if (unparked == nullptr) std::swap(unparked, kept);
      while (kept != nullptr) {
        node_header* node = std::exchange(kept, kept->next);
        node->next = std::exchange(unparked, node);
      }
    });
    any_.store(any_left, grain::release);  // Pairs with the acquire in any().
  }

  static bool is_shown(const void* scope, const node_header& old_generation) noexcept {
    const auto address =
        reinterpret_cast<uintptr_t>(static_cast<const generation*>(&old_generation));
    bool found = false;
    for_each_shown<shown_words>(scope, [&](size_t i, uint64_t word) {
      found = found || (i == own_generation && word == address);
    });
    return found;
  }

  // For the tree's move constructor.
  void take_over(rest_keeper& other) noexcept {
    any_.store(other.any_.exchange(false, relaxed), relaxed);
  }

 private:
  template <class Use>
  static void for_each_era(const void* scope, Use use) noexcept {
    for_each_shown<own_generation>(scope, [&](size_t, uint64_t word) {
      if (word % 2 == 1) use(word / 2);
    });
  }

  static reservation* find(const reservations& all, uint64_t era) noexcept {
    reservation* found = nullptr;
    all.for_each([&](reservation& one) {
      if (one.is_for_rests.load(relaxed) && one.era.load(relaxed) == era) found = &one;
    });
    return found;
  }

  atomic<bool> any_;
  bool has_ended_one_ = false;
};

}  // namespace grain::detail::lfca
