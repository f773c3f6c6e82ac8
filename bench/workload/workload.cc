#include "bench/workload/workload.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <cstdio>

#include "bench/support/error.h"

namespace grain::bench {
namespace {

constexpr std::string_view blanks = " \t\r\n";
constexpr std::string_view distribution_names[] = {"uniform", "zipfian", "ascending",
                                                   "partitioned"};

// Each thread keeps so many keys at hand.
constexpr uint64_t most_batch_keys = 1'000'000;

[[noreturn]] void refuse(std::string_view notation, const std::string& cause) {
  throw error("workload '" + std::string(notation) + "': " + cause);
}

std::string show(double percent) {
  char text[32];
  std::snprintf(text, sizeof text, "%.10g", percent);
  return text;
}

template <class T>
bool read_all(std::string_view text, T& number) {
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), number);
  return failure == std::errc() && end == text.data() + text.size();
}

struct term {
  char letter = 0;
  double percent = 0;
  uint64_t width = 0;
};

term parse_term(std::string_view notation, std::string_view text) {
  const std::string quoted = std::string("'").append(text) + "'";
  if (text.size() < 2 || text[1] != ':' ||
      std::string_view("wierqunbt").find(text[0]) == text.npos) {
    refuse(notation, quoted +
                         " is none of w:N, r:N, q:N-WIDTH, u:N-WIDTH, n:N-ITEMS, b:N-KEYS, "
                         "t:N-KEYS, i:N and e:N");
  }
  term result{text[0]};
  std::string_view percent = text.substr(2);
  if (std::string_view("qunbt").find(result.letter) != text.npos) {
    const size_t dash = percent.rfind('-');
    if (dash == text.npos || !read_all(percent.substr(dash + 1), result.width) ||
        result.width == 0) {
      refuse(notation, quoted + " needs a width of 1 or more, as in " + result.letter + ":25-1000");
    }
    if ((result.letter == 'b' || result.letter == 't') && result.width > most_batch_keys) {
      refuse(notation, quoted + " has more than " + std::to_string(most_batch_keys) + " keys");
    }
    percent = percent.substr(0, dash);
  }
  if (percent.ends_with('%')) percent.remove_suffix(1);  // as the papers print it
  if (!read_all(percent, result.percent) || !(result.percent >= 0 && result.percent <= 100)) {
    refuse(notation, quoted + " needs a percentage from 0 to 100");
  }
  return result;
}

void add_term(mix& operations, const term& added) {
  switch (added.letter) {
    case 'w':
      operations.insert += added.percent / 2;
      operations.erase += added.percent / 2;
      break;
    case 'i':
      operations.insert += added.percent;
      break;
    case 'e':
      operations.erase += added.percent;
      break;
    case 'r':
      operations.find = added.percent;
      break;
    case 'q':
      operations.scan = added.percent;
      operations.scan_width = added.width;
      break;
    case 'n':
      operations.next = added.percent;
      operations.next_items = added.width;
      break;
    case 'b':
      operations.bulk = added.percent;
      operations.bulk_keys = added.width;
      break;
    case 't':
      operations.transact = added.percent;
      operations.transact_keys = added.width;
      break;
    default:
      operations.update = added.percent;
      operations.update_width = added.width;
  }
}

workload ycsb(const char* name, ycsb_mix operations) {
  return {.name = name,
          .operations = {},
          .set = key_set::ycsb,
          .order = distribution::zipfian,
          .ycsb = operations};
}

bool same_but_for_case(std::string_view a, std::string_view b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](unsigned char x, unsigned char y) {
    return std::tolower(x) == std::tolower(y);
  });
}

}  // namespace

mix parse_mix(std::string_view notation) {
  mix operations;
  std::string seen;
  double total = 0;
  for (size_t at = notation.find_first_not_of(blanks); at != notation.npos;) {
    const size_t end = notation.find_first_of(blanks, at);
    const term next = parse_term(notation, notation.substr(at, end - at));
    if (seen.find(next.letter) != seen.npos) {
      refuse(notation, std::string(1, next.letter) + " is given twice");
    }
    seen += next.letter;
    total += next.percent;
    add_term(operations, next);
    at = notation.find_first_not_of(blanks, end);
  }
  if (seen.empty()) refuse(notation, "it is empty");
  if (std::abs(total - 100) > 1e-6) {
    refuse(notation, "the percentages add up to " + show(total) + ", not 100");
  }
  return operations;
}

