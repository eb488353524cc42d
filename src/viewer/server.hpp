#pragma once

#include <filesystem>
#include <memory>
#include <string>

namespace lissom::viewer {

/// Serves the viewer and one result to browsers on this machine, for as long as it lives.
class Server {
 public:
  enum class Kind { kFinished, kGrowing };

  /// Takes a result folder or a saved map. One that grows is a file that need not exist yet, and
  /// that is replaced now and then. Port 0 stands for any that is free. Throws Error.
  Server(const std::filesystem::path& result, int port, Kind kind = Kind::kFinished);
  ~Server();
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  [[nodiscard]] std::string address() const;

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

}  // namespace lissom::viewer
