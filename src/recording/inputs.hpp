#pragma once

#include <variant>
#include <vector>

#include "recording/scans/scan_set.hpp"

namespace lissom {

struct BagFiles {
  std::vector<Path> files;
};

/// Finds what the paths that a user named are. Throws Error for what cannot be read, saying what
/// it is instead.
std::variant<BagFiles, ScanSet> recognise_inputs(const std::vector<Path>& inputs);

}  // namespace lissom
