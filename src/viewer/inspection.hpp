#pragma once

#include <mutex>
#include <optional>

#include "viewer/map_checks.hpp"

namespace lissom::viewer {

/// What takes a saved map's graph and sparse surfels to tell. Any number of threads may call at
/// once.
class Inspection {
 public:
  /// The map outlives this. Times count from `first_ns`.
  Inspection(const SavedMap& map, std::int64_t first_ns);

  /// They are made on first use.
  const MapChecks& checks();

  /// The preview of a join between two `times_s`: points of both passes, and the `motion` in the
  /// world frame that lays the later on the earlier, or `why_not`. A `motion` in the request is
  /// where to begin.
  Json try_join(const Json& request);

 private:
  [[nodiscard]] Json points_of(const std::vector<SubmapId>& ids) const;

  const SavedMap& map_;
  std::int64_t first_ns_;
  std::mutex mutex_;
  SparseMap sparse_;
  loops::Atlas atlas_{sparse_};
  Pose world_from_map_;
  ErrorSources error_sources_;
  std::optional<MapChecks> checks_;
};

}  // namespace lissom::viewer
