#include "recording/scans/kitti_cameras.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "recording/cameras/camera_choice.hpp"
#include "recording/io/byte_source.hpp"
#include "recording/io/words.hpp"
#include "recording/scans/kitti_calibration.hpp"
#include "recording/scans/scan_times.hpp"
#include "sensors/pixels.hpp"
#include "sensors/projection.hpp"

namespace lissom {
namespace {

constexpr std::string_view kCameraPrefix = "image_";

std::vector<Path> image_files_in(const Path& camera) {
  return files_in(entry_named(camera, "data").value_or(camera), {".png", ".jpg", ".jpeg"});
}

/// The names of the folders, such as image_02, that hold images.
std::vector<std::string> camera_folders_in(const Path& recording) {
  std::vector<std::string> names;
  for (const Path& folder : recording.empty() ? std::vector<Path>() : subfolders_of(recording)) {
    const std::string name = folder.filename().string();
    if (name.starts_with(kCameraPrefix) && !image_files_in(folder).empty()) names.push_back(name);
  }
  return names;
}

Image image_from(const Path& file) {
  InputFile input(file);
  Image image;
  image.is_compressed = true;
  image.data = input.view_up_to(0, kMaxBlockBytes);
  return image;
}

Pixels first_picture(const std::vector<Path>& files) {
  constexpr std::size_t kMaxTries = 20;
  for (std::size_t i = 0;; ++i) {
    try {
      return decode(image_from(files[i]), 1);
    } catch (const Error& cause) {
      if (i + 1 < std::min(files.size(), kMaxTries)) continue;
      throw Error(fmt::format("{} cannot be decoded: {}", files[i].string(), cause.what()));
    }
  }
}

Path file_in_or_beside(const Path& folder, std::string_view name) {
  if (const auto inside = entry_named(folder, name)) return *inside;
  if (const auto beside = entry_named(parent_of(folder), name)) return *beside;
  throw Error(fmt::format("there is no {} in or beside {}", name, folder.string()));
}

/// `projection` is K, or K (I | t) for a rectified camera that is shifted from its frame.
void place_camera(Camera& camera, const Eigen::MatrixXd& projection, const Pose& frame_from_lidar) {
  const Matrix3 k = projection.leftCols(3);
  std::tie(camera.lens.fx, camera.lens.fy) = std::pair(k(0, 0), k(1, 1));
  std::tie(camera.lens.cx, camera.lens.cy) = std::pair(k(0, 2), k(1, 2));
  Pose camera_from_frame;
  if (projection.cols() == 4) camera_from_frame.translation = k.inverse() * projection.col(3);
  camera.sensor_from_camera = (camera_from_frame * frame_from_lidar).inverse();
}

/// The images of a _sync drive are rectified, and those of an _extract drive are not.
void calibrate_raw(ImageSeries& series, const Path& drive, const std::string& number) {
  const Path file = file_in_or_beside(drive, "calib_cam_to_cam.txt");
  const KittiCalibration cameras(file);
  const Pose first_from_lidar =
      KittiCalibration(file_in_or_beside(drive, "calib_velo_to_cam.txt")).pose("R", "T");
  series.origin = file.string();
  Lens& lens = series.camera.lens;
  const Eigen::Vector2d size(lens.width, lens.height);
  if (size == cameras.matrix("S_rect_" + number, 2, 1)) {
    place_camera(series.camera, cameras.matrix("P_rect_" + number, 3, 4),
                 cameras.pose("R_rect_00", 3) * first_from_lidar);
  } else if (size == cameras.matrix("S_" + number, 2, 1)) {
    place_camera(series.camera, cameras.matrix("K_" + number, 3, 3),
                 cameras.pose("R_" + number, "T_" + number) * first_from_lidar);
    std::copy_n(cameras.matrix("D_" + number, 5, 1).data(), 5, lens.distortion.begin());
  } else {
    throw Error(fmt::format("{} is not for images of {} × {} pixels", series.origin, lens.width,
                            lens.height));
  }
}

/// Fills in the series and returns the stamps of its files. Throws Error.
std::vector<std::int64_t> look_into(ImageSeries& series, const ScanSet& set,
                                    const std::vector<Path>& files) {
  const Path& recording = set.camera_folder;
  const Pixels picture = first_picture(files);
  series.is_grey = picture.is_grey;
  series.camera.lens.width = static_cast<int>(picture.recorded_width);
  series.camera.lens.height = static_cast<int>(picture.recorded_height);
  const std::string number = series.camera.name.substr(kCameraPrefix.size());
  const bool is_raw = !set.ends_ns.empty();
  if (is_raw) {
    calibrate_raw(series, recording, number);
  } else {
    series.origin = file_in_or_beside(recording, "calib.txt").string();
    const KittiCalibration calibration(series.origin);
    place_camera(series.camera, calibration.matrix("P" + number, 3, 4), calibration.pose("Tr", 4));
  }
  if (const std::string fault = fault_of(series.camera.lens); !fault.empty()) {
    throw Error(fmt::format("{} holds no calibration, as {}", series.origin, fault));
  }
  const Path times = is_raw ? recording / series.camera.name / "timestamps.txt"
                            : file_in_or_beside(recording, "times.txt");
  Warnings ignored;  // An image without a time is passed over, and others colour its place.
  return times_for(files, times, ignored);
}

}  // namespace

std::int64_t count_kitti_images(const Path& folder) {
  std::int64_t images = 0;
  for (const std::string& name : camera_folders_in(folder)) {
    images += std::ssize(image_files_in(folder / name));
  }
  return images;
}

std::vector<RigFrame> kitti_frames(const ScanSet& set) {
  const bool is_raw = !set.ends_ns.empty();
  const auto read = [&](std::string_view name) {
    return KittiCalibration(file_in_or_beside(set.camera_folder, name));
  };
  std::vector<RigFrame> frames;
  if (set.camera_folder.empty()) return frames;
  try {
    const KittiCalibration cameras = read(is_raw ? "calib_cam_to_cam.txt" : "calib.txt");
    const Pose first_from_lidar =
        is_raw ? cameras.pose("R_rect_00", 3) * read("calib_velo_to_cam.txt").pose("R", "T")
               : cameras.pose("Tr", 4);
    frames.push_back({"cam0", first_from_lidar.inverse()});
    for (const std::string number : {"1", "2", "3"}) {
      Camera camera;
      place_camera(camera, cameras.matrix((is_raw ? "P_rect_0" : "P") + number, 3, 4),
                   first_from_lidar);
      if (camera.sensor_from_camera.translation.allFinite())
        frames.push_back({"cam" + number, camera.sensor_from_camera});
    }
  } catch (const Error&) {  // Whoever asks for a frame is told which there are.
  }
  return frames;
}

KittiImages::KittiImages(const ScanSet& set, const Settings& settings,
                         std::vector<Finding>& findings, Warnings& warnings) {
  if (!wants_colour(settings)) return;
  std::vector<ImageSeries> series;
  std::vector<std::vector<Path>> files;
  std::vector<std::vector<std::int64_t>> stamps_ns;
  for (const std::string& name : requested_series(camera_folders_in(set.camera_folder), settings)) {
    ImageSeries& one = series.emplace_back();
    one.camera.name = one.device = name;
    files.push_back(image_files_in(set.camera_folder / name));
    stamps_ns.emplace_back();
    try {
      stamps_ns.back() = look_into(one, set, files.back());
    } catch (const Error& cause) {
      one.obstacle = fmt::format("{}. Restore it from the data set", trimmed(cause.what(), "."));
    }
  }
  const auto cameras = choose_cameras(series, settings, findings, warnings);
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    for (std::size_t j = 0; cameras[i] && j < files[i].size(); ++j) {
      files_.push_back({stamps_ns[i][j], std::move(files[i][j]), cameras[i]});
    }
  }
  std::ranges::stable_sort(files_, {}, &File::stamp_ns);
}

std::optional<Image> KittiImages::next(std::int64_t from_ns, std::int64_t until_ns,
                                       Warnings& warnings) {
  while (next_ < files_.size() && files_[next_].stamp_ns <= until_ns) {
    const File& file = files_[next_++];
    if (file.stamp_ns < from_ns) continue;
    try {
      Image image = image_from(file.path);
      image.stamp_ns = file.stamp_ns;
      image.camera = file.camera;
      return image;
    } catch (const Error&) {
      warnings.count(Fault::kNoColour, "Skipped image files that cannot be read");
    }
  }
  return std::nullopt;
}

}  // namespace lissom
