#include "recording/io/tum_file.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "recording/io/text_rows.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

/// Further out, the map's voxels would run out of numbers.
constexpr double kMaxCoordinateM = 1e6;

[[noreturn]] void refuse_poses(const std::string& place, std::string_view cause) {
  throw Error(
      fmt::format("{}: {}. RESULT must be a folder as `lissom run` wrote it.", place, cause));
}

}  // namespace

std::optional<Pose> pose_from_numbers(const std::array<double, 7>& numbers) {
  const Pose pose{Quaternion(&numbers[3]), Vector3(numbers.data())};
  if (std::abs(pose.rotation.norm() - 1) > 0.01 || pose.translation.norm() > kMaxCoordinateM) {
    return {};
  }
  return Pose{pose.rotation.normalized(), pose.translation};
}

std::vector<BodyState> read_tum(const std::filesystem::path& file) {
  std::vector<BodyState> states;
  TextRows rows(file);
  while (const auto row = rows.next()) {
    if (row->starts_with('#')) continue;
    std::vector<long double> cells;
    for (const std::string& cell : cells_of(*row, ' ')) {
      if (const auto number = number_in_cell(cell)) cells.push_back(*number);
    }
    std::array<double, 7> numbers{};
    if (cells.size() == 1 + numbers.size()) std::copy(cells.begin() + 1, cells.end(), &numbers[0]);
    const std::optional<Pose> pose = pose_from_numbers(numbers);
    if (!pose) refuse_poses(rows.place(), "this is not a time, a position and a unit quaternion");
    states.push_back({nanoseconds_of(cells[0]), *pose});
  }
  if (states.empty()) refuse_poses(file.string(), "it holds no poses");
  if (!std::ranges::is_sorted(states, {}, &BodyState::stamp_ns)) {
    refuse_poses(file.string(), "its times run backwards");
  }
  return states;
}

}  // namespace lissom
