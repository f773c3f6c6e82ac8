// Two databases, one with grain's memtable and one with the stock skip list, get the same seeded
// operations and must give the same answers.
//
// Each thread has keys of its own, so what it reads does not depend on the others' timing. With
// `is_mingled` they lie among the others' keys, and its iterators pass over those.
#include <doctest/doctest.h>
#include <rocksdb/merge_operator.h>
#include <rocksdb/slice_transform.h>
#include <rocksdb/snapshot.h>

#include <algorithm>
#include <array>
#include <memory>
#include <random>
#include <string>
#include <vector>

#include "tests/clients/rocksdb/comparators.h"
#include "tests/clients/rocksdb/database.h"
#include "tests/support/threads.h"

namespace grain::test {
namespace {

using rocksdb::Slice;
using transcript = std::vector<std::string>;

struct appending final : rocksdb::AssociativeMergeOperator {
  [[nodiscard]] const char* Name() const override { return "appending"; }
  bool Merge(const Slice& /*key*/, const Slice* old, const Slice& operand, std::string* merged,
             rocksdb::Logger* /*log*/) const override {
    *merged = (old != nullptr ? old->ToString() : "") + "+" + operand.ToString();
    return true;
  }
};

struct scenario {
  rocksdb::Options options;
  int threads = 3;
  int steps = 800;          // Of each thread, in each round.
  bool is_mingled = false;  // A key's owner is then its last byte, and not its first.
};

// One thread's operations on one database. It writes down every answer.
class client {
 public:
  client(const database& db, const scenario& plan, int id, unsigned round)
      : db_(db),
        plan_(plan),
        owner_(static_cast<char>('0' + id)),
        random_(round * 16 + static_cast<unsigned>(id)),
        time_(uint64_t{round} * 1'000'000) {}

  transcript run() {
    for (int step = 0; step < plan_.steps; ++step) {
      const unsigned choice = below(1000);
      if (choice < 600) {
        write();
      } else if (choice < 850) {
        get();
      } else if (choice < 880) {
        get_several();
      } else if (choice < 980) {
        walk();
      } else if (choice < 999) {
        take_snapshot();
      } else {
        must(db_->Flush({}));
      }
    }
    return answers_;
  }

 private:
  unsigned below(unsigned bound) { return static_cast<unsigned>(random_() % bound); }
  [[nodiscard]] bool has_time() const { return plan_.options.comparator->timestamp_size() != 0; }

  // Some keys begin others, some have hundreds of versions, and some tie in all that a node holds.
  std::string any_key() {
    constexpr std::array<char, 6> letters = {'\0', 'a', 'A', 'b', '\x80', '\xff'};
    std::string key(below(8) == 0 ? 236 + below(2) * 60 : 0, 'b');
    for (unsigned left = below(6); left > 0; --left) key += letters[below(letters.size())];
    return plan_.is_mingled ? key + owner_ : owner_ + key;
  }

  [[nodiscard]] bool owns(const Slice& key) const {
    return key[plan_.is_mingled ? key.size() - 1 : 0] == owner_;
  }

