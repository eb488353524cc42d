#include "simulation/recording_writer.hpp"

#include <fmt/core.h>

#include "common/error.hpp"
#include "output/output_folder.hpp"
#include "output/trajectory_files.hpp"
#include "settings/settings_table.hpp"

namespace lissom::simulation {
namespace {

namespace fs = std::filesystem;

constexpr const char* kScansFolder = "scans";
constexpr const char* kTimesFile = "times.txt";
constexpr const char* kImuFile = "imu.csv";
constexpr const char* kSettingsFile = "lissom.toml";
constexpr const char* kImuTruthFile = "truth-imu.tum";
constexpr const char* kLidarTruthFile = "truth-lidar.tum";
/// Interpolating a walk's poses over this step is good to a twentieth of a millimetre.
constexpr std::int64_t kTruthStepNs = 10'000'000;

void protect_other_recording(const fs::path& folder) {
  std::error_code ignored;
  if (fs::exists(folder / kImuTruthFile, ignored)) return;
  for (const char* name : {kScansFolder, kTimesFile, kImuFile, kSettingsFile, kLidarTruthFile}) {
    if (!fs::exists(folder / name, ignored)) continue;
    throw UsageError(
        fmt::format("{} is not from a simulation, so it will not be replaced. Choose another "
                    "folder with -o.",
                    (folder / name).string()));
  }
}

void write_pcd(OutputFile& file, const Sweep& sweep) {
  file.write(fmt::format(
      "# {1}\nVERSION 0.7\nFIELDS x y z time intensity\nSIZE 4 4 4 4 4\nTYPE F F F F F\n"
      "COUNT 1 1 1 1 1\nWIDTH {0}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n",
      sweep.returns.size(), kSignature));
  std::vector<std::array<float, 5>> rows;
  rows.reserve(sweep.returns.size());
  for (const LidarReturn& echo : sweep.returns) {
    rows.push_back(
        {echo.position.x(), echo.position.y(), echo.position.z(), echo.offset_s, echo.intensity});
  }
  file.write_bytes(std::as_bytes(std::span(rows)));
}

std::string csv_row(const ImuSample& sample) {
  const Vector3& accel = sample.accel_m_s2;
  const Vector3& gyro = sample.gyro_rad_s;
  return fmt::format("{},{:.6f},{:.6f},{:.6f},{:.7f},{:.7f},{:.7f}\n",
                     stamp_as_seconds(sample.stamp_ns), accel.x(), accel.y(), accel.z(), gyro.x(),
                     gyro.y(), gyro.z());
}

void write_truth(const Simulation& simulation, OutputFolder& folder) {
  std::vector<BodyState> imu;
  std::vector<BodyState> lidar;
  const std::int64_t end_ns = Simulation::stamp_at(simulation.scenario().duration_s);
  for (std::int64_t stamp_ns = Simulation::kStartNs; stamp_ns <= end_ns; stamp_ns += kTruthStepNs) {
    imu.push_back(simulation.imu_state(stamp_ns));
    lidar.push_back(simulation.lidar_state(stamp_ns));
  }
  folder.write(kImuTruthFile, [&](OutputFile& file) { write_tum(file, imu); });
  folder.write(kLidarTruthFile, [&](OutputFile& file) { write_tum(file, lidar); });
}

}  // namespace

bool write_recording(Simulation& simulation, const fs::path& folder, bool overwrite,
                     const std::function<bool(double)>& go_on) {
  protect_other_recording(folder);
  OutputFolder output(
      folder, {kScansFolder, kTimesFile, kImuFile, kSettingsFile, kImuTruthFile, kLidarTruthFile},
      overwrite);

  std::string times;
  std::string imu = "t,ax,ay,az,wx,wy,wz\n";
  int scans = 0;
  while (const auto measurement = simulation.next()) {
    if (const auto* sweep = std::get_if<Sweep>(&*measurement)) {
      output.write(fmt::format("{}/{:06}.pcd", kScansFolder, scans++),
                   [&](OutputFile& file) { write_pcd(file, *sweep); });
      times += stamp_as_seconds(sweep->stamp_ns) + '\n';
      if (!go_on(Simulation::time_at(sweep->stamp_ns))) return false;
    } else {
      imu += csv_row(std::get<ImuSample>(*measurement));
    }
  }
  output.write(kTimesFile, times);
  output.write(kImuFile, imu);

  Settings settings;
  settings.lidar.pose_in_imu = simulation.scenario().imu_from_lidar;
  output.write(kSettingsFile, settings_as_toml(settings));
  write_truth(simulation, output);
  output.commit();
  return true;
}

}  // namespace lissom::simulation
