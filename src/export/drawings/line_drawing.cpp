#include "export/drawings/line_drawing.hpp"

#include "common/quantile.hpp"
#include "export/drawings/vector_files.hpp"
#include "export/request.hpp"

namespace lissom::exports {
namespace {

/// A surfel this many radii from the cut still tells where its surface meets it.
constexpr double kSlabRadii = 3;
/// A surface that lies flatter to the cut meets it at no sure place.
constexpr double kLeastSine = 0.3;

std::vector<Trace> traces_in(const Selection& selection, const Cut& cut, Job& job) {
  const double thickest_m = 4 * kSlabRadii * selection.spacing_m();
  const Box2 limits = cut.limits();
  std::vector<Trace> traces;
  const auto add = [&](std::span<const DenseSurfel> batch) {
    const double depth_m = cut.depth_at(batch.front().position);
    for (const DenseSurfel& surfel : batch) {
      const Vector3 place = cut.drawing_from_frame() * surfel.position;
      const double off_m = place.z() - depth_m;
      if (surfel.is_doubtful ||
          std::abs(off_m) > std::min(thickest_m, kSlabRadii * surfel.radius_m))
        continue;
      const Vector3 normal = cut.drawing_from_frame().rotation * surfel.normal.cast<double>();
      const double sine = normal.head<2>().norm();
      if (!(sine > kLeastSine) || std::abs(off_m) > sine * kSlabRadii * surfel.radius_m) continue;
      const Vector2 met = place.head<2>() + off_m * normal.z() / (sine * sine) * normal.head<2>();
      if (limits.contains(met))
        traces.push_back({met, (normal.head<2>() / sine).cast<float>(), surfel.radius_m});
    }
  };
  selection.visit(job, "Drawing", add, [&](const Box3& bounds) {
    const Box3 own = grown(cut.in_drawing(bounds), thickest_m);
    const double depth_m = cut.depth_at(bounds.center());
    return own.min().z() < depth_m && own.max().z() > depth_m && limits.intersects(level_part(own));
  });
  return traces;
}

/// Leaves out the little that was seen far off, as through a window.
void drop_outlying(std::vector<Trace>& traces, const Selection& selection) {
  constexpr double kOutlyingShare = 0.01;
  constexpr double kMarginShare = 0.25;
  Box2 frame;
  for (int axis = 0; axis < 2; ++axis) {
    std::vector<double> values(traces.size());
    std::ranges::transform(traces, values.begin(),
                           [&](const Trace& trace) { return trace.place[axis]; });
    frame.min()[axis] = quantile(values, kOutlyingShare);
    frame.max()[axis] = quantile(values, 1 - kOutlyingShare);
  }
  for (const Vector3& waypoint : selection.waypoints(1)) frame.extend(waypoint.head<2>());
  frame = grown(frame, kMarginShare * frame.sizes().maxCoeff());
  std::erase_if(traces, [&](const Trace& trace) { return !frame.contains(trace.place); });
}

}  // namespace

void write_line_drawing(OutputFile& file, const Selection& selection, const Cut& cut, Job& job) {
  std::vector<Trace> traces = traces_in(selection, cut, job);
  if (!traces.empty() && !cut.is_section() && job.options.box.empty() &&
      job.options.polygon.empty())
    drop_outlying(traces, selection);
  const std::vector<Polyline> lines =
      fit_lines(std::move(traces), job.options.resolution_m.value_or(selection.spacing_m()));
  if (lines.empty()) refuse_as_empty(selection);
  if (ending_of(job.output) == ".svg") return write_svg(file, lines);
  write_dxf(file, lines, selection.frame().units_m().x());
}

}  // namespace lissom::exports
