#pragma once

#include <string>
#include <utility>
#include <vector>

#include "common/faults.hpp"

namespace lissom {

/// What one stage has to say of a result.
struct Remarks {
  std::vector<ResultFinding> findings;
  std::vector<std::string> notes;

  void add(Fault fault, std::string text, std::optional<double> from_s = {},
           std::optional<double> to_s = {}) {
    findings.push_back(finding_of(fault, std::move(text), from_s, to_s));
  }
  void add(const Remarks& more) {
    findings.insert(findings.end(), more.findings.begin(), more.findings.end());
    notes.insert(notes.end(), more.notes.begin(), more.notes.end());
  }
};

}  // namespace lissom
