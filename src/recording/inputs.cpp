#include "recording/inputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <iterator>

#include "recording/containers/container_file.hpp"
#include "recording/io/byte_source.hpp"
#include "recording/io/words.hpp"
#include "recording/plugins.hpp"
#include "recording/scans/kitti.hpp"
#include "recording/scans/scan_file.hpp"

namespace lissom {
namespace {

using Input = std::variant<BagFiles, ScanSet>;

constexpr std::string_view kReadable =
    "Lissom reads ROS 1 bags, ROS 2 recordings (db3 or MCAP), folders of .bin, .pcd, .ply or .las "
    "scans, and KITTI's layouts.";

struct ForeignFormat {
  Bytes magic;
  std::string_view advice;
};

constexpr std::string_view kCapture =
    "is a capture of raw network packets (pcap). Lissom's Python package reads Ouster's and "
    "Velodyne's. Replay others through the maker's driver, and record the PointCloud2 topic.";
constexpr std::string_view kArchive = "is an archive. Unpack it, and name what comes out.";
constexpr std::array<ForeignFormat, 10> kForeignFormats{{
    {"#ROSRECORD V1.", "is a ROS bag in the old format 1.2. Convert it with `rosbag fix`."},
    {"#ROSBAG V1.", "is a ROS bag in an old format. Convert it with `rosbag fix`."},
    {"\xD4\xC3\xB2\xA1", kCapture},
    {"\xA1\xB2\xC3\xD4", kCapture},
    {"\x4D\x3C\xB2\xA1", kCapture},
    {"\x0A\x0D\x0D\x0A", kCapture},
    {"PK\x03\x04", kArchive},
    {"\x1F\x8B\x08", kArchive},
    {"7z\xBC\xAF", kArchive},
    {"version https://git-lfs", "is a Git LFS pointer, and not the data. Run `git lfs pull`."},
}};

Input recognise_file(const Path& path) {
  const std::string start(InputFile(path).view_up_to(0, 128));
  if (start.empty()) {
    throw Error(path.string() + " is empty. Check that it was recorded and copied whole.");
  }
  if (starts_a_container(start)) return BagFiles{{path}};
  for (const auto& [magic, advice] : kForeignFormats) {
    if (start.starts_with(magic)) throw Error(fmt::format("{} {}", path.string(), advice));
  }
  if (is_laz(start) && !plugins().unpack_laz) {
    throw Error(path.string() +
                " is a LAZ point cloud, which only Lissom's Python package reads. Use that, or "
                "unpack each scan to LAS with `laszip`.");
  }
  if (extension_of(path) == ".osf") {
    throw Error(path.string() +
                " is an Ouster OSF file, which only Lissom's Python package reads. Install that "
                "with `pip install '.[ouster]'` in Lissom's folder.");
  }
  if (std::ranges::count(scan_extensions(), extension_of(path)) > 0) return scans_named({path});
  throw Error(
      fmt::format("{} is not a recording, or its start is damaged. {}", path.string(), kReadable));
}

bool is_container(const Path& file) {
  return starts_a_container(InputFile(file).view_up_to(0, 128));
}

/// The files themselves say all that metadata.yaml would, and an interrupted recording lacks it.
std::vector<Path> bag_files_in(const Path& folder) {
  std::vector<Path> files =
      files_in(folder, {".bag", ".active", ".db3", ".mcap", ".zstd", ".zst", ".lz4"});
  // Players leave the unpacked copy of a compressed file beside it.
  std::erase_if(files,
                [](const Path& file) { return std::filesystem::exists(file.string() + ".zstd"); });
  return files;
}

/// Its numbered pieces come in pairs, as lidar0000.laz and imu0000.csv.
bool is_mandeye(const Path& folder) {
  constexpr std::string_view kLidar = "lidar";
  return std::ranges::any_of(files_in(folder, {".laz"}), [&](const Path& file) {
    const std::string stem = file.stem().string();
    return stem.starts_with(kLidar) &&
           entry_named(folder, fmt::format("imu{}.csv", stem.substr(kLidar.size())));
  });
}

Input recognise_folder(const Path& named) {
  if (std::vector<Path> files = bag_files_in(named); !files.empty()) {
    // For its words on a file that is not what its name says.
    if (std::ranges::none_of(files, is_container)) recognise_file(files.front());
    return BagFiles{std::move(files)};
  }
  if (is_mandeye(named)) {
    throw Error(named.string() +
                " is a Mandeye recording, which only Lissom's Python package reads. Install that "
                "with `pip install '.[laz]'` in Lissom's folder.");
  }
  const Path folder = kitti_recording_in(named);
  if (auto set = find_kitti_raw(folder)) return std::move(*set);
  if (auto set = find_scan_folder(folder)) return std::move(*set);

  for (const Path& file : files_in(folder, {".laz", ".osf", ".pcap", ".pcapng"})) {
    recognise_file(file);
  }
  for (const Path& subfolder : subfolders_of(folder)) {
    if (!bag_files_in(subfolder).empty()) {
      throw Error(fmt::format("{} is not a recording itself. Name one inside it, such as {}.",
                              folder.string(), subfolder.string()));
    }
  }
  throw Error(fmt::format("{} holds no bag and no scans. {}", folder.string(), kReadable));
}

Input recognise(const Path& path) {
  std::error_code failure;
  const auto status = std::filesystem::status(path, failure);
  if (status.type() == std::filesystem::file_type::not_found) {
    throw Error(path.string() + " does not exist. Check the path.");
  }
  if (std::filesystem::is_directory(status)) return recognise_folder(path);
  if (!failure && !std::filesystem::is_regular_file(status)) {
    throw Error(path.string() + " is a pipe or a device. Save the recording to a file first.");
  }
  if (path.filename() == "metadata.yaml") return recognise_folder(parent_of(path));
  return recognise_file(path);
}

/// A recorder that dies just after a split leaves one, and a wildcard names it with the others.
bool is_empty_piece(const Path& path) {
  std::error_code ignored;
  return std::filesystem::file_size(path, ignored) == 0 &&
         std::ranges::count(scan_extensions(), extension_of(path)) == 0;
}

}  // namespace

std::variant<BagFiles, ScanSet> recognise_inputs(const std::vector<Path>& inputs) {
  if (inputs.empty()) throw UsageError("No input was named. Give a recording's file or folder.");
  if (inputs.size() == 1) return recognise(inputs.front());

  BagFiles bag;
  std::vector<Path> scans;
  for (const Path& path : inputs) {
    const Input input = is_empty_piece(path) ? BagFiles{{path}} : recognise(path);
    if (const auto* piece = std::get_if<BagFiles>(&input)) {
      std::ranges::copy(piece->files, std::back_inserter(bag.files));
    } else if (!std::filesystem::is_directory(path)) {
      scans.push_back(path);
    } else {
      throw Error(path.string() +
                  " is a folder of scans, which cannot be joined with other inputs. Put all the "
                  "scans in one folder.");
    }
  }
  if (scans.empty()) return bag;
  if (!bag.files.empty()) {
    throw Error(fmt::format("{} and {} are not pieces of one recording. Name bags or scans alone.",
                            bag.files.front().string(), scans.front().string()));
  }
  std::ranges::sort(scans, naturally_before, &Path::native);
  return scans_named(std::move(scans));
}

}  // namespace lissom
