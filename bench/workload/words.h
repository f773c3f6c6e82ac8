// Sources of string keys. Each returns them sorted and distinct.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace grain::bench {

using word_list = std::vector<std::string>;

// One key a line, compared as bytes. Byte-order marks, the kind of line end, blank lines and
// repeats change nothing; UTF-16 and UTF-32 with a mark become UTF-8. Throws `error`.
word_list read_key_file(const std::string& path);

// Made-up words that, like a dictionary's, come in families with a common stem and average about
// nine letters. They are the same on every call.
word_list generate_words(uint64_t count);

// `count` of the words, evenly spaced. There must be that many.
word_list sample_words(const word_list& words, uint64_t count);

}  // namespace grain::bench
