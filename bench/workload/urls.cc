#include "bench/workload/urls.h"

#include <algorithm>
#include <iterator>

namespace grain::bench {
namespace {

constexpr const char* host = "https://www.example.com/";
constexpr const char* sections[] = {"articles", "blog",   "catalog", "docs",     "events",  "forum",
                                    "help",     "images", "news",    "products", "reviews", "wiki"};
constexpr size_t directory_count = 400;
constexpr size_t shortest_url = 40;
constexpr size_t longest_url = 80;

void add_digits(rng& random, std::string& text) {
  for (uint64_t left = 8 + random.below(5); left > 0; --left) {
    text += static_cast<char>('0' + random.below(10));
  }
}

}  // namespace

web_site::web_site() : vocabulary_(generate_words(10'000)), sizes_(directory_count, 1) {
  std::erase_if(vocabulary_, [](const std::string& text) { return text.ends_with("'s"); });
  rng random(directory_count);
  while (directories_.size() < directory_count) {
    std::string path = host;
    path.append(sections[directories_.size() % std::size(sections)]).append("/");
    path.append(word(random)).append("/");
    if (std::count(directories_.begin(), directories_.end(), path) == 0) {
      directories_.push_back(path);
    }
  }
}

std::string web_site::url(rng& random) const {
  const std::string& directory = directories_[sizes_.rank(random) - 1];
  const bool numbered = random.below(2) == 0;
  std::string text;
  text.reserve(longest_url);
  do {
    text = directory;
    if (numbered) {
      add_digits(random, text);
    } else {
      add_words(random, text);
    }
  } while (text.size() < shortest_url || text.size() > longest_url);
  return {text.data(), text.size()};  // with no spare capacity
}

const std::string& web_site::word(rng& random) const {
  return vocabulary_[random.below(vocabulary_.size())];
}

void web_site::add_words(rng& random, std::string& text) const {
  text += word(random);
  for (uint64_t left = 1 + random.below(2); left > 0; --left) text.append("-").append(word(random));
}

}  // namespace grain::bench
