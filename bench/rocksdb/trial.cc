#include "bench/rocksdb/trial.h"

#include <grain/clients/rocksdb/memtable.h>
#include <rocksdb/comparator.h>
#include <rocksdb/db.h>
#include <rocksdb/env.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <memory>
#include <vector>

#include "bench/support/error.h"
#include "bench/support/random.h"
#include "bench/support/timed_run.h"
#include "bench/workload/ycsb.h"

namespace grain::bench {
namespace {

using rocksdb::Slice;

constexpr size_t key_size = 23;
constexpr size_t stamp_size = 8;  // A value begins with so many of its key's last bytes.

std::string spell_all(const std::vector<uint64_t>& keys) {
  std::string all;
  std::string one;
  all.reserve(keys.size() * key_size);
  for (const uint64_t key : keys) all += spell_ycsb_key(key, one);
  return all;
}

Slice key_at(const std::string& keys, size_t i) { return {&keys[i * key_size], key_size}; }
const char* stamp_of(Slice key) { return key.data() + key_size - stamp_size; }

void require(const rocksdb::Status& status) {
  if (!status.ok()) throw error("RocksDB answered " + status.ToString());
}

class trial {
 public:
  trial(const trial_input& input, const trial_settings& chosen)
      : input_(input), chosen_(chosen), count_(input.sorted.size() / key_size) {
    rocksdb::Options options;
    options.env = files_.get();
    options.create_if_missing = true;
    options.write_buffer_size = size_t{1} << (sizeof(size_t) > 4 ? 36 : 31);
    options.avoid_flush_during_shutdown = true;
    if (chosen.is_reversed) options.comparator = rocksdb::ReverseBytewiseComparator();
    if (chosen.uses_grain) options.memtable_factory = rocksdb_memtable();
    rocksdb::DB* opened = nullptr;
    require(rocksdb::DB::Open(options, "/bench", &opened));
    db_.reset(opened);
    unlogged_.disableWAL = true;
  }

  trial_result run() {
    trial_result result{};
    result.per_microsecond = {rate(&trial::put), rate(&trial::get), rate(&trial::iterate),
                              rate(&trial::iterate_back), rate(&trial::seek)};
    if (property("rocksdb.num-entries-active-mem-table") != count_) {
      throw error("the memtable was flushed; lower --keys or --value-size");
    }
    result.bytes_per_entry = static_cast<double>(property("rocksdb.cur-size-active-mem-table")) /
                             static_cast<double>(count_);
    result.per_microsecond.back() = iterate_beside_writer();
    return result;
  }

 private:
  // Each phase does the work from `first` up to `last`, and returns how many operations that was.
  using phase = uint64_t (trial::*)(size_t first, size_t last);

  double rate(phase work) {
    const size_t threads = chosen_.threads;
    const auto share = [&](unsigned thread, const stop_flag&) {
      return (this->*work)(count_ * thread / threads, count_ * (thread + 1) / threads);
    };
    return timed_run(chosen_.threads, 0, share).per_microsecond();
  }

  uint64_t put(size_t first, size_t last) {
    std::string value(chosen_.value_size, 'v');
    for (size_t i = first; i < last; ++i) {
      const Slice key = key_at(input_.as_inserted, i);
      std::memcpy(value.data(), stamp_of(key), stamp_size);
      require(db_->Put(unlogged_, key, value));
    }
    return last - first;
  }

  uint64_t get(size_t first, size_t last) {
    const rocksdb::ReadOptions plain;
    std::string value;
    for (size_t i = first; i < last; ++i) {
      const Slice key = key_at(input_.shuffled, i);
      require(db_->Get(plain, key, &value));
      check_value(key, value);
    }
    return last - first;
  }

  uint64_t iterate(size_t first, size_t last) {
    if (first == last) return 0;
    const auto at = new_iterator();
    at->Seek(in_order(first));
    for (size_t i = first; i < last; ++i, at->Next()) check_item(*at, i);
    return last - first;
  }

  // A tenth of the share is enough, since the skip list searches for each step.
  uint64_t iterate_back(size_t first, size_t last) {
    if (first == last) return 0;
    first += (last - first) / 10 * 9;
    const auto at = new_iterator();
    at->SeekForPrev(in_order(last - 1));
    for (size_t i = last; i > first; --i, at->Prev()) check_item(*at, i - 1);
    return last - first;
  }

  uint64_t seek(size_t first, size_t last) {
    constexpr size_t steps = 10;
    const size_t seeks = (last - first + steps - 1) / steps;
    const auto at = new_iterator();
    rng random(first);
    for (size_t n = 0; n < seeks; ++n) {
      const size_t start = random.below(count_);
      at->Seek(in_order(start));
      for (size_t i = start; i < std::min(start + steps, count_); ++i, at->Next()) {
        check_item(*at, i);
      }
    }
    return seeks;
  }

  // One thread reads all, while another puts the same keys again. Only the reader's steps count.
  double iterate_beside_writer() {
    std::atomic<bool> is_read = false;
    const auto work = [&](unsigned thread, const stop_flag&) -> uint64_t {
      if (thread == 0) {
        const uint64_t steps = iterate(0, count_);
        is_read = true;
        return steps;
      }
      for (size_t i = 0; i < count_ && !is_read; i += 64) put(i, std::min(i + 64, count_));
      return 0;
    };
    return timed_run(2, 0, work).per_microsecond();
  }

  [[nodiscard]] Slice in_order(size_t i) const {
    return key_at(input_.sorted, chosen_.is_reversed ? count_ - 1 - i : i);
  }

  [[nodiscard]] std::unique_ptr<rocksdb::Iterator> new_iterator() const {
    return std::unique_ptr<rocksdb::Iterator>(db_->NewIterator({}));
  }

  void check_value(Slice key, Slice value) const {
    if (value.size() != chosen_.value_size || !value.starts_with({stamp_of(key), stamp_size})) {
      throw error("the value of " + key.ToString() + " is wrong");
    }
  }

  void check_item(const rocksdb::Iterator& at, size_t i) const {
    const Slice key = in_order(i);
    if (!at.Valid() || at.key() != key) throw error("an iterator missed " + key.ToString());
    check_value(key, at.value());
  }

  [[nodiscard]] uint64_t property(const char* name) const {
    uint64_t value = 0;
    if (!db_->GetIntProperty(name, &value)) throw error(std::string("RocksDB has no ") + name);
    return value;
  }

  const trial_input& input_;
  trial_settings chosen_;
  size_t count_;
  rocksdb::WriteOptions unlogged_;
  std::unique_ptr<rocksdb::Env> files_{rocksdb::NewMemEnv(rocksdb::Env::Default())};
  std::unique_ptr<rocksdb::DB> db_;
};

}  // namespace

trial_input::trial_input(uint64_t count) {
  std::vector<uint64_t> keys = ycsb_keys(count);
  as_inserted = spell_all(keys);
  rng random(1);
  for (size_t left = keys.size(); left > 1; --left) {
    std::swap(keys[left - 1], keys[random.below(left)]);
  }
  shuffled = spell_all(keys);
  std::sort(keys.begin(), keys.end());
  sorted = spell_all(keys);
}

trial_result run_trial(const trial_input& input, const trial_settings& chosen) {
  return trial(input, chosen).run();
}

}  // namespace grain::bench
