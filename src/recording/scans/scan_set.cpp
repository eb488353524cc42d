#include "recording/scans/scan_set.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/error.hpp"
#include "recording/io/words.hpp"
#include "recording/scans/imu_table.hpp"
#include "recording/scans/kitti.hpp"
#include "recording/scans/scan_file.hpp"
#include "recording/scans/scan_times.hpp"

namespace lissom {
namespace {

/// Where kinds are mixed, the commonest: a map or a mesh may have been saved among the scans.
std::vector<Path> scans_in(const Path& folder) {
  std::vector<Path> most;
  for (const std::string_view extension : scan_extensions()) {
    std::vector<Path> files = files_in(folder, {extension});
    if (files.size() > most.size()) most = std::move(files);
  }
  return most;
}

std::vector<Path> scans_in_or_below(const Path& folder) {
  std::vector<Path> files = scans_in(folder);
  if (files.size() > 1) return files;
  std::vector<std::string> holders;
  for (const Path& subfolder : subfolders_of(folder)) {
    std::vector<Path> inner = scans_in(subfolder);
    if (inner.size() > 1) holders.push_back(subfolder.filename().string());
    if (inner.size() > files.size()) files = std::move(inner);
  }
  if (holders.size() > 1) {
    throw Error(fmt::format("{} has scans in several subfolders: {}. Name the one to map.",
                            folder.string(), joined(holders)));
  }
  return files;
}

}  // namespace

ScanSet scans_named(std::vector<Path> files) {
  ScanSet set;
  const std::string extension = extension_of(files.front());
  set.format = files.size() == 1 ? extension + " scan" : extension + " scans";
  set.stamps_ns = times_in_names(files, set.warnings);
  set.stamp_origin = "the file names";
  set.files = std::move(files);
  if (!set.stamps_ns.empty()) {  // Natural order puts 1.5 before 1.25.
    std::vector<std::pair<std::int64_t, Path>> timed;
    for (std::size_t i = 0; i < set.files.size(); ++i) {
      timed.emplace_back(set.stamps_ns[i], std::move(set.files[i]));
    }
    std::ranges::sort(timed);
    for (std::size_t i = 0; i < timed.size(); ++i) {
      std::tie(set.stamps_ns[i], set.files[i]) = std::move(timed[i]);
    }
  }
  return set;
}

std::optional<ScanSet> find_scan_folder(const Path& folder) {
  std::vector<Path> files = scans_in_or_below(folder);
  if (files.empty()) return std::nullopt;
  const Path holder = files.front().parent_path();
  ScanSet set = scans_named(std::move(files));

  // The scans' own folder may have been named, with the other files one level up.
  const bool named_holder = std::filesystem::equivalent(holder, folder);
  const auto beside = [&](std::string_view name) {
    const auto inside = entry_named(holder, name);
    return inside ? inside : entry_named(named_holder ? parent_of(folder) : folder, name);
  };
  const auto times = beside("times.txt");
  if (times) {
    set.warnings = {};
    set.stamps_ns = times_for(set.files, *times, set.warnings);
    set.stamp_origin = times->string();
  }
  if (const auto table = beside("imu.csv")) {
    set.open_imu = [path = *table] { return open_imu_table(path); };
    set.imu_origin = table->string();
  }
  if ((times || beside("calib.txt")) && named_as_kitti_odometry(set.files)) {
    set.format = "KITTI odometry";
    set.is_kitti = true;
    set.deskewed = true;
    set.camera_folder = parent_of(holder);
  }
  return set;
}

}  // namespace lissom
