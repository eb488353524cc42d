#include "run/rig_record.hpp"

#include <fstream>
#include <nlohmann/json.hpp>

#include "output/lidars_json.hpp"
#include "recording/stamps.hpp"
#include "settings/settings_reader.hpp"

namespace lissom {
namespace {

Matrix3 matrix_from(const nlohmann::json& rows) {
  Matrix3 matrix;
  for (int i = 0; i < 9; ++i) matrix(i / 3, i % 3) = rows.at(i / 3).at(i % 3);
  return matrix;
}

}  // namespace

TrackingRecord tracking_from(const nlohmann::json& fields) {
  TrackingRecord record{
      fields.at("pieces"), fields.at("ends_lost"), fields.at("stamps_at_sweep_end"), {}};
  for (const double time_s : fields.at("restarts").get<std::vector<double>>()) {
    record.restarts_ns.push_back(nanoseconds_of(time_s));
  }
  record.sweeps_are_instants = fields.value("sweeps_are_instants", false);
  for (const auto& [from_s, to_s] : fields.value("rides", std::vector<std::array<double, 2>>())) {
    record.rides_ns.emplace_back(nanoseconds_of(from_s), nanoseconds_of(to_s));
  }
  if (fields.contains("imu_axes")) {
    record.imu_axes = {matrix_from(fields["imu_axes"].at("gyro")),
                       matrix_from(fields["imu_axes"].at("accel"))};
  }
  return record;
}

std::optional<Intrinsics> intrinsics_in(const std::filesystem::path& folder) {
  const std::filesystem::path file = folder / "calibration.toml";
  if (std::error_code ignored; !std::filesystem::is_regular_file(file, ignored)) return {};
  Settings settings;
  apply_settings_file(file, settings);
  return settings.calibration.intrinsics;
}

void inherit_rig_record(const std::filesystem::path& folder, Report& report) {
  TrackingRecord earlier;
  try {
    const auto json = nlohmann::json::parse(std::ifstream(folder / "report.json"));
    earlier = tracking_from(json.at("tracking"));
    report.mapper.lidars = lidars_in(json);
  } catch (const nlohmann::json::exception&) {
    return;  // A map may be kept without its folder.
  }
  TrackingRecord& record = report.mapper.tracking;
  record.stamps_at_sweep_end = earlier.stamps_at_sweep_end;
  record.sweeps_are_instants = earlier.sweeps_are_instants;
  record.rides_ns = earlier.rides_ns;
  record.imu_axes = earlier.imu_axes;
  report.frames = read_frames(folder / "report.json");
  report.mapper.intrinsics = intrinsics_in(folder).value_or(Intrinsics());
}

}  // namespace lissom