  void write() {
    const std::string key = any_key();
    const std::string value = std::to_string(below(100'000)) + std::string(below(40), 'v');
    const unsigned choice = below(100);
    if (has_time()) {
      const std::string now = with_timestamps::encode(++time_);
      auto* family = db_->DefaultColumnFamily();
      return must(choice < 80 ? db_->Put({}, family, key, now, value)
                              : db_->Delete({}, family, key, now));
    }
    rocksdb::WriteBatch batch;
    if (choice < 50) {
      must(batch.Put(key, value));
    } else if (choice < 75) {
      must(batch.Merge(key, value));
    } else if (choice < 88) {
      must(batch.Delete(key));
    } else if (choice < 99 || plan_.is_mingled) {
      for (unsigned left = below(12); left > 0; --left) must(batch.Put(any_key(), value));
    } else {
      const std::string other = any_key();
      const bool ascends = plan_.options.comparator->Compare(key, other) < 0;
      must(batch.DeleteRange(ascends ? key : other, ascends ? other : key));
    }
    rocksdb::WriteOptions how;
    how.memtable_insert_hint_per_batch = below(2) == 0;
    must(db_->Write(how, &batch));
  }

  void take_snapshot() {
    snapshots_[below(snapshots_.size())] =
        std::make_unique<rocksdb::ManagedSnapshot>(db_.operator->());
  }

  // Of now, or of a snapshot or an earlier timestamp.
  rocksdb::ReadOptions any_view() {
    rocksdb::ReadOptions how;
    how.total_order_seek = true;
    const auto& kept = snapshots_[below(snapshots_.size())];
    if (below(2) == 0 && kept != nullptr) how.snapshot = kept->snapshot();
    if (has_time()) {
      read_time_ = with_timestamps::encode(time_ - std::min<uint64_t>(time_, below(100)));
      read_time_slice_ = read_time_;
      how.timestamp = &read_time_slice_;
    }
    return how;
  }

  void note(const rocksdb::Status& status, const std::string& value) {
    if (!status.IsNotFound()) must(status);
    answers_.push_back(status.ok() ? value : "absent");
  }

  void get() {
    const rocksdb::ReadOptions how = any_view();
    std::string value;
    note(db_->Get(how, any_key(), &value), value);
  }

  void get_several() {
    const std::array<std::string, 3> keys = {any_key(), any_key(), any_key()};
    std::vector<std::string> values;
    const auto results = db_->MultiGet(any_view(), {keys[0], keys[1], keys[2]}, &values);
    for (size_t i = 0; i < keys.size(); ++i) note(results[i], values[i]);
  }

  // Every kind of seek, then steps with turns among them, and with writes that it must not see.
  void walk() {
    const auto at = db_.iterator(any_view());
    const unsigned start = below(plan_.is_mingled ? 4 : 2);
    bool forwards = start % 2 == 0;
    if (start == 0) at->Seek(any_key());
    if (start == 1) at->SeekForPrev(any_key());
    if (start == 2) at->SeekToFirst();
    if (start == 3) at->SeekToLast();
    const auto step = [&] { forwards ? at->Next() : at->Prev(); };
    for (unsigned left = below(40); left > 0; --left) {
      while (plan_.is_mingled && at->Valid() && !owns(at->key())) step();
      if (!at->Valid() || !owns(at->key())) break;
      answers_.push_back(folded(at->key()) + "=" + at->value().ToString());
      if (below(8) == 0) forwards = !forwards;
      if (below(16) == 0) write();
      step();
    }
    must(at->status());
    answers_.emplace_back("end");
  }

  // Which of two equal keys an iterator shows depends on what has been compacted.
  [[nodiscard]] std::string folded(const Slice& key) const {
    std::string text = key.ToString();
    if (plan_.options.comparator->Equal("a1234567", "A1234567")) {
      std::replace(text.begin(), text.end(), 'A', 'a');
    }
    return text;
  }

  const database& db_;
  const scenario& plan_;
  char owner_;
  std::mt19937 random_;
  uint64_t time_;
  std::string read_time_;
  Slice read_time_slice_;
  std::array<std::unique_ptr<rocksdb::ManagedSnapshot>, 3> snapshots_;
  transcript answers_;
};

std::vector<transcript> play(const database& db, const scenario& plan, unsigned round) {
  std::vector<transcript> all(static_cast<size_t>(plan.threads));
  run_threads(plan.threads,
              [&](int id) { all[static_cast<size_t>(id)] = client(db, plan, id, round).run(); });
  return all;
}

void compare(scenario plan) {
  plan.options.write_buffer_size = 256 << 10;
  plan.options.merge_operator = std::make_shared<appending>();
  plan.options.avoid_flush_during_recovery = true;
  database stock(plan.options);
  database ours(with_grain(plan.options));
  for (unsigned round = 1; round <= 3; ++round) {
    CAPTURE(round);
    const std::vector<transcript> expected = play(stock, plan, round);
    const std::vector<transcript> found = play(ours, plan, round);
    for (size_t id = 0; id < expected.size(); ++id) {
      CAPTURE(id);
      REQUIRE(expected[id].size() > static_cast<size_t>(plan.steps) / 2);
      const auto [wanted, given] = std::ranges::mismatch(expected[id], found[id]);
      if (wanted != expected[id].end() && given != found[id].end()) REQUIRE(*wanted == *given);
      REQUIRE(expected[id].size() == found[id].size());
    }
    stock.reopen();
    ours.reopen();
  }
  CHECK(ours.property("live-sst-files-size") > 0);
}

void compare_both_ways(const rocksdb::Comparator* order) {
  for (const bool is_mingled : {false, true}) {
    CAPTURE(is_mingled);
    scenario plan;
    plan.options.comparator = order;
    plan.is_mingled = is_mingled;
    compare(plan);
  }
}

TEST_CASE("the default comparator") { compare_both_ways(rocksdb::BytewiseComparator()); }

TEST_CASE("the reverse comparator") { compare_both_ways(rocksdb::ReverseBytewiseComparator()); }

TEST_CASE("a comparator under which different bytes are equal") {
  const ignoring_case order;
  compare_both_ways(&order);
}

TEST_CASE("a comparator with timestamps") {
  const with_timestamps order;
  compare_both_ways(&order);
}

TEST_CASE("prefix filters, insertion hints and merging while writing") {
  scenario plan;
  plan.options.allow_concurrent_memtable_write = false;
  plan.options.prefix_extractor.reset(rocksdb::NewCappedPrefixTransform(2));
  plan.options.memtable_insert_with_hint_prefix_extractor = plan.options.prefix_extractor;
  plan.options.memtable_prefix_bloom_size_ratio = 0.05;
  plan.options.max_successive_merges = 2;
  plan.is_mingled = true;  // So no range is deleted, which with hints aborts the stock skip list.
  compare(plan);
}

TEST_CASE("pipelined writes") {
  scenario plan;
  plan.options.enable_pipelined_write = true;
  plan.is_mingled = true;
  compare(plan);
}

}  // namespace
}  // namespace grain::test
