#include <grain/trees/table/account.h>

namespace grain::detail::table {
namespace {

constexpr size_t largest_chunk = size_t{32} << 10;

// A scan's mark on a base is some 64 bytes, and a base holds leaves of over 1 KiB each.
constexpr size_t scans_share = 32;

// Makes a request one that aligned_alloc and posix_memalign accept.
void normalize(size_t& size, size_t& align) noexcept {
  if (align < sizeof(void*)) align = sizeof(void*);
  size = round_up(size, align);
}

placed_allocator placement_in(const grain_table_options& options) noexcept {
  if (options.placement == GRAIN_PLACE_INTERLEAVE) return placed_allocator::interleaved();
  if (options.placement == GRAIN_PLACE_ON_NODE) return placed_allocator::on_node(options.node);
  return placed_allocator::local();
}

}  // namespace

memory_source::memory_source(const grain_table_options& options) noexcept
    : allocate_(options.allocate),
      deallocate_(options.deallocate),
      context_(options.allocator_context),
      slab_(placement_in(options)) {}

void* memory_source::allocate(size_t size, size_t align) const noexcept {
  if (allocate_ == nullptr) return slab_.allocate(size, align);
  return allocate_(context_, size, align);
}

void* memory_source::allocate_on(unsigned node, size_t size, size_t align) const noexcept {
  return allocate_ == nullptr ? slab_.allocate_on(node, size, align) : allocate(size, align);
}

void memory_source::deallocate(void* block, size_t size, size_t align) const noexcept {
  if (deallocate_ == nullptr) return slab_.deallocate(block, size, align);
  deallocate_(context_, block, size, align);
}

account::account(const grain_table_options& options, size_t spent, bool scans_allocate,
                 const open_scans& scans) noexcept
    : drawn_(spent),
      source_(options),
      limit_(options.byte_limit != 0 ? options.byte_limit : SIZE_MAX),
      store_limit_(limit_ - (scans_allocate ? options.byte_limit / scans_share : 0)),
      chunk_(limit_ / (size_t{16} * grain_host_extent().cpu)),
      scans_(scans),
      fails_fast_((options.flags & GRAIN_TABLE_FAIL_FAST) != 0) {
  if (chunk_ > largest_chunk) chunk_ = largest_chunk;
}

account::~account() { credits_.deallocate(*this); }

template <class Obtain>
GRAIN_INLINE void* account::allocate_with(size_t size, size_t align, Obtain obtain) noexcept {
  normalize(size, align);
  if (!charge(size)) return nullptr;
  void* block = obtain(size, align);
  if (block == nullptr) refund(size);
  return block;
}

void* account::allocate(size_t size, size_t align) noexcept {
  return allocate_with(size, align,
                       [&](size_t bytes, size_t to) { return source_.allocate(bytes, to); });
}

void* account::allocate_on(unsigned node, size_t size, size_t align) noexcept {
  return allocate_with(
      size, align, [&](size_t bytes, size_t to) { return source_.allocate_on(node, bytes, to); });
}

void account::deallocate(void* block, size_t size, size_t align) noexcept {
  normalize(size, align);
  source_.deallocate(block, size, align);
  refund(size);
}

size_t account::used() const noexcept {
  size_t unspent = shared_credit_.load(relaxed);
  for (const atomic<size_t>& credit : credits_.all()) unspent += credit.load(relaxed);
  const size_t drawn = drawn_.load(relaxed);
  return drawn > unspent ? drawn - unspent : 0;
}

atomic<size_t>& account::own_credit() noexcept {
  atomic<size_t>* own = credits_.local();
  return own != nullptr ? *own : shared_credit_;
}

void account::call_in(atomic<size_t>& credit) noexcept {
  if (credit.load(relaxed) != 0) drawn_.fetch_sub(credit.exchange(0, relaxed), relaxed);
}

bool account::charge(size_t size) noexcept {
  atomic<size_t>& credit = own_credit();
  for (size_t held = credit.load(relaxed); held >= size;) {
    if (credit.compare_exchange(held, held - size, relaxed, relaxed)) return true;
    if (!has_collided_.load(relaxed) && !has_collided_.exchange(true, relaxed))
      credits_.allocate(*this);
  }
  if (draw(size + chunk_, store_limit_)) {
    credit.fetch_add(chunk_, relaxed);
    return true;
  }
  const size_t ceiling = scans_.include_caller() ? limit_ : store_limit_;
  if (draw(size, ceiling)) return true;
  call_in(shared_credit_);
  for (atomic<size_t>& each : credits_.all()) call_in(each);
  return draw(size, ceiling);
}

bool account::draw(size_t size, size_t ceiling) noexcept {
  for (size_t drawn = drawn_.load(relaxed); drawn <= ceiling && size <= ceiling - drawn;) {
    if (drawn_.compare_exchange(drawn, drawn + size, relaxed, relaxed)) return true;
  }
  return false;
}

void account::refund(size_t size) noexcept {
  // As credit, the scans' share could be spent on items.
  if (is_overdrawn()) {
    drawn_.fetch_sub(size, relaxed);
    return;
  }
  atomic<size_t>& credit = own_credit();
  size_t held = credit.fetch_add(size, relaxed) + size;
  if (held > 2 * chunk_ && credit.compare_exchange(held, chunk_, relaxed, relaxed)) {
    drawn_.fetch_sub(held - chunk_, relaxed);
  }
}

}  // namespace grain::detail::table
