#pragma once

#include <optional>
#include <string>
#include <vector>

#include "recording/io/byte_source.hpp"
#include "recording/libraries/library_process.hpp"
#include "recording/points/point_table.hpp"

namespace lissom {

/// Reads scan files of any format. Each call throws Malformed for a file that cannot be read, and
/// Error if the library for its format is missing.
class ScanLoader {
 public:
  /// The table is valid until the next call. `part` numbers the scans of an E57 file.
  PointTable load(const Path& file, std::size_t part);
  /// When each scan of an E57 file was started, or NaN.
  std::vector<double> starts_in_e57_s(const Path& file);

 private:
  LibraryProcess& ask(const LibraryFormat& format, Bytes request, const Path& file);

  std::optional<InputFile> file_;
  std::optional<LibraryProcess> process_;
  const LibraryFormat* format_ = nullptr;  // Of that process.
  std::string scratch_;
};

}  // namespace lissom
