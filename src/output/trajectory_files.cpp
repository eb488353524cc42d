#include "output/trajectory_files.hpp"

#include <fmt/core.h>

#include <array>
#include <cstdlib>

namespace lissom {

std::string stamp_as_seconds(std::int64_t stamp_ns) {
  constexpr std::int64_t kSecondNs = 1'000'000'000;
  return fmt::format("{}{}.{:09}", stamp_ns < 0 ? "-" : "", std::abs(stamp_ns / kSecondNs),
                     std::abs(stamp_ns % kSecondNs));
}

void write_tum(OutputFile& file, const StateView& states) {
  write_tum_to(6, file, states);
}

void write_tum_to(int level_decimals, OutputFile& file, const StateView& states) {
  for (const BodyState& state : states) {
    const auto& [rotation, position] = state.world_from_body;
    file.write(fmt::format("{} {:.{}f} {:.{}f} {:.6f} {:.9f} {:.9f} {:.9f} {:.9f}\n",
                           stamp_as_seconds(state.stamp_ns), position.x(), level_decimals,
                           position.y(), level_decimals, position.z(), rotation.x(), rotation.y(),
                           rotation.z(), rotation.w()));
  }
}

void write_kitti_poses(OutputFile& file, std::span<const BodyState> states) {
  if (!states.empty()) write_pose_matrices(file, states, states.front().world_from_body.inverse());
}

void write_pose_matrices(OutputFile& file, std::span<const BodyState> states, const Pose& before) {
  for (const BodyState& state : states) {
    const Pose pose = before * state.world_from_body;
    const Matrix3 turn = pose.rotation.toRotationMatrix();
    for (int row = 0; row < 3; ++row) {
      file.write(fmt::format("{:.9f} {:.9f} {:.9f} {:.6f}{}", turn(row, 0), turn(row, 1),
                             turn(row, 2), pose.translation[row], row < 2 ? ' ' : '\n'));
    }
  }
}

void write_states_csv(OutputFile& file, const StateView& states) {
  constexpr std::array kAxes{"x", "y", "z", "rx", "ry", "rz"};
  file.write("time,vx,vy,vz");
  for (int row = 0; row < 6; ++row) {
    for (int column = row; column < 6; ++column) {
      file.write(fmt::format(",cov_{}_{}", kAxes[row], kAxes[column]));
    }
  }
  file.write(",recording\n");

  for (const BodyState& state : states) {
    const Vector3& velocity = state.velocity_m_s;
    file.write(fmt::format("{},{:.6f},{:.6f},{:.6f}", stamp_as_seconds(state.stamp_ns),
                           velocity.x(), velocity.y(), velocity.z()));
    for (int row = 0; row < 6; ++row) {
      for (int column = row; column < 6; ++column) {
        // Fewer digits can cost a long, thin covariance its positive definiteness.
        file.write(fmt::format(",{:.9e}", state.covariance(row, column)));
      }
    }
    file.write(fmt::format(",{}\n", state.recording + 1));
  }
}

}  // namespace lissom
