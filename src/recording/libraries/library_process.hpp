#pragma once

#include <sys/types.h>

#include <optional>
#include <span>
#include <string>

#include "recording/io/bytes.hpp"
#include "recording/io/folders.hpp"

namespace lissom {

/// A format that a library in Python reads, through a script in scripts/.
struct LibraryFormat {
  std::string_view name;
  std::string_view script;
  std::string_view packages;  ///< As pip names them.
  std::string_view extra;     ///< Of Lissom's own package.
};

struct LibraryScript {
  std::string_view name;
  std::string_view source;
};

/// All those in scripts/, which the build puts into the program.
std::span<const LibraryScript> library_scripts();

/// Lissom's Python package names its own interpreter, before any recording is opened.
void prefer_python(std::string interpreter);

struct LibraryReply {
  char kind = 0;
  std::string bytes;
};

/// Runs a format's script in a process of its own, so that no damaged file can crash or hang this
/// one. scripts/lissom_channel.py is the other end.
class LibraryProcess {
 public:
  /// Throws Error, which names `input`, if no Python has the library.
  LibraryProcess(const LibraryFormat& format, const Path& input);
  ~LibraryProcess() { stop(); }
  LibraryProcess(const LibraryProcess&) = delete;
  LibraryProcess& operator=(const LibraryProcess&) = delete;

  void send(Bytes bytes) const;
  /// Throws Malformed if the script reports damage, or if it has died.
  LibraryReply receive();
  [[nodiscard]] bool is_running() const { return child_ > 0; }

 private:
  /// Returns why it could not be started, or nothing.
  std::string start(const std::string& interpreter, std::string_view script);
  bool read_into(std::string& bytes) const;
  void stop();

  pid_t child_ = 0;
  int socket_ = -1;
};

}  // namespace lissom
