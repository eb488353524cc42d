#include "recording/scans/scan_set.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>
#include <utility>

#include "common/error.hpp"
#include "recording/io/words.hpp"
#include "recording/scans/imu_table.hpp"
#include "recording/scans/kitti.hpp"
#include "recording/scans/scan_file.hpp"
#include "recording/scans/scan_loader.hpp"
#include "recording/scans/scan_times.hpp"
#include "recording/survey/gnss_log.hpp"

namespace lissom {
namespace {

/// Where kinds are mixed, the commonest: a map or a mesh may have been saved among the scans.
std::vector<Path> scans_in(const Path& folder) {
  std::vector<Path> most;
  for (const std::string_view extension : kScanExtensions) {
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

/// Natural order puts 1.5 before 1.25, and a list of names may be in any order.
void order_by_stamps(ScanSet& set) {
  std::vector<std::tuple<std::int64_t, Path, std::size_t>> timed;
  for (std::size_t i = 0; i < set.stamps_ns.size(); ++i) {
    timed.emplace_back(set.stamps_ns[i], std::move(set.files[i]),
                       set.parts.empty() ? 0 : set.parts[i]);
  }
  std::ranges::sort(timed);
  for (std::size_t i = 0; i < timed.size(); ++i) {
    std::size_t unused = 0;
    std::tie(set.stamps_ns[i], set.files[i], set.parts.empty() ? unused : set.parts[i]) =
        std::move(timed[i]);
  }
}

/// An entry for each scan of each file. One that cannot be listed stays, to be reported when read.
void list_e57_scans(ScanSet& set) {
  ScanLoader loader;
  std::vector<std::int64_t> starts_ns;
  const std::vector<Path> files = std::exchange(set.files, {});
  for (const Path& file : files) {
    std::vector<double> starts_s;
    try {
      starts_s = loader.starts_in_e57_s(file);
    } catch (const Malformed&) {
    }
    if (starts_s.empty()) starts_s.push_back(NAN);
    for (std::size_t part = 0; part < starts_s.size(); ++part) {
      set.files.push_back(file);
      set.parts.push_back(part);
      starts_ns.push_back(std::isnan(starts_s[part]) ? kNoStampNs : nanoseconds_of(starts_s[part]));
    }
  }
  if (set.files.size() != files.size()) set.stamps_ns.clear();
  // Many writers give all scans one time, or whole seconds.
  const std::set<std::int64_t> distinct(starts_ns.begin(), starts_ns.end());
  if (set.stamps_ns.empty() && distinct.size() > 1 && 10 * distinct.size() > 9 * starts_ns.size()) {
    set.stamps_ns = std::move(starts_ns);
    set.stamp_origin = "the scans' starts, in GPS time";
  }
}

/// In the order of their names, which is that of the lines of a times.txt.
ScanSet scans_in_files(std::vector<Path> files) {
  ScanSet set;
  const std::string extension = extension_of(files.front());
  set.stamps_ns = times_in_names(files, set.warnings);
  set.stamp_origin = "the file names";
  set.files = std::move(files);
  if (extension == ".e57") {
    list_e57_scans(set);
  } else {
    order_by_stamps(set);
  }
  set.format = set.files.size() == 1 ? extension + " scan" : extension + " scans";
  return set;
}

bool is_named_for_an_imu(const Path& file) {
  constexpr std::array<std::string_view, 5> kEndings{".csv", ".txt", ".tsv", ".dat", ".log"};
  const auto names_it = [](std::string_view word) {
    return word.starts_with("imu") || word.ends_with("imu");
  };
  std::string stem = lower_case(file.stem().string());
  std::ranges::replace_if(
      stem, [](char letter) { return letter < 'a' || letter > 'z'; }, ' ');
  return std::ranges::count(kEndings, extension_of(file)) > 0 &&
         std::ranges::any_of(words_of(stem), names_it);
}

/// For want of an imu.csv. A file that may be something else is no reason to refuse the scans.
void find_other_imu_table(const std::vector<Path>& folders, ScanSet& set) {
  std::vector<std::string> tables;
  std::string failure;
  for (const Path& folder : folders) {
    if (!tables.empty() || ::access(folder.c_str(), R_OK) != 0) continue;
    for (const Path& file : files_in(folder)) {
      if (!is_named_for_an_imu(file)) continue;
      try {
        open_imu_table(file);
        tables.push_back(file.string());
      } catch (const Error& cause) {
        failure = trimmed(cause.what(), ".");
      }
    }
  }
  if (tables.size() == 1) {
    set.imu_origin = tables.front();
  } else if (!tables.empty()) {
    set.imu_obstacle =
        fmt::format("there are several tables, {}. Name the right one imu.csv", joined(tables));
  } else {
    set.imu_obstacle = failure;
  }
}

}  // namespace

ScanSet scans_named(std::vector<Path> files) {
  ScanSet set = scans_in_files(std::move(files));
  order_by_stamps(set);
  return set;
}

std::optional<ScanSet> find_scan_folder(const Path& folder) {
  std::vector<Path> files = scans_in_or_below(folder);
  if (files.empty()) return std::nullopt;
  const Path holder = files.front().parent_path();
  ScanSet set = scans_in_files(std::move(files));

  // The scans' own folder may have been named, with the other files one level up.
  const bool named_holder = std::filesystem::equivalent(holder, folder);
  const auto beside = [&](std::string_view name) {
    const auto inside = entry_named(holder, name);
    return inside ? inside : entry_named(named_holder ? parent_of(folder) : folder, name);
  };
  const auto times = beside("times.txt");
  if (times) {
    set.warnings = {};
    const std::vector<std::int64_t> by_name = times_by_name(set.files, *times, set.warnings);
    set.stamps_ns = by_name.empty() ? times_for(set.files, *times, set.warnings) : by_name;
    set.stamp_origin = times->string();
    if (!by_name.empty()) order_by_stamps(set);
  } else {
    order_by_stamps(set);
  }
  if (const auto table = beside("imu.csv")) {
    set.imu_origin = table->string();
  } else {
    find_other_imu_table({holder, named_holder ? parent_of(folder) : folder}, set);
  }
  if (!set.imu_origin.empty())
    set.open_imu = [path = set.imu_origin] { return open_imu_table(path); };
  if (const auto table = beside("gnss.csv")) {
    set.fixes_origin = table->string();
    set.read_fixes = [path = *table](Warnings& warnings) {
      return read_gnss_log(path, warnings).fixes;
    };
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
