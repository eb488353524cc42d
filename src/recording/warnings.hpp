#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lissom {

/// The repairs and guesses made so far, each once, in the order in which they first came up.
class Warnings {
 public:
  void add(std::string_view text);
  /// Adds to the total that is shown after the text: "Skipped damaged messages: 3".
  void count(std::string_view text, std::int64_t times = 1);

  [[nodiscard]] std::vector<std::string> lines() const;

 private:
  struct Entry {
    std::string text;
    std::int64_t total = 0;
  };
  Entry& entry(std::string_view text);

  std::vector<Entry> entries_;
};

/// Several stages drop "sweeps", "IMU samples" or "images" for this, and share one count.
std::string dropped_for_their_stamps(std::string_view plural);

}  // namespace lissom
