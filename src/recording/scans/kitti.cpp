#include "recording/scans/kitti.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "recording/io/text_rows.hpp"
#include "recording/io/words.hpp"
#include "recording/scans/kitti_calibration.hpp"
#include "recording/scans/scan_times.hpp"
#include "sensors/fix_errors.hpp"

namespace lissom {
namespace {

constexpr std::size_t kOxtsAcceleration = 11;  // In the vehicle's axes, like the next.
constexpr std::size_t kOxtsAngularVelocity = 17;

Pose read_imu_from_lidar(const Path& file) {
  const KittiCalibration calibration(file);
  try {
    return calibration.pose("R", "T").inverse();
  } catch (const Error&) {
    throw Error(file.string() +
                " lacks a rotation (R: and nine numbers) or a translation (T: and three). Restore "
                "it from the data set, or remove it.");
  }
}

std::vector<double> first_numbers_in(const Path& file) {
  TextRows rows(file);
  while (const auto row = rows.next()) {
    if (std::vector<double> numbers = numbers_in(*row); numbers.size() > 1) return numbers;
  }
  return {};
}

ImuReader open_oxts(const Path& folder) {
  std::vector<Path> files = files_in(folder / "data", {".txt"});
  const Path times = folder / "timestamps.txt";
  Warnings of_times;
  std::vector<std::int64_t> stamps_ns = times_for(files, times, of_times);
  return [files = std::move(files), stamps_ns = std::move(stamps_ns), of_times,
          next = std::size_t{0}](Warnings& warnings) mutable -> std::optional<ImuSample> {
    warnings.add(std::exchange(of_times, {}));
    for (; next < files.size(); ++next) {
      if (stamps_ns[next] == kNoStampNs) continue;
      const std::vector<double> values = first_numbers_in(files[next]);
      if (values.size() >= kOxtsAngularVelocity + 3) {
        return ImuSample{stamps_ns[next++], Vector3(&values[kOxtsAngularVelocity]),
                         Vector3(&values[kOxtsAcceleration])};
      }
      warnings.count(Fault::kDamagedInput, "Skipped unreadable OXTS files");
    }
    return std::nullopt;
  };
}

std::vector<Fix> read_oxts_fixes(const Path& folder) {
  constexpr std::size_t kAccuracy = 23;
  const std::vector<Path> files = files_in(folder / "data", {".txt"});
  Warnings told_for_the_imu;
  const std::vector<std::int64_t> stamps_ns =
      times_for(files, folder / "timestamps.txt", told_for_the_imu);
  std::vector<Fix> fixes;
  for (std::size_t i = 0; i < files.size(); ++i) {
    const std::vector<double> values = first_numbers_in(files[i]);
    if (stamps_ns[i] == kNoStampNs || values.size() <= kAccuracy) continue;
    const Fix fix{.stamp_ns = stamps_ns[i],
                  .latitude_deg = values[0],
                  .longitude_deg = values[1],
                  .height_m = values[2],
                  .sigma_m = values[kAccuracy],
                  .is_above_sea = true};
    if (is_on_earth(fix)) fixes.push_back(fix);
  }
  return fixes;
}

bool is_drive(const Path& folder) {
  std::error_code ignored;
  return std::filesystem::is_directory(folder / "velodyne_points" / "data", ignored);
}

void read_scan_times(ScanSet& set, const Path& folder) {
  const auto times = [&](const Path& file) { return times_for(set.files, file, set.warnings); };
  const auto starts = entry_named(folder, "timestamps_start.txt");
  const auto ends = entry_named(folder, "timestamps_end.txt");
  if (!starts || !ends) {
    throw Error(folder.string() +
                " lacks timestamps_start.txt or timestamps_end.txt. Restore it from the data set.");
  }
  set.stamps_ns = times(*starts);
  set.ends_ns = times(*ends);
  set.stamp_origin = starts->string();
}

}  // namespace

Path kitti_recording_in(const Path& folder) {
  std::vector<Path> found;
  if (const auto sequences = entry_named(folder, "sequences")) {
    found = subfolders_of(*sequences);
  } else if (!is_drive(folder)) {
    found = subfolders_of(folder);
    std::erase_if(found, [](const Path& path) { return !is_drive(path); });
  }
  if (found.size() > 1) {
    throw Error(fmt::format("{} holds {} KITTI recordings. Name one, such as {}.", folder.string(),
                            found.size(), found.front().string()));
  }
  return found.empty() ? folder : found.front();
}

std::optional<ScanSet> find_kitti_raw(const Path& drive) {
  if (!is_drive(drive)) return std::nullopt;
  ScanSet set;
  set.format = "KITTI raw";
  set.is_kitti = true;
  set.files = files_in(drive / "velodyne_points" / "data", {".bin", ".txt"});
  if (set.files.empty()) return std::nullopt;
  read_scan_times(set, drive / "velodyne_points");
  set.camera_folder = drive;
  if (const auto oxts = entry_named(drive, "oxts")) {
    set.open_imu = [folder = *oxts] { return open_oxts(folder); };
    set.imu_origin = set.fixes_origin = oxts->string();
    set.read_fixes = [folder = *oxts](Warnings& /*warnings*/) { return read_oxts_fixes(folder); };
    for (const Path& folder : {parent_of(drive), drive}) {
      if (const auto file = entry_named(folder, "calib_imu_to_velo.txt")) {
        set.read_extrinsics = [path = *file] { return read_imu_from_lidar(path); };
      }
    }
  }
  return set;
}

bool named_as_kitti_odometry(const std::vector<Path>& scans) {
  return std::filesystem::canonical(scans.front().parent_path()).filename() == "velodyne" &&
         std::ranges::all_of(scans, [](const Path& scan) {
           const std::string name = scan.stem().string();
           return scan.extension() == ".bin" && name.size() == 6 && number_in<unsigned>(name);
         });
}

}  // namespace lissom
