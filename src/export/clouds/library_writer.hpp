#pragma once

#include "output/output_file.hpp"
#include "recording/libraries/library_process.hpp"

namespace lissom::exports {

/// Has a library in Python write to a file. One request is worked on while the next is prepared.
class LibraryWriter {
 public:
  /// Throws Error if no Python has the library.
  LibraryWriter(const LibraryFormat& format, OutputFile& file);

  /// These throw Error if the library fails, at the latest in wait().
  void request(std::string_view function, std::string_view bytes);
  /// For the answer to the last request.
  std::string wait();

 private:
  OutputFile& file_;
  LibraryProcess process_;
  bool is_asked_ = false;
};

}  // namespace lissom::exports
