#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace lissom {

/// The value that `share` of the others lie below. There must be at least one, and no NaN.
template <typename Value>
Value quantile(std::vector<Value> values, double share) {
  const auto rank = static_cast<std::size_t>(share * static_cast<double>(values.size()));
  const auto place =
      values.begin() + static_cast<std::ptrdiff_t>(std::min(rank, values.size() - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

template <typename Value>
Value median(std::vector<Value> values) {
  return quantile(std::move(values), 0.5);
}

/// The median of the forward steps from one value to the next, or 0 if there is none.
template <typename Value>
Value median_step(const std::vector<Value>& values) {
  std::vector<Value> steps;
  for (std::size_t i = 1; i < values.size(); ++i) {
    if (values[i] > values[i - 1]) steps.push_back(values[i] - values[i - 1]);
  }
  return steps.empty() ? Value{} : median(std::move(steps));
}

}  // namespace lissom
