#pragma once

#include <string>
#include <vector>

#include "mapper/trajectory_log.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom {

/// Notes where tracking was weak, blind or lost, and puts it in plain words.
class TrackingWarnings {
 public:
  void note(const SettledInterval& settled);
  [[nodiscard]] std::vector<std::string> list(const LocalMapping& local_mapping,
                                              const TrajectoryLog& log) const;

  struct Stretch {
    double begin_s = 0;
    double end_s = 0;
    Vector3 direction = Vector3::Zero();  ///< A sum, in the map's axes.
  };

 private:
  std::vector<Stretch> weak_movement_;
  std::vector<Stretch> weak_turning_;
  std::vector<Stretch> blind_;
};

}  // namespace lissom
