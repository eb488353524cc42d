#pragma once

#include "export/clouds/las_layout.hpp"
#include "export/clouds/library_writer.hpp"

namespace lissom::exports {

/// Appends packed points to a file, compressed by lazrs.
class LazStream {
 public:
  /// Chunks are of one size, or else those that add() is given.
  LazStream(OutputFile& file, const LasLayout& layout, bool has_own_chunks, const Job& job);

  /// For the header, which must be written before the first point.
  [[nodiscard]] const LasLayout::Record& record() const { return record_; }

  void add(std::string_view points);
  /// Returns the bytes that each chunk took.
  std::vector<std::uint64_t> finish();

 private:
  void send();

  LibraryWriter library_;
  LasLayout::Record record_;
  std::size_t batch_bytes_;
  std::string waiting_;
};

}  // namespace lissom::exports
