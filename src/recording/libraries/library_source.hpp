#pragma once

#include <memory>
#include <vector>

#include "recording/libraries/library_process.hpp"
#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

constexpr LibraryFormat kMandeye{"a Mandeye recording", "lissom_mandeye", "laspy and lazrs", "laz"};
constexpr LibraryFormat kOsf{"an Ouster OSF file", "lissom_osf", "ouster-sdk", "ouster"};

/// The pieces of a recording that a library reads as a whole.
struct LibraryFiles {
  const LibraryFormat* format = nullptr;
  std::vector<Path> files;
};

std::unique_ptr<Source> open_with_library(const LibraryFiles& input, const Settings& settings);

}  // namespace lissom
