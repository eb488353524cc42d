#pragma once

#include "simulation/random.hpp"
#include "survey/surveyor.hpp"

namespace lissom::survey {

struct WalkPlan {
  std::uint32_t seed = 1;
  double duration_s = 150;
  double speed_m_s = 2;
  double winding = 1;       ///< With 0 the route is straight.
  double drift_factor = 1;  ///< Of the true drift over the graph's.
  double rest_period_s = 0;
  double lost_s = HUGE_VAL;  ///< A second piece begins then, in a frame of its own.
  bool has_imu = true;
};

struct ReceiverPlan {
  double sigma_m = 0.012;
  double claimed_m = 0.01;
  double white_share = 0.5;  ///< The rest of its error lasts for 20 s.
  std::int64_t lag_ns = 70'000'000;
};

/// The atlas of a walk without surfaces, whose tracking drifts as its graph says, and its truth.
class DriftingWalk {
 public:
  static inline const Vector3 kAntenna{-0.3, 0.1, 0.6};
  static inline const Vector3 kFoot{0, 0, -1.3};

  explicit DriftingWalk(const WalkPlan& plan);

  [[nodiscard]] Receiver receive(const ReceiverPlan& plan);
  /// Where the foot rested, in the site's grid.
  [[nodiscard]] std::vector<ControlPoint> rested_points();
  Tied tie(Survey& survey, std::vector<ListReading> readings = {});

  /// RMS errors of the positions: where they lie, and after one rigid alignment.
  [[nodiscard]] double error_m(const Tied& tied) const;
  [[nodiscard]] double shape_error_m() const;

  SparseMap sparse;
  loops::Atlas atlas{sparse};

 private:
  void extend_graph(const Pose& tracked, double time_s, bool begins_segment);
  [[nodiscard]] std::vector<BodyState> trajectory() const;

  WalkPlan plan_;
  simulation::Random random_;
  std::vector<BodyState>
      truth_;  ///< In the site's grid, which is level with the Earth at its origin.
  std::vector<BodyState> tracked_;
  std::vector<std::size_t> rests_;
  Pose earth_from_site_;
};

}  // namespace lissom::survey
