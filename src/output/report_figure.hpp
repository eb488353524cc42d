#pragma once

#include <span>
#include <string>

#include "mapper/mapper.hpp"
#include "output/map_views.hpp"

namespace lissom {

/// A view as SVG, with a scale bar and the rig's way. The page's styles colour the classes "way",
/// "odometry", "weak", "loop" and "start".
std::string as_figure(const MapView& view, const MapperSummary& summary,
                      const StateView& trajectory, const StateView& odometry);

/// Whether two states that follow each other have no tracked motion between them.
bool is_leap(const BodyState& first, const BodyState& second,
             std::span<const std::int64_t> restarts_ns);

enum class FixGrade : std::uint8_t { kNone, kRough, kFine };
inline FixGrade grade_of(const PathError& moment) {
  constexpr double kFineM = 0.1;
  return moment.fix_sigma_m == 0       ? FixGrade::kNone
         : moment.fix_sigma_m > kFineM ? FixGrade::kRough
                                       : FixGrade::kFine;
}

/// The same with the surveyed points, and the stretches that had fixes. There must be a trajectory
/// and a georeference.
std::string as_survey_figure(const MapView& view, const MapperSummary& summary,
                             const StateView& trajectory);

}  // namespace lissom
