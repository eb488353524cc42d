#include "recording/inputs.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "recording/containers/container_file.hpp"
#include "recording/io/byte_source.hpp"
#include "recording/io/words.hpp"
#include "recording/scans/kitti.hpp"
#include "recording/scans/scan_file.hpp"
#include "recording/survey/gnss_log.hpp"

namespace lissom {
namespace {

constexpr std::string_view kReadable =
    "Lissom reads ROS 1 bags, ROS 2 recordings (db3 or MCAP), pcap, LVX and OSF files, folders of "
    ".bin, .pcd, .ply, .las, .laz or .e57 scans, and Mandeye's and KITTI's layouts.";

struct ForeignFormat {
  Bytes magic;
  std::string_view advice;
};

constexpr std::string_view kArchive = "is an archive. Unpack it, and name what comes out.";
constexpr std::array<ForeignFormat, 6> kForeignFormats{{
    {"#ROSRECORD V1.", "is a ROS bag in the old format 1.2. Convert it with `rosbag fix`."},
    {"#ROSBAG V1.", "is a ROS bag in an old format. Convert it with `rosbag fix`."},
    {"PK\x03\x04", kArchive},
    {"\x1F\x8B\x08", kArchive},
    {"7z\xBC\xAF", kArchive},
    {"version https://git-lfs", "is a Git LFS pointer, and not the data. Run `git lfs pull`."},
}};

/// Its numbered pieces come with others, as lidar0000.laz does with imu0000.csv.
bool is_mandeye_piece(const Path& file) {
  const std::string stem = lower_case(file.stem().string());
  if (extension_of(file) != ".laz" || !stem.starts_with("lidar")) return false;
  const std::string number = stem.substr(5);
  return std::ranges::any_of(
      std::array{"imu" + number + ".csv", stem + ".sn", "status" + number + ".json"},
      [&](const std::string& name) { return entry_named(parent_of(file), name).has_value(); });
}

/// A lone scan is only named here, as others may join it.
RecognisedInput recognise_file(const Path& path) {
  const std::string start(InputFile(path).view_up_to(0, 128));
  if (start.empty()) {
    throw Error(path.string() + " is empty. Check that it was recorded and copied whole.");
  }
  if (starts_a_container(start)) return BagFiles{{path}};
  for (const auto& [magic, advice] : kForeignFormats) {
    if (start.starts_with(magic)) throw Error(fmt::format("{} {}", path.string(), advice));
  }
  if (is_mandeye_piece(path)) return LibraryFiles{&kMandeye, {path}};
  if (extension_of(path) == ".osf") return LibraryFiles{&kOsf, {path}};
  if (std::ranges::count(kScanExtensions, extension_of(path)) > 0) return ScanSet();
  if (is_gnss_log(path))
    throw Error(path.string() + " is a log of fixes. Give it with --gnss, beside a recording.");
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

/// They count only where there is no bag and no series of scans. tcpdump adds numbers to its names.
std::vector<Path> raw_files_in(const Path& folder) {
  std::vector<Path> files = files_in(folder);
  const auto is_scan = [](const Path& file) {
    return std::ranges::count(kScanExtensions, extension_of(file)) > 0;
  };
  if (std::ranges::count_if(files, is_scan) > 1) return {};
  std::erase_if(files, [](const Path& file) {
    const std::string ending = extension_of(file);
    return !ending.starts_with(".pcap") && ending != ".lvx" && ending != ".lvx2" &&
           ending != ".osf";
  });
  return files;
}

std::vector<Path> mandeye_pieces_in(const Path& folder) {
  std::vector<Path> pieces = files_in(folder, {".laz"});
  std::erase_if(pieces, [](const Path& file) {
    return !lower_case(file.stem().string()).starts_with("lidar");
  });
  return std::ranges::any_of(pieces, is_mandeye_piece) ? pieces : std::vector<Path>();
}

/// The recorder makes a folder for each.
std::vector<Path> mandeye_pieces_below(const Path& folder) {
  std::vector<Path> pieces;
  for (const Path& subfolder : subfolders_of(folder)) {
    if (::access(subfolder.c_str(), R_OK) != 0) continue;
    std::vector<Path> inner = mandeye_pieces_in(subfolder);
    if (inner.empty()) continue;
    if (!pieces.empty()) {
      throw Error(fmt::format("{} holds several Mandeye recordings. Name one, such as {}.",
                              folder.string(), pieces.front().parent_path().string()));
    }
    pieces = std::move(inner);
  }
  return pieces;
}

RecognisedInput recognise_folder(const Path& named) {
  std::vector<Path> files = mandeye_pieces_in(named);
  if (!files.empty()) return LibraryFiles{&kMandeye, std::move(files)};
  files = bag_files_in(named);
  if (files.empty()) files = raw_files_in(named);
  if (!files.empty()) {
    const auto is_osf = [](const Path& file) { return extension_of(file) == ".osf"; };
    if (std::ranges::all_of(files, is_osf)) return LibraryFiles{&kOsf, std::move(files)};
    std::erase_if(files, is_osf);  // One is made from a capture.
    // For its words on a file that is not what its name says.
    if (std::ranges::none_of(files, is_container)) recognise_file(files.front());
    return BagFiles{std::move(files)};
  }
  files = mandeye_pieces_below(named);
  if (!files.empty()) return LibraryFiles{&kMandeye, std::move(files)};
  const Path folder = kitti_recording_in(named);
  if (auto set = find_kitti_raw(folder)) return std::move(*set);
  if (auto set = find_scan_folder(folder)) return std::move(*set);

  for (const Path& subfolder : subfolders_of(folder)) {
    if (!bag_files_in(subfolder).empty() || !raw_files_in(subfolder).empty()) {
      throw Error(fmt::format("{} is not a recording itself. Name one inside it, such as {}.",
                              folder.string(), subfolder.string()));
    }
  }
  throw Error(fmt::format("{} holds no bag and no scans. {}", folder.string(), kReadable));
}

RecognisedInput recognise(const Path& path) {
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
std::optional<RecognisedInput> as_empty_piece(const Path& path) {
  if (!is_empty_file(path)) return std::nullopt;
  if (is_mandeye_piece(path)) return LibraryFiles{&kMandeye, {path}};
  if (extension_of(path) == ".osf") return LibraryFiles{&kOsf, {path}};
  if (std::ranges::count(kScanExtensions, extension_of(path)) > 0) return std::nullopt;
  return BagFiles{{path}};
}

}  // namespace

RecognisedInput recognise_inputs(const std::vector<Path>& inputs) {
  if (inputs.empty()) throw UsageError("No input was named. Give a recording's file or folder.");
  BagFiles bag;
  LibraryFiles pieces;
  std::vector<Path> scans;
  for (const Path& path : inputs) {
    auto empty = inputs.size() > 1 ? as_empty_piece(path) : std::nullopt;
    RecognisedInput input = empty ? std::move(*empty) : recognise(path);
    if (const auto* piece = std::get_if<BagFiles>(&input)) {
      std::ranges::copy(piece->files, std::back_inserter(bag.files));
    } else if (const auto* own = std::get_if<LibraryFiles>(&input)) {
      if (pieces.format == nullptr) pieces.format = own->format;
      std::ranges::copy(
          own->files, std::back_inserter(pieces.format == own->format ? pieces.files : bag.files));
    } else if (std::get<ScanSet>(input).files.empty()) {
      scans.push_back(path);
    } else if (inputs.size() == 1) {
      return input;
    } else {
      throw Error(path.string() +
                  " is a folder of scans, which cannot be joined with other inputs. Put all the "
                  "scans in one folder.");
    }
  }
  // The last piece of a Mandeye recording may have lost its companions.
  if (pieces.format == &kMandeye &&
      std::ranges::all_of(scans, [](const Path& file) { return extension_of(file) == ".laz"; })) {
    std::ranges::copy(std::exchange(scans, {}), std::back_inserter(pieces.files));
  }
  std::vector<Path> firsts;
  for (const std::vector<Path>* kind : {&bag.files, &pieces.files, &scans}) {
    if (!kind->empty()) firsts.push_back(kind->front());
  }
  if (firsts.size() > 1) {
    throw Error(fmt::format("{} and {} are not pieces of one recording. Name bags or scans alone.",
                            firsts[0].string(), firsts[1].string()));
  }
  if (!bag.files.empty()) return bag;
  for (std::vector<Path>* kind : {&pieces.files, &scans}) {
    std::ranges::sort(*kind, naturally_before, &Path::native);
  }
  if (scans.empty()) return pieces;
  return scans_named(std::move(scans));
}

}  // namespace lissom