std::string to_string(const mix& operations) {
  std::string text;
  const auto add = [&](char letter, double percent, uint64_t width = 0) {
    if (percent == 0) return;
    if (!text.empty()) text += ' ';
    text += std::string{letter, ':'} + show(percent);
    if (width != 0) text += '-' + std::to_string(width);
  };
  const double paired = std::min(operations.insert, operations.erase);
  add('w', 2 * paired);
  add('i', operations.insert - paired);
  add('e', operations.erase - paired);
  add('r', operations.find);
  add('q', operations.scan, operations.scan_width);
  add('u', operations.update, operations.update_width);
  add('n', operations.next, operations.next_items);
  add('b', operations.bulk, operations.bulk_keys);
  add('t', operations.transact, operations.transact_keys);
  return text;
}

distribution parse_distribution(std::string_view name) {
  for (size_t i = 0; i < std::size(distribution_names); ++i) {
    if (name == distribution_names[i]) return static_cast<distribution>(i);
  }
  throw error("distribution '" + std::string(name) +
              "' is none of uniform, zipfian, ascending and partitioned");
}

std::string to_string(distribution order) {
  return std::string(distribution_names[static_cast<size_t>(order)]);
}

bool workload::steady() const {
  return ycsb ? ycsb->insert == 0 : operations.insert == operations.erase;
}

std::string describe_mix(const workload& load) {
  if (!load.ycsb) return to_string(load.operations);
  std::string text;
  const auto add = [&](const char* name, unsigned percent) {
    if (percent == 0) return;
    if (!text.empty()) text += ' ';
    text += name + std::to_string(percent);
  };
  add("read:", load.ycsb->read);
  add("scan:", load.ycsb->scan);
  add("update:", load.ycsb->update);
  add("insert:", load.ycsb->insert);
  add("read-modify-write:", load.ycsb->read_modify_write);
  return text;
}

std::string describe_distribution(const workload& load) {
  return load.ycsb && load.ycsb->latest ? "latest" : to_string(load.order);
}

const std::vector<workload>& standard_workloads() {
  static const std::vector<workload> all = {
      {"A", parse_mix("w:50 r:50")},
      {"B", parse_mix("w:20 r:80")},
      {"C", parse_mix("w:1 r:99")},
      {"D", parse_mix("w:20 r:55 q:25-10")},
      {"E", parse_mix("w:20 r:55 q:25-1000")},
      {"F", parse_mix("w:20 r:55 q:25-100000")},
      {"G", parse_mix("w:50 r:50"), 10'000'000},
      {"H", parse_mix("w:100"), 200},
      {"R", parse_mix("r:100")},
      {"S", parse_mix("w:20 r:80"), 350'000, key_set::generated},
  };
  return all;
}

const std::vector<workload>& ycsb_workloads() {
  static const std::vector<workload> all = {
      ycsb("ycsb-a", {.read = 50, .update = 50}),
      ycsb("ycsb-b", {.read = 95, .update = 5}),
      ycsb("ycsb-c", {.read = 100}),
      ycsb("ycsb-d", {.read = 95, .insert = 5, .latest = true}),
      ycsb("ycsb-e", {.insert = 5, .scan = 95}),
      ycsb("ycsb-f", {.read = 50, .read_modify_write = 50}),
  };
  return all;
}

const std::vector<workload>& multi_key_workloads() {
  static const std::vector<workload> all = {
      {"range-10", parse_mix("w:3 r:27 q:50-10 u:20-10")},
      {"range-1000", parse_mix("w:3 r:27 q:50-1000 u:20-1000")},
      {"range-100000", parse_mix("w:3 r:27 q:50-100000 u:20-100000")},
      {"bulk", parse_mix("w:10 r:70 b:20-100")},
      {"transact", parse_mix("w:10 r:70 t:20-8")},
  };
  return all;
}

workload parse_workload(std::string_view text) {
  if (text.find(':') != text.npos) {
    const mix operations = parse_mix(text);
    return {to_string(operations), operations};
  }
  if (same_but_for_case(text, "N")) return {"N", parse_mix("n:100-100")};
  for (const auto* family : {&standard_workloads(), &ycsb_workloads(), &multi_key_workloads()}) {
    for (const workload& named : *family) {
      if (same_but_for_case(text, named.name)) return named;
    }
  }
  refuse(text,
         "give one of A to H, N, R, S, ycsb-a to ycsb-f, range-10, range-1000, range-100000, bulk "
         "and transact, or a mix such as 'w:20 r:80'");
}

}  // namespace grain::bench
