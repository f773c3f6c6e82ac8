#include "bench/workload/words.h"

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <string_view>

#include "bench/support/error.h"
#include "bench/support/random.h"

namespace grain::bench {
namespace {

using namespace std::string_view_literals;

[[noreturn]] void refuse(const std::string& path, const std::string& cause) {
  throw error("key file '" + path + "': " + cause);
}

// The encoding that the text's byte-order mark names, unless that is UTF-8.
const char* wide_encoding(std::string_view text) {
  if (text.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (text.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (text.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (text.starts_with("\xFE\xFF")) return "UTF-16BE";
  return nullptr;
}

void refuse_nul(const std::string& path, std::string_view text) {
  if (text.find('\0') == std::string_view::npos) return;
  refuse(path, "it has NUL bytes, so it is binary, or UTF-16 with no byte-order mark; use UTF-8");
}

std::string to_utf8(const std::string& path, std::string text, const std::string& encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    refuse(path, "it is " + encoding + ", which this system cannot decode; use UTF-8");
  }
  std::string decoded(text.size() * 2, '\0');
  char* in = text.data();
  char* out = decoded.data();
  size_t in_left = text.size();
  size_t out_left = decoded.size();
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0) {
    refuse(path, "invalid " + encoding + " at byte " + std::to_string(text.size() - in_left));
  }
  decoded.resize(decoded.size() - out_left);
  refuse_nul(path, decoded);
  return decoded;
}

std::string read_text(const std::string& path) {
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) refuse(path, std::strerror(errno));
  std::string text;
  char block[1 << 16];
  while (const size_t size = std::fread(block, 1, sizeof block, file.get())) {
    text.append(block, size);
    if (wide_encoding(text) == nullptr) refuse_nul(path, {block, size});
  }
  if (std::ferror(file.get()) != 0) refuse(path, std::strerror(errno));
  const char* encoding = wide_encoding(text);
  return encoding != nullptr ? to_utf8(path, std::move(text), encoding) : text;
}

void sort_and_drop_repeats(word_list& words) {
  std::sort(words.begin(), words.end());
  words.erase(std::unique(words.begin(), words.end()), words.end());
}

// Favours the early choices.
template <size_t Count>
const char* pick(rng& random, const char* const (&choices)[Count]) {
  return choices[std::min(random.below(Count), random.below(Count))];
}

void add_family(rng& random, word_list& words) {
  static constexpr const char* onsets[] = {"s", "c", "p",  "m", "t",  "r",  "d",  "b", "l",
                                           "n", "h", "st", "f", "tr", "g",  "ch", "v", "pr",
                                           "w", "k", "sh", "j", "br", "qu", "z"};
  static constexpr const char* vowels[] = {"e", "a", "i", "o", "u", "ea", "y", "ou"};
  static constexpr const char* codas[] = {"n", "r", "t", "l", "s", "m", "d", "ck", "nt", "x"};
  static constexpr const char* endings[] = {"",   "s",  "'s",    "ed",  "ing",
                                            "er", "ly", "ation", "ness"};
  std::string stem;
  for (uint64_t left = 2 + random.below(2); left > 0; --left) {
    stem += pick(random, onsets);
    stem += pick(random, vowels);
  }
  stem += pick(random, codas);
  for (uint64_t left = 1 + random.below(5); left > 0; --left) {
    words.push_back(stem + pick(random, endings));
  }
}

}  // namespace

word_list read_key_file(const std::string& path) {
  constexpr std::string_view mark = "\xEF\xBB\xBF";
  const std::string text = read_text(path);
  word_list words;
  for (size_t at = 0; at < text.size();) {
    const size_t end = std::min(text.find_first_of("\r\n", at), text.size());
    std::string_view line = std::string_view(text).substr(at, end - at);
    while (line.starts_with(mark)) line.remove_prefix(mark.size());  // joined files have several
    if (line.find_first_not_of(" \t") != std::string_view::npos) words.emplace_back(line);
    at = end + 1;
  }
  if (words.empty()) refuse(path, "it has no keys");
  sort_and_drop_repeats(words);
  return words;
}

word_list generate_words(uint64_t count) {
  rng random(count);
  word_list words;
  while (words.size() < count) {
    const uint64_t goal = count + count / 2;  // some will be repeats
    while (words.size() < goal) add_family(random, words);
    sort_and_drop_repeats(words);
  }
  return sample_words(words, count);
}

word_list sample_words(const word_list& words, uint64_t count) {
  word_list sample;
  sample.reserve(count);
  for (__uint128_t i = 0; i < count; ++i) {
    sample.push_back(words[static_cast<size_t>(i * words.size() / count)]);
  }
  return sample;
}

}  // namespace grain::bench
