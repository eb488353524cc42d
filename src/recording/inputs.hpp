#pragma once

#include <variant>
#include <vector>

#include "recording/libraries/library_source.hpp"
#include "recording/scans/scan_set.hpp"

namespace lissom {

struct BagFiles {
  std::vector<Path> files;
};

using RecognisedInput = std::variant<BagFiles, ScanSet, LibraryFiles>;

/// Finds what the paths that a user named are. Throws Error for what cannot be read, saying what
/// it is instead.
RecognisedInput recognise_inputs(const std::vector<Path>& inputs);

}  // namespace lissom
