#pragma once

#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/faults.hpp"

namespace lissom {

/// The repairs and guesses made so far, each once, in the order in which they first came up.
class Warnings {
 public:
  void add(Fault fault, std::string_view text);
  /// Adds to the total that is shown after the text: "Skipped damaged messages: 3".
  void count(Fault fault, std::string_view text, std::int64_t times = 1);
  void add(const ResultFinding& finding);
  /// For what was chosen, and needs no action.
  void note(std::string text);
  /// Takes over all of another's, with their totals as they stand.
  void add(const Warnings& other);

  [[nodiscard]] std::vector<ResultFinding> findings() const;
  [[nodiscard]] std::vector<std::string> lines() const { return texts_of(findings()); }
  /// What count() has added up for this text.
  [[nodiscard]] std::int64_t total(std::string_view text) const;
  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

  /// The least and the greatest range in the sweeps that had none within the limits.
  std::pair<double, double> dropped_ranges_m{HUGE_VAL, 0};

 private:
  struct Entry {
    ResultFinding finding;
    std::int64_t total = 0;
  };
  Entry* find(std::string_view text);

  std::vector<Entry> entries_;
  std::vector<std::string> notes_;
};

/// Several stages drop "sweeps", "IMU samples" or "images" for this, and share one count.
std::string dropped_for_their_stamps(std::string_view plural);

}  // namespace lissom
