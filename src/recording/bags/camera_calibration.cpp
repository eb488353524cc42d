#include "recording/bags/camera_calibration.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "recording/bags/topic_choice.hpp"
#include "recording/io/words.hpp"
#include "sensors/projection.hpp"

namespace lissom {
namespace {

std::string without_transport(const std::string& topic) {
  return topic.ends_with("/compressed") ? topic.substr(0, topic.rfind('/')) : topic;
}

std::string namespace_of(const std::string& topic) {
  const std::string base = without_transport(topic);
  return base.substr(0, base.rfind('/'));
}

/// Only its name tells that an image's distortion has been taken out.
bool is_rectified(const std::string& topic) {
  return contains(topic, "/rect") || contains(topic, "_rect") || contains(topic, "undistort");
}

/// The CameraInfo topic beside the images or, failing that, the nearest one of their frame.
std::string info_topic_for(const std::string& topic, const CameraClues& clues) {
  const std::string& frame = clues.images.at(topic).frame;
  std::string best;
  std::tuple<bool, bool, std::size_t> best_rank;
  for (const auto& [name, info] : clues.infos) {
    const bool is_beside = namespace_of(name) == without_transport(topic) ||
                           (namespace_of(name) == namespace_of(topic) && is_camera_output(topic));
    const std::tuple rank(is_beside, !frame.empty() && info.frame == frame,
                          shared_namespace(name, topic));
    if ((is_beside || std::get<1>(rank)) && rank > best_rank) {
      std::tie(best, best_rank) = std::tie(name, rank);
    }
  }
  return best;
}

/// The entry for this topic, or for another form of the same images.
std::optional<std::size_t> chain_index_for(const std::string& topic, const CameraClues& clues) {
  const std::vector<ChainCamera>& cameras = clues.chain.cameras;
  std::optional<std::size_t> found;
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    const std::string& named = cameras[i].topic;
    if (without_transport(named) == without_transport(topic)) return i;
    const bool is_sibling = namespace_of(named) == namespace_of(topic) && is_camera_output(named) &&
                            is_camera_output(topic) && is_rectified(named) == is_rectified(topic);
    if (is_sibling || (named.empty() && cameras.size() == 1 && clues.images.size() == 1)) found = i;
  }
  return found;
}

struct Extrinsics {
  Pose sensor_from_camera;
  bool is_on_imu = false;
  std::string origin;
};

std::optional<Extrinsics> extrinsics_in_tf(const std::string& frame, const RigFrames& frames,
                                           Warnings& warnings) {
  // Drivers that give several sensors one frame do not mean that they coincide.
  const bool is_optical = contains(frame, "optical");
  if (frame.empty() || (!is_optical && (frame == frames.lidar || frame == frames.imu))) return {};
  for (const bool is_on_imu : {false, true}) {
    const std::string& sensor = is_on_imu ? frames.imu : frames.lidar;
    auto pose = frames.tree.fixed_pose(sensor, frame);
    if (!pose) continue;
    constexpr double kUpright = 0.7;
    if (!is_optical && frame.ends_with("link") &&
        (pose->rotation * Vector3::UnitZ()).z() > kUpright) {
      warnings.add(
          Fault::kCameraGuessed,
          fmt::format("The frame {} has its z axis up, so its camera is taken to look along x. To "
                      "be sure, give the images an optical frame",
                      frame));
      *pose = *pose * Pose{Quaternion(0.5, -0.5, 0.5, -0.5)};
    }
    return Extrinsics{*pose, is_on_imu, fmt::format("tf ({} in {})", frame, sensor)};
  }
  return {};
}

/// What one entry of the chain says of itself.
std::optional<Extrinsics> extrinsics_of_entry(const ChainCamera& entry, const RigFrames& frames) {
  if (entry.camera_from_lidar) return {{entry.camera_from_lidar->inverse(), false, "T_cam_lidar"}};
  if (!entry.camera_from_imu) return {};
  if (!frames.imu.empty()) return {{entry.camera_from_imu->inverse(), true, "T_cam_imu"}};
  if (!frames.imu_from_lidar) return {};
  return {{(*entry.camera_from_imu * *frames.imu_from_lidar).inverse(), false, "T_cam_imu"}};
}

/// Follows the links between neighbours in the chain to a camera whose place is known.
std::optional<Extrinsics> extrinsics_in_chain(std::size_t index, const CameraClues& clues,
                                              Warnings& warnings) {
  const std::vector<ChainCamera>& cameras = clues.chain.cameras;
  const auto known = [&](std::size_t i) {
    auto extrinsics = extrinsics_of_entry(cameras[i], clues.frames);
    for (const auto& [topic, seen] : clues.images) {
      if (extrinsics || chain_index_for(topic, clues) != i) continue;
      extrinsics = extrinsics_in_tf(seen.frame, clues.frames, warnings);
    }
    return extrinsics;
  };
  for (const bool backward : {true, false}) {
    Pose other_from_camera;
    for (std::size_t i = index;; i = backward ? i - 1 : i + 1) {
      if (auto extrinsics = known(i)) {
        extrinsics->sensor_from_camera = extrinsics->sensor_from_camera * other_from_camera;
        if (i != index) extrinsics->origin += " by T_cn_cnm1";
        return extrinsics;
      }
      const std::size_t later = backward ? i : i + 1;
      if (later == 0 || later == cameras.size() || !cameras[later].camera_from_previous) break;
      const Pose& link = *cameras[later].camera_from_previous;
      other_from_camera = (backward ? link.inverse() : link) * other_from_camera;
    }
  }
  return {};
}

/// A stereo pair's second camera may be given in the frame of the first, or in its own.
Pose frame_from_image(const CameraInfo& info, bool rectified, const CameraClues& clues) {
  const auto rotation_of = [](const CameraInfo& one) {
    return rigid_pose(one.rectified_from_raw, Vector3::Zero()).value_or(Pose{});
  };
  Pose frame_from_rectified = rotation_of(info).inverse();
  for (const auto& [name, first] : clues.infos) {
    if (first.frame == info.frame && first.position_m.isZero() && !info.position_m.isZero() &&
        info.position_m.allFinite()) {
      frame_from_rectified = rotation_of(first).inverse() * Pose{{1, 0, 0, 0}, info.position_m};
    }
  }
  return rectified ? frame_from_rectified : frame_from_rectified * rotation_of(info);
}

/// Each of these two fills in the lens or else the obstacle, and returns the extrinsics.
std::optional<Extrinsics> use_chain(std::size_t index, const CameraClues& clues,
                                    CalibratedSeries& series, Warnings& warnings) {
  const ChainCamera& entry = clues.chain.cameras[index];
  series.camera.lens = entry.lens;
  series.time_shift_s = entry.time_shift_s;
  series.origin = clues.chain.file.string();
  if (!entry.fault.empty()) {
    series.obstacle = fmt::format("{}. Correct {}", entry.fault, series.origin);
  }
  return extrinsics_in_chain(index, clues, warnings);
}

std::optional<Extrinsics> use_info(const std::string& info_topic, const CameraClues& clues,
                                   CalibratedSeries& series, Warnings& warnings) {
  const CameraInfo& info = clues.infos.at(info_topic);
  const CameraLookAhead& seen = clues.images.at(series.camera.name);
  const bool rectified = is_rectified(series.camera.name);
  Lens& lens = series.camera.lens = rectified ? info.rectified : info.raw;
  if (lens.width == 0 && lens.height == 0) std::tie(lens.width, lens.height) = seen.size;
  series.origin = info_topic;
  if (!rectified && !info.unknown_model.empty()) {
    series.obstacle = fmt::format(
        "the distortion \"{:.30}\" on {} is not known. Supply plumb_bob, rational_polynomial or "
        "equidistant, or a Kalibr file as colour.calibration",
        info.unknown_model, info_topic);
  } else if (const std::string fault = fault_of(lens); !fault.empty()) {
    series.obstacle =
        fmt::format("{} holds no calibration, as {}. Supply a Kalibr file as colour.calibration",
                    info_topic, fault);
  }
  auto extrinsics = extrinsics_in_tf(info.frame, clues.frames, warnings);
  if (!extrinsics) extrinsics = extrinsics_in_tf(seen.frame, clues.frames, warnings);
  if (extrinsics) {
    extrinsics->sensor_from_camera =
        extrinsics->sensor_from_camera * frame_from_image(info, rectified, clues);
  }
  return extrinsics;
}

std::string lack_of_calibration(const std::string& topic, const CameraChain& chain) {
  if (!chain.cameras.empty()) {
    return fmt::format("it has no CameraInfo, and no camera in {} has it as its rostopic. Add one",
                       chain.file.string());
  }
  return fmt::format(
      "it has no calibration. Record {}/camera_info, or supply a Kalibr file as colour.calibration",
      namespace_of(topic));
}

}  // namespace

