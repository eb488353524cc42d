#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "recording/warnings.hpp"

namespace lissom::live {

/// Tells the user of trouble while it can still be mended, and keeps it for the report.
class Notices {
 public:
  explicit Notices(std::function<void(const std::string&)> show) : show_(std::move(show)) {}

  /// For what is of no interest afterwards.
  void show_only(const std::string& text) const { show_(text); }
  /// Shown each time, and counted.
  void tell(const std::string& text) {
    show_(text + '.');
    told_.count(Fault::kLiveTrouble, text + ". Times");
  }
  /// Each of these is shown once, by show_new().
  Warnings& warnings() { return warnings_; }
  void show_new() {
    const std::vector<std::string> lines = warnings_.lines();
    for (; shown_ < lines.size(); ++shown_) show_(lines[shown_]);
  }

  /// What tell() was given.
  [[nodiscard]] std::vector<ResultFinding> told() const { return told_.findings(); }

 private:
  std::function<void(const std::string&)> show_;
  Warnings told_;
  Warnings warnings_;
  std::size_t shown_ = 0;
};

}  // namespace lissom::live
