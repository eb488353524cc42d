#include "cli/result_files.hpp"

#include <fstream>

namespace lissom {

std::vector<BodyState> read_poses(const std::filesystem::path& file) {
  std::ifstream text(file);
  std::vector<BodyState> states;
  std::int64_t seconds = 0;
  std::int64_t nanoseconds = 0;
  while ((text >> seconds).ignore() >> nanoseconds) {
    BodyState& state = states.emplace_back();
    state.stamp_ns = seconds * 1'000'000'000 + nanoseconds;
    for (double& value : state.world_from_body.translation) text >> value;
    for (double& value : state.world_from_body.rotation.coeffs()) text >> value;
  }
  return states;
}

std::vector<Vector3> read_ply_positions(const std::filesystem::path& file) {
  std::ifstream bytes(file, std::ios::binary);
  std::size_t count = 0;
  std::vector<float> row;
  for (std::string word; bytes >> word && word != "end_header";) {
    if (word == "vertex") bytes >> count;
    if (word == "float") row.push_back(0);
  }
  bytes.ignore();

  std::vector<Vector3> positions;
  const auto row_bytes = static_cast<std::streamsize>(row.size() * sizeof(float));
  while (bytes.read(reinterpret_cast<char*>(row.data()), row_bytes)) {
    positions.emplace_back(row.at(0), row.at(1), row.at(2));
  }
  if (positions.size() != count || bytes.gcount() != 0) {
    throw std::runtime_error(file.string() + " is not as long as its header says");
  }
  return positions;
}

}  // namespace lissom
