#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>

#include "viewer/json.hpp"
#include "viewer/packing.hpp"

namespace lissom::viewer {

class Inspection;

/// A result in the forms that viewer/src/server.ts reads. The two are built together, so these
/// forms are internal. Times count from the first pose, and any number of threads may call at once.
class MapService {
 public:
  /// Without a name, it takes that of the folder or the file.
  explicit MapService(const std::filesystem::path& result, std::string name = {});
  ~MapService();
  MapService(const MapService&) = delete;
  MapService& operator=(const MapService&) = delete;

  [[nodiscard]] const SavedMap& map() const { return map_; }
  [[nodiscard]] const Usual& usual() const { return usual_; }
  [[nodiscard]] std::int64_t first_ns() const { return first_ns_; }
  [[nodiscard]] Json facts() const;
  /// The report and the statement of accuracy, by the names of their files, if it has them.
  [[nodiscard]] const std::map<std::string, std::string, std::less<>>& pages() const {
    return pages_;
  }

  /// One tile after another.
  [[nodiscard]] std::string surfels(std::span<const std::size_t> tiles) const;
  [[nodiscard]] std::string checks(std::span<const std::size_t> tiles) const;
  /// It is made on first use.
  [[nodiscard]] Inspection& inspection() const;

 private:
  SavedMap map_;
  std::string name_;
  std::map<std::string, std::string, std::less<>> pages_;
  Usual usual_;
  std::int64_t first_ns_ = 0;
  std::vector<std::int64_t> restarts_ns_;
  mutable std::mutex mutex_;
  mutable std::unique_ptr<Inspection> inspection_;
};

}  // namespace lissom::viewer
