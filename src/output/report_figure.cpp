#include "output/report_figure.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "output/grey_image.hpp"
#include "output/page_parts.hpp"

namespace lissom {
namespace {

/// A line's corners are so many pixels apart, at least.
constexpr double kStepPixels = 2;

std::string as_base64(std::string_view bytes) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::string_view group = bytes.substr(first, 3);
    unsigned bits = 0;
    for (std::size_t i = 0; i < group.size(); ++i) {
      bits |= unsigned{static_cast<unsigned char>(group[i])} << (16 - 8 * i);
    }
    for (std::size_t i = 0; i < 4; ++i) {
      text += i <= group.size() ? kDigits[bits >> (18 - 6 * i) & 63U] : '=';
    }
  }
  return text;
}

std::string line_through(const StateView& states, const MapView& view, const MapperSummary& summary,
                         std::string_view style) {
  const std::string opening = fmt::format(R"(<polyline class="{}" points=")", style);
  std::string svg = opening;
  Eigen::Vector2d last = Eigen::Vector2d::Constant(HUGE_VAL);
  BodyState state;
  for (std::size_t i = 0; i < states.size(); ++i) {
    const BodyState before = std::exchange(state, states[i]);
    if (i > 0 && is_leap(before, state, summary.tracking.restarts_ns)) svg += R"("/>)" + opening;
    const Eigen::Vector2d pixel = view.pixel_of(state.world_from_body.translation);
    if ((pixel - last).norm() < kStepPixels && i + 1 < states.size()) continue;
    svg += fmt::format("{:.1f},{:.1f} ", pixel.x(), pixel.y());
    last = pixel;
  }
  return svg + R"("/>)";
}

std::string opening_of(const MapView& view) {
  std::string svg = fmt::format(R"(<svg viewBox="0 0 {} {}">)", view.width, view.height);
  if (view.png.empty()) return svg;
  return svg + fmt::format(R"(<image width="{}" height="{}" href="data:image/png;base64,{}"/>)",
                           view.width, view.height, as_base64(view.png));
}

/// Of the first state from this stamp on, or else the last.
std::size_t index_at(const StateView& states, std::int64_t stamp_ns) {
  std::size_t first = 0;
  for (std::size_t last = states.size() - 1; first < last;) {
    const std::size_t middle = (first + last) / 2;
    if (states[middle].stamp_ns < stamp_ns) {
      first = middle + 1;
    } else {
      last = middle;
    }
  }
  return first;
}

std::string dot_at(const Vector3& place, const MapView& view, std::string_view style) {
  const Eigen::Vector2d pixel = view.pixel_of(place);
  return fmt::format(R"(<circle class="{}" cx="{:.1f}" cy="{:.1f}" r="5"/>)", style, pixel.x(),
                     pixel.y());
}

std::string scale_bar(const MapView& view) {
  const double length_m = round_number_below(view.width * view.pixel_m / 5);
  const double pixels = length_m / view.pixel_m;
  return fmt::format(R"(<path class="bar" d="M20 {0}v5h{1:.1f}v-5"/>)"
                     R"(<text x="{2:.1f}" y="{3}">{4:g} m</text>)",
                     view.height - 20, pixels, pixels + 28, view.height - 13, length_m);
}

}  // namespace

bool is_leap(const BodyState& first, const BodyState& second,
             std::span<const std::int64_t> restarts_ns) {
  constexpr double kLongestPauseS = 60;
  constexpr double kTopSpeedMS = 100;
  const double time_s = 1e-9 * static_cast<double>(second.stamp_ns - first.stamp_ns);
  const Vector3 step = second.world_from_body.translation - first.world_from_body.translation;
  const auto restart = std::ranges::upper_bound(restarts_ns, first.stamp_ns);
  return (restart != restarts_ns.end() && *restart <= second.stamp_ns) || time_s > kLongestPauseS ||
         step.norm() > 1 + kTopSpeedMS * time_s;
}

std::string as_survey_figure(const MapView& view, const MapperSummary& summary,
                             const StateView& trajectory) {
  const Georeference& georeference = *summary.georeference;
  std::string svg = opening_of(view);
  const std::vector<PathError>& path = georeference.path;
  for (std::size_t first = 0, end = 0; first < path.size(); first = end) {
    const FixGrade grade = grade_of(path[first]);
    while (end < path.size() && grade_of(path[end]) == grade) ++end;
    const std::size_t from = index_at(trajectory, path[first].stamp_ns);
    const std::size_t to =
        end < path.size() ? index_at(trajectory, path[end].stamp_ns) + 1 : trajectory.size();
    if (grade != FixGrade::kNone && from < to)
      svg += line_through(trajectory.part(from, to), view, summary,
                          grade == FixGrade::kFine ? "fixed" : "rough");
  }
  svg += line_through(trajectory, view, summary, "way");
  for (const SurveyedPoint& point : georeference.points) {
    if (point.state == SurveyedPoint::State::kUnseen) continue;
    const Eigen::Vector2d pixel = view.pixel_of(point.position);
    svg += dot_at(point.position, view,
                  point.state == SurveyedPoint::State::kRejected ? "rejected"
                  : point.is_check                               ? "check"
                                                                 : "control") +
           fmt::format(R"(<text x="{:.1f}" y="{:.1f}">{}</text>)", pixel.x() + 8, pixel.y() - 6,
                       page::escaped(point.name));
  }
  return svg + scale_bar(view) + "</svg>";
}

std::string as_figure(const MapView& view, const MapperSummary& summary,
                      const StateView& trajectory, const StateView& odometry) {
  std::string svg = opening_of(view);
  if (!trajectory.empty()) {
    if (!summary.loops.empty()) svg += line_through(odometry, view, summary, "odometry");
    for (const WeakStretch& stretch : summary.weak_stretches) {
      svg += line_through(trajectory.part(index_at(trajectory, stretch.begin_ns),
                                          index_at(trajectory, stretch.end_ns) + 1),
                          view, summary, "weak");
    }
    svg += line_through(trajectory, view, summary, "way") +
           dot_at(trajectory.front().world_from_body.translation, view, "start");
    for (const LoopClosure& closure : summary.loops) {
      const BodyState state = trajectory[index_at(trajectory, closure.stamp_ns)];
      svg += dot_at(state.world_from_body.translation, view, "loop");
    }
  }
  return svg + scale_bar(view) + "</svg>";
}

}  // namespace lissom
