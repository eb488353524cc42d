#pragma once

#include <filesystem>
#include <future>
#include <memory>
#include <string>

#include "run/run.hpp"

namespace lissom::viewer {

/// Serves the viewer and one result to browsers on this machine, for as long as it lives.
class Server {
 public:
  enum class Kind {
    kFinished,  ///< It is only looked at.
    kGrowing,   ///< So is this: a file that need not exist yet, and that is replaced now and then.
    kWorkable,  ///< The page may also mend and export it.
    kToBeMapped,  ///< The same, once map() has made it.
  };

  /// Takes a result folder or a saved map. Port 0 stands for any that is free, and if possible the
  /// one that this input had before. The request has its recording, if that is known. Throws
  /// Error.
  Server(const std::filesystem::path& result, int port, Kind kind = Kind::kFinished,
         const RunRequest& request = {});
  ~Server();
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  [[nodiscard]] std::string address() const;

  /// Begins to map the request's recording.
  std::future<RunOutcome> map();
  /// What is under way ends as after Ctrl-C.
  void stop_work();

 private:
  struct Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// Beside a recording, a free name for its result.
std::filesystem::path result_beside(const std::filesystem::path& recording);

}  // namespace lissom::viewer
