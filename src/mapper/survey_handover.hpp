#pragma once

#include <filesystem>

#include "mapper/mapper.hpp"
#include "mapper/maps.hpp"

namespace lissom {

/// What the commands need of a mapper's survey, and a library's user does not.
class SurveyHandover {
 public:
  /// Throws UsageError if a CRS is asked for, and nothing could tie the map to it.
  static void refuse_if_hopeless(const Mapper& mapper, const Rig& rig);
  /// For the one recording of a saved map that is mapped again: takes over its survey, but for the
  /// rests and the targets, which are found anew.
  static void take_over(const std::filesystem::path& map, Mapper& mapper);
  static void take_over(survey::Survey saved, Maps& maps);
};

}  // namespace lissom
