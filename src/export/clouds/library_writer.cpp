#include "export/clouds/library_writer.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/error.hpp"

namespace lissom::exports {

LibraryWriter::LibraryWriter(const LibraryFormat& format, OutputFile& file)
    : file_(file), process_(format, file.final_path()) {}

void LibraryWriter::request(std::string_view function, std::string_view bytes) {
  wait();
  file_.flush();
  for (const std::string_view word : {function, std::string_view(file_.path().native()), bytes})
    process_.send(word);
  is_asked_ = true;
}

std::string LibraryWriter::wait() {
  try {
    return std::exchange(is_asked_, false) ? process_.receive().bytes : "";
  } catch (const Malformed& cause) {
    throw Error(fmt::format(
        "cannot write {}: {}. If the disk is full, free some space or choose another with -o.",
        file_.final_path().string(), cause.what()));
  }
}

}  // namespace lissom::exports
