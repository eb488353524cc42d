#include "export/returns/placed_returns.hpp"

#include <tbb/parallel_for.h>

#include "archive/map_loader.hpp"
#include "edits/apply_edits.hpp"

namespace lissom::exports {

ReturnPlacer::ReturnPlacer(OwnRecording& recording, const Selection& selection, const Job& job)
    : recording_(recording), selection_(selection), finder_(selection.map(), job) {
  const std::vector<BodyState> states = selection.map().trajectory();
  for (const edits::StampedEdit& edit : archive::read_edits(selection.map().path())) {
    if (edit.kind != Edit::Kind::kErase) continue;
    if (const std::optional<Pose> frame = edits::frame_of_erasure(edit, states))
      erased_.emplace_back(edit.region, *frame);
  }
}

double ReturnPlacer::map_time_at(double time_s) const {
  return time_s - recording_.time_at(selection_.map().origin_ns());
}

std::vector<CloudPoint> ReturnPlacer::place(const Interval& interval, std::size_t stride) {
  const Slice& slice = interval.slice;
  const IntervalTrajectory& trajectory = interval.motion.trajectory;
  const auto fraction_per_s = static_cast<float>(1 / (slice.end_s - slice.begin_s));
  std::vector<Vector3> places;
  std::vector<Vector3f> beams;
  for (std::size_t i = 0; i < slice.returns.size(); i += stride) {
    const LidarReturn& echo = slice.returns[i];
    const auto [lidar, beam] = trajectory.deskew(echo.position, echo.offset_s * fraction_per_s);
    places.emplace_back(trajectory.origin() + as_eigen(lidar + beam).cast<double>());
    beams.emplace_back(as_eigen(beam).normalized());
  }
  std::vector<const SurfelFinder::Surfel*> surfels = finder_.find(places);
  std::size_t unerased = places.size();
  for (std::size_t i = 0; i < places.size() && !erased_.empty(); ++i) {
    if (std::ranges::none_of(erased_, [&](const auto& region) { return region.holds(places[i]); }))
      continue;
    surfels[i] = nullptr;
    --unerased;
  }
  recording_.check_fit(unerased, surfels.size() - std::ranges::count(surfels, nullptr));

  const Frame& frame = selection_.frame();
  const Crop& crop = selection_.crop();
  const Eigen::Matrix3f turn = frame.rotation_at(trajectory.origin()).matrix().cast<float>();
  const double begin_s = map_time_at(slice.begin_s);
  std::vector<CloudPoint> points(places.size());
  tbb::parallel_for(std::size_t{0}, points.size(), [&](std::size_t i) {
    const SurfelFinder::Surfel* surfel = surfels[i];
    const LidarReturn& echo = slice.returns[i * stride];
    if (surfel == nullptr || !crop.passes(surfel->sigma_m, surfel->count) ||
        !crop.holds_time(begin_s + echo.offset_s))
      return;
    const float slant_m = slice.slant_m * (std::abs(surfel->normal.dot(beams[i])) - 1);
    const Vector3 place = frame(Vector3(places[i] + (slant_m * surfel->normal).cast<double>()));
    if (!crop.holds(place)) return;
    points[i] = {{.position = place,
                  .normal = turn * surfel->normal,
                  .count = 1,
                  .intensity = echo.intensity,
                  .rgb = surfel->rgb},
                 begin_s + echo.offset_s,
                 false,
                 echo.laser};
  });
  std::erase_if(points, [](const CloudPoint& point) { return point.count == 0; });
  return points;
}

}  // namespace lissom::exports
