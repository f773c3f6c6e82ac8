#include "tests/support/maps/operation.h"

#include <array>

namespace grain::test {

namespace {

// Each with the arguments that it uses: key, hi, value, expected.
constexpr std::array<const char*, verb_count> signatures{"insert:kv",
                                                         "insert_or_assign:kv",
                                                         "upsert:kv",
                                                         "insert_bulk:",
                                                         "transact:",
                                                         "update:kv",
                                                         "compare_exchange:kev",
                                                         "erase:k",
                                                         "extract:k",
                                                         "pop_first:",
                                                         "pop_last:",
                                                         "update_range:khv",
                                                         "erase_range:kh",
                                                         "erase_bulk:",
                                                         "clear:",
                                                         "scan:kh",
                                                         "scan_reverse:kh",
                                                         "scan_from:k",
                                                         "scan_reverse_from:k",
                                                         "for_each:",
                                                         "for_each_reverse:",
                                                         "find:k",
                                                         "contains:k",
                                                         "first:",
                                                         "last:",
                                                         "ceiling:k",
                                                         "floor:k",
                                                         "next:k",
                                                         "prev:k",
                                                         "empty:",
                                                         "size:",
                                                         "check:",
                                                         "insert_moved:kv",
                                                         "assign_moved:kv",
                                                         "emplace:kv",
                                                         "erase_if:ke",
                                                         "visit:k",
                                                         "find_many:",
                                                         "estimate_count:kh",
                                                         "reclaim:"};

void append(std::string& text, const char* before, uint64_t number) {
  text.append(before).append(std::to_string(number));
}

void append(std::string& text, const std::vector<item>& items) {
  constexpr size_t shown = 40;
  for (size_t i = 0; i < items.size() && i < shown; ++i) {
    append(text, " ", items[i].key);
    append(text, "=", items[i].value);
  }
  if (items.size() > shown) text += " ...";
}

}  // namespace

verb form_of(verb what, verb_set verbs, uint64_t pick) {
  std::array<verb, verb_count> forms{what};
  size_t count = 1;
  for (int bit = plain_verb_count; bit < verb_count; ++bit) {
    if (plain(verb(bit)) == what && has(verbs, verb(bit))) forms[count++] = verb(bit);
  }
  return forms[size_t(pick % count)];
}

std::string to_string(const map_operation& operation) {
  std::string text;
  append(text, "[", operation.invoked);
  if (!operation.is_pending()) append(text, "..", operation.returned);
  append(text, "] T", operation.thread);

  const std::string signature = signatures[size_t(operation.what)];
  const size_t colon = signature.find(':');
  text.append(" ").append(signature, 0, colon);
  for (const char argument : signature.substr(colon + 1)) {
    if (argument == 'k' || argument == 'h') {
      append(text, " ", argument == 'k' ? operation.key : operation.hi);
    } else {
      append(text, " ", argument == 'v' ? operation.value : operation.expected);
    }
  }
  append(text, operation.items);
  if (operation.limit != SIZE_MAX) append(text, " stopping at ", operation.limit);
  if (operation.is_pending()) return text + " never returned";

  constexpr std::array outcomes{"ok", "exists", "not_found", "mismatch", "no_memory"};
  text.append(" -> ").append(outcomes[size_t(operation.result.status)]);
  if (operation.result.count != 0) append(text, " count ", operation.result.count);
  append(text, operation.result.seen);
  return text;
}

}  // namespace grain::test
