#include "bench/workload/ycsb.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <string_view>

#include "bench/workload/keys.h"

namespace grain::bench {
namespace {

// YCSB's scrambled Zipfian ranks this many items whatever the table's size, and hashes each onto a
// record. The most popular record gets 3.8% of the requests.
constexpr uint64_t ranked_items = 10'000'000'000;

constexpr unsigned longest_scan = 100;

constexpr auto digit_pairs = [] {
  std::array<char, 200> digits{};
  for (size_t n = 0; n < 100; ++n) {
    digits[2 * n] = static_cast<char>('0' + n / 10);
    digits[2 * n + 1] = static_cast<char>('0' + n % 10);
  }
  return digits;
}();

// Every request pays for this, so it takes two digits at a time.
void write_ten_digits(uint64_t number, char* place) {
  for (int at = 8; at >= 0; at -= 2, number /= 100) {
    std::memcpy(place + at, &digit_pairs[2 * (number % 100)], 2);
  }
}

}  // namespace

uint64_t ycsb_key(uint64_t record) {
  uint64_t x = record;
  for (const uint64_t odd : {0xbf58476d1ce4e5b9, 0x94d049bb133111eb}) {
    x = (x + 1) * odd % update_step;
    x ^= x >> 20;
  }
  return x;
}

const std::string& spell_ycsb_key(uint64_t key, std::string& text) {
  constexpr uint64_t ten_digits = 10'000'000'000;
  const uint64_t hash = key << 23 | scramble(key) >> 41;
  text.resize(23);
  write_ten_digits(hash / ten_digits, &text[3]);  // The prefix overwrites its leading zero.
  write_ten_digits(hash % ten_digits, &text[13]);
  std::string_view("user").copy(text.data(), 4);
  return text;
}

std::vector<uint64_t> ycsb_keys(uint64_t count) {
  std::vector<uint64_t> keys(count);
  for (uint64_t record = 0; record < count; ++record) keys[record] = ycsb_key(record);
  return keys;
}

void ycsb_records::begin_run(uint64_t loaded, unsigned threads) {
  first_new_ = std::max(loaded, end());
  threads_ = std::vector<tally>(threads);
}

uint64_t ycsb_records::end() const {
  uint64_t most = 0;
  for (const tally& thread : threads_) most = std::max<uint64_t>(most, thread.inserted);
  return first_new_ + most * threads_.size();
}

ycsb_client::ycsb_client(const workload& load, ycsb_records& records, unsigned thread)
    : mix_(load.ycsb.value()),
      loaded_(load.keys),
      ranks_(mix_.latest ? loaded_ : ranked_items, load.skew),
      records_(records),
      thread_(thread) {}

ycsb_request ycsb_client::next(rng& random) {
  uint64_t choice = random.below(100);
  const auto chosen = [&choice](unsigned percent) {
    if (choice < percent) return true;
    choice -= percent;
    return false;
  };
  if (chosen(mix_.insert)) {
    const uint64_t record = records_.first_new_ + inserted_ * records_.threads_.size() + thread_;
    return {ycsb_request::insert, 0, ycsb_key(record)};
  }
  const uint64_t key = ycsb_key(mix_.latest ? recent(random) : popular(random));
  if (chosen(mix_.read)) return {ycsb_request::read, 0, key};
  if (chosen(mix_.update)) return {ycsb_request::update, 0, key};
  if (chosen(mix_.read_modify_write)) return {ycsb_request::read_modify_write, 0, key};
  return {ycsb_request::scan, static_cast<unsigned>(1 + random.below(longest_scan)), key};
}

void ycsb_client::acknowledge() {
  // Release: pairs with the acquire in recent(), for the insert.
  records_.threads_[thread_].inserted.store(++inserted_, std::memory_order_release);
}

uint64_t ycsb_client::popular(rng& random) const { return scramble(ranks_.rank(random)) % loaded_; }

// The ranks go round the threads: first the newest record of each, then the one before, and so on
// back into the loaded records.
uint64_t ycsb_client::recent(rng& random) const {
  const uint64_t threads = records_.threads_.size();
  const uint64_t rank = ranks_.rank(random);
  const uint64_t age = (rank - 1) / threads;
  const uint64_t thread = threads - 1 - (rank - 1) % threads;
  // Acquire: pairs with the release in acknowledge().
  const uint64_t inserted = records_.threads_[thread].inserted.load(std::memory_order_acquire);
  if (age >= inserted) return loaded_ - (rank - inserted * threads);
  return records_.first_new_ + (inserted - 1 - age) * threads + thread;
}

}  // namespace grain::bench
