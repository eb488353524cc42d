#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "recording/io/folders.hpp"
#include "recording/warnings.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

/// Gives the next sample, in its file's own units, or nothing at the end.
using ImuReader = std::function<std::optional<ImuSample>(Warnings&)>;

/// Scan files, and what lies beside them.
struct ScanSet {
  std::string format;
  std::vector<Path> files;
  std::vector<std::size_t> parts;  ///< Of E57 files: which of its scans each entry of files means.
  std::vector<std::int64_t> stamps_ns;  ///< One for each file, or none.
  std::string stamp_origin;
  Warnings warnings;  ///< From reading the times.

  /// Starts a reader at the first sample. Empty without an IMU.
  std::function<ImuReader()> open_imu;
  std::string imu_origin;
  std::string imu_obstacle;               ///< Why a file that is named for an IMU is not used.
  std::function<Pose()> read_extrinsics;  ///< Empty if none is given.
  std::function<std::vector<Fix>(Warnings&)> read_fixes;  ///< Empty without GNSS.
  std::string fixes_origin;
  Path camera_folder;  ///< Holds KITTI's folders of images. Empty in other layouts.

  bool is_kitti = false;
  std::optional<bool> deskewed;       ///< What the layout implies.
  std::vector<std::int64_t> ends_ns;  ///< Of KITTI's raw scans, which start at their stamps.
};

/// The scans in this folder or its one subfolder that has any; nothing if there are none.
std::optional<ScanSet> find_scan_folder(const Path& folder);

ScanSet scans_named(std::vector<Path> files);

}  // namespace lissom
