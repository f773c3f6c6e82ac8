// The URLs of a made-up web site.
#pragma once

#include <string>

#include "bench/support/random.h"
#include "bench/workload/distribution.h"
#include "bench/workload/words.h"

namespace grain::bench {

// One host has 12 sections, and they have 400 directories in all, whose sizes follow Zipf's law.
class web_site {
 public:
  web_site();

  // 40 to 80 bytes: a directory, and then two or three words or 8 to 12 digits.
  std::string url(rng& random) const;

 private:
  const std::string& word(rng& random) const;
  void add_words(rng& random, std::string& text) const;

  word_list vocabulary_;
  word_list directories_;  // each from the scheme to its last slash, the largest first
  zipfian sizes_;
};

}  // namespace grain::bench
