#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace grain::bench {

// The middle sample, or the mean of the middle two. There must be at least one.
inline double median(std::vector<double> samples) {
  std::sort(samples.begin(), samples.end());
  const size_t count = samples.size();
  return (samples.at((count - 1) / 2) + samples.at(count / 2)) / 2;
}

}  // namespace grain::bench
