// Which NUMA node a base is on, and which its users are on. ca/follow.h acts on it.
//
// Each sampled use votes for its node, in rounds that find a majority as Boyer and Moore's does.
// All of this is a hint, which racing threads may overwrite.
#pragma once

#include <grain/lib/atomic.h>
#include <grain/lib/host.h>
#include <grain/sync/per_cpu.h>

namespace grain::detail::ca {

enum class sample { none, common, rare };

// Picks the uses that vote. Until it is started it has no memory, and picks none.
class sampler {
 public:
  [[nodiscard]] GRAIN_INLINE bool is_started() const noexcept { return dice_.is_allocated(); }

  // It is started. One in `period` is picked, and one in 64 of those is rare.
  [[nodiscard]] GRAIN_INLINE sample pick(unsigned period) noexcept {
    atomic<uint32_t>& state = dice_.local()->state;
    const uint32_t next = state.load(relaxed) * 0x2c92'77b5 + 0xac56'4b05;
    state.store(next, relaxed);
    if (next > UINT32_MAX / period) return sample::none;
    return next > UINT32_MAX / period / 64 ? sample::common : sample::rare;
  }

  template <class Alloc>
  void start(Alloc& alloc) noexcept {
    if (!is_started() && alloc.follows_users()) dice_.allocate(alloc);
  }

  // These two are for the tree's move constructor and destructor.
  void take_over(sampler& other) noexcept { dice_.take_over(other.dice_); }
  template <class Alloc>
  void deallocate(Alloc& alloc) noexcept {
    dice_.deallocate(alloc);
  }

 private:
  struct die {
    atomic<uint32_t> state;
  };

  per_cpu<die> dice_;
};

// Why a base should move to the node of the vote that ended a round.
enum class verdict {
  stay,
  owned,   // Nearly all its uses come from there.
  shared,  // They come from several nodes, and that one had most or drew the lot.
};

class affinity {
 public:
  // A base that is where it belongs is seldom written: never by its own node's votes if it is
  // owned, and only by rare ones if it is shared.
  [[nodiscard]] verdict vote(unsigned node, sample kind, unsigned round) noexcept {
    const bool is_shared = is_shared_.load(relaxed);
    const bool is_home = home_.load(relaxed) == name_of(node);
    const unsigned votes = votes_.load(relaxed) + 1U;
    if (is_shared ? kind != sample::rare : is_home && votes == 1) return verdict::stay;

    unsigned lead = votes == 1 ? 0 : lead_.load(relaxed);
    if (lead == 0) leader_.store(name_of(node), relaxed);
    const bool agrees = lead == 0 || leader_.load(relaxed) == name_of(node);
    lead = agrees ? lead + 1 : lead - 1;
    // With no clear leader, the voters' nodes draw lots. Each has the same chance, however fast its
    // threads are, and so the bases spread evenly.
    const uint8_t lot = lot_of(node);
    const bool wins_lot = votes == 1 || lot >= best_lot_.load(relaxed);
    if (wins_lot) best_lot_.store(lot, relaxed);
    const bool ends =
        votes >= round && (2 * lead >= votes ? agrees : wins_lot || votes >= 2 * round);
    lead_.store(static_cast<uint8_t>(lead), relaxed);
    votes_.store(static_cast<uint8_t>(ends ? 0 : votes), relaxed);
    if (!ends) return verdict::stay;
    if (4 * lead < 3 * votes) return is_shared ? verdict::stay : verdict::shared;
    return is_home && !is_shared ? verdict::stay : verdict::owned;
  }

  void settle_on(unsigned node, verdict why) noexcept {
    home_.store(name_of(node), relaxed);
    is_shared_.store(why == verdict::shared, relaxed);
  }

  [[nodiscard]] bool is_with(const affinity& other) const noexcept {
    return home_.load(relaxed) == other.home_.load(relaxed);
  }

  // For a new base with items of these two, which may be the same.
  void inherit(const affinity& left, const affinity& right) noexcept {
    if (!left.is_with(right)) return;
    home_.store(left.home_.load(relaxed), relaxed);
    is_shared_.store(left.is_shared_.load(relaxed) && right.is_shared_.load(relaxed), relaxed);
  }

 private:
  // Zero is no node.
  static uint16_t name_of(unsigned node) noexcept { return static_cast<uint16_t>(node + 1); }

  [[nodiscard]] uint8_t lot_of(unsigned node) const noexcept {
    constexpr uint64_t odd = 0x9e37'79b9'7f4a'7c15;
    const uint64_t mixed = (reinterpret_cast<uintptr_t>(this) + node) * odd;
    return static_cast<uint8_t>((mixed ^ mixed >> 32) * odd >> 56);
  }

  atomic<uint16_t> home_;
  atomic<uint16_t> leader_;
  atomic<uint8_t> lead_;
  atomic<uint8_t> votes_;
  atomic<uint8_t> best_lot_;
  atomic<bool> is_shared_;
};

// These two are for a tree that cannot follow its users.

struct no_sampler {
  static void take_over(const no_sampler&) noexcept {}
  static void deallocate(const auto&) noexcept {}
};

struct no_affinity {
  static constexpr bool is_with(const no_affinity&) noexcept { return true; }
  static void inherit(const no_affinity&, const no_affinity&) noexcept {}
};

}  // namespace grain::detail::ca