bool is_camera_output(const std::string& topic) {
  constexpr std::array kNames{"image",          "image_raw",       "image_color",
                              "image_mono",     "image_rect",      "image_rect_color",
                              "image_rect_raw", "image_raw_color", "image_rect_gray",
                              "image_raw_gray", "image_compressed"};
  const std::string base = without_transport(topic);
  return std::ranges::count(kNames, base.substr(base.rfind('/') + 1)) > 0;
}

CalibratedSeries calibrate(const std::string& topic, const CameraClues& clues, Warnings& warnings) {
  const CameraLookAhead& seen = clues.images.at(topic);
  const std::string info_topic = info_topic_for(topic, clues);
  const std::optional<std::size_t> index = chain_index_for(topic, clues);
  CalibratedSeries series;
  series.camera.name = topic;
  series.is_grey = seen.is_grey;
  series.device = is_camera_output(topic) ? namespace_of(topic) : without_transport(topic);
  if (!index && !info_topic.empty()) series.device = namespace_of(info_topic);
  if (!seen.is_readable()) {
    series.obstacle =
        fmt::format("its images cannot be decoded: {}. Supply raw, JPEG or PNG images",
                    seen.damage.empty() ? "the file is damaged" : seen.damage);
    return series;
  }
  if (!index && info_topic.empty()) {
    series.obstacle = lack_of_calibration(topic, clues.chain);
    return series;
  }
  const auto extrinsics = index ? use_chain(*index, clues, series, warnings)
                                : use_info(info_topic, clues, series, warnings);
  if (!series.obstacle.empty()) return series;
  const Lens& lens = series.camera.lens;
  if (!fits(lens, seen.size.first, seen.size.second)) {
    series.obstacle = fmt::format(
        "its images are {} × {} pixels, and {} is for {} × {}. Supply their own calibration",
        seen.size.first, seen.size.second, series.origin, lens.width, lens.height);
  } else if (extrinsics) {
    series.camera.sensor_from_camera = extrinsics->sensor_from_camera;
    series.camera.is_on_imu = extrinsics->is_on_imu;
    series.origin += " and " + extrinsics->origin;
  } else if (index && clues.chain.cameras[*index].camera_from_imu) {
    series.obstacle = "T_cam_imu places it on an IMU, and none is used. Set lidar.pose_in_imu";
  } else {
    series.obstacle = fmt::format(
        "no fixed transform joins its frame, \"{}\", to the LiDAR's, \"{}\". Record one on "
        "/tf_static, or supply T_cam_imu or T_cam_lidar in a Kalibr file as colour.calibration",
        seen.frame, clues.frames.lidar);
  }
  return series;
}

}  // namespace lissom
