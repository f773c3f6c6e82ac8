// Sets of strings that are hard on nodes which store keys by their prefixes.
#pragma once

#include <random>
#include <string>
#include <vector>

namespace grain::test {

inline constexpr int hard_string_kinds = 6;

inline std::vector<std::string> hard_strings(int kind, size_t count) {
  std::mt19937_64 random(kind);
  const auto text = [&](size_t size, std::string_view letters) {
    std::string made;
    while (made.size() < size) made += letters[random() % letters.size()];
    return made;
  };
  const std::string_view extremes("\0\xff\x01", 3);
  std::vector<std::string> keys{""};
  while (keys.size() < count) {
    const std::string& earlier = keys[random() % keys.size()];
    switch (kind == hard_string_kinds - 1 ? static_cast<int>(random() % kind) : kind) {
      case 0:  // Runs of the least and the greatest byte, which tie with padding.
        keys.push_back(text(random() % 14, extremes));
        break;
      case 1:  // Prefixes and extensions of each other.
        keys.push_back(earlier.substr(0, earlier.size() - random() % (earlier.size() / 8 + 1)) +
                       text(random() % 60, "ab"));
        break;
      case 2:  // Around the most bytes that a node keeps of a key.
        keys.push_back(std::string(230, 'x') + text(random() % 16, extremes));
        break;
      case 3:  // Longer than a node, and alike until the end.
        keys.push_back(std::string(size_t{3000} << random() % 2, 'y') + text(8, "abcd"));
        break;
      default:  // Clusters that share much, with gaps between them.
        keys.push_back(std::string(200, static_cast<char>('a' + random() % 9)) + text(5, "01234"));
    }
  }
  return keys;
}

}  // namespace grain::test
