#include "recording/cameras/kalibr.hpp"

#include <fmt/core.h>
#include <yaml-cpp/depthguard.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <cmath>

#include "common/text_encoding.hpp"
#include "recording/cameras/camera_choice.hpp"
#include "recording/io/byte_source.hpp"
#include "recording/io/words.hpp"
#include "sensors/projection.hpp"

namespace lissom {
namespace {

constexpr std::uint64_t kMaxChainBytes = 1U << 20U;
constexpr std::size_t kMostChainCameras = 64;
constexpr double kMaxImageSide = 100'000;

/// The value of a key, however its letters are cased. It is null if there is none.
YAML::Node value_at(const YAML::Node& map, std::string_view key) {
  if (!map.IsMap()) return {};
  for (const auto& entry : map) {
    if (lower_case(entry.first.Scalar()) == lower_case(key)) return entry.second;
  }
  return {};
}

/// A number, a list of them, or a list of rows. OpenCV keeps a matrix's numbers under "data".
std::vector<double> numbers_at(const YAML::Node& map, std::string_view key) {
  constexpr std::size_t kMaxNumbers = 16;
  std::vector<double> numbers;
  const auto append = [&](const YAML::Node& node) {
    const auto number = number_in<double>(trimmed(node.Scalar()));
    if (!number || !std::isfinite(*number)) {
      throw Malformed(
          fmt::format("{} holds \"{:.30}\", which is not a number", key, node.Scalar()));
    }
    if (numbers.size() == kMaxNumbers) throw Malformed(fmt::format("{} is too long", key));
    numbers.push_back(*number);
  };
  const YAML::Node given = value_at(map, key);
  const YAML::Node value = given.IsMap() ? value_at(given, "data") : given;
  if (value.IsScalar()) append(value);
  if (!value.IsSequence()) return numbers;
  for (const YAML::Node& row : value) {
    if (!row.IsSequence()) append(row);
    for (std::size_t i = 0; row.IsSequence() && i < row.size(); ++i) append(row[i]);
  }
  return numbers;
}

std::vector<double> numbers_at(const YAML::Node& map, std::string_view key, std::size_t count) {
  std::vector<double> numbers = numbers_at(map, key);
  if (numbers.size() == count) return numbers;
  throw Malformed(fmt::format("{} needs {} numbers, and has {}", key, count, numbers.size()));
}

std::string word_at(const YAML::Node& map, std::string_view key) {
  return std::string(trimmed(value_at(map, key).Scalar()));
}

std::optional<Pose> transform_at(const YAML::Node& map, std::string_view key) {
  if (value_at(map, key).IsNull()) return std::nullopt;
  const Eigen::Matrix4d matrix = Eigen::Matrix4d(numbers_at(map, key, 16).data()).transpose();
  auto pose = rigid_pose(matrix.topLeftCorner<3, 3>(), matrix.topRightCorner<3, 1>());
  if (pose && matrix.row(3).isApprox(Eigen::RowVector4d::UnitW(), 1e-6)) return pose;
  throw Malformed(fmt::format("{} is not a rigid motion, given as four rows", key));
}

/// Kalibr's other models are all round about the axis, and a fisheye's polynomial follows them.
/// `shape` holds the intrinsics that come before the focal lengths.
Lens wide_lens(const Lens& lens, const std::string& model, const std::vector<double>& shape) {
  return as_fisheye(lens, [&](double angle_rad) {
    const double x = std::sin(angle_rad);
    const double z = std::cos(angle_rad);
    if (model == "fov") return std::atan2(2 * x * std::tan(shape[0] / 2), z) / shape[0];
    if (model == "ds") {
      return x / (shape[1] * std::hypot(x, shape[0] + z) + (1 - shape[1]) * (shape[0] + z));
    }
    if (model == "eucm") {
      return x / (shape[0] * std::sqrt(shape[1] * x * x + z * z) + (1 - shape[0]) * z);
    }
    const double r = x / (z + shape[0]);
    return r * (1 + r * r * (lens.distortion[0] + r * r * lens.distortion[1]));
  });
}

Lens lens_in(const YAML::Node& entry) {
  const std::string model = lower_case(word_at(entry, "camera_model"));
  const std::size_t extra = model == "omni" ? 1 : model == "ds" || model == "eucm" ? 2 : 0;
  if (extra == 0 && model != "pinhole") {
    throw Malformed(
        fmt::format("camera_model is \"{:.30}\", and not pinhole, omni, ds or eucm", model));
  }
  const std::vector<double> values = numbers_at(entry, "intrinsics", extra + 4);
  const std::vector<double> size = numbers_at(entry, "resolution", 2);
  const auto side = [&](int i) {
    return static_cast<int>(std::clamp(size[i], 0.0, kMaxImageSide));
  };
  const double* k = &values[extra];
  Lens lens{Lens::Model::kPinhole, side(0), side(1), k[0], k[1], k[2], k[3]};

  const std::string distortion = lower_case(word_at(entry, "distortion_model"));
  if (distortion == "fov" && extra == 0) {
    return wide_lens(lens, distortion, numbers_at(entry, "distortion_coeffs", 1));
  }
  if (distortion == "equidistant" || distortion == "equi") {
    lens.model = Lens::Model::kFisheye;
  } else if (distortion != "radtan" && distortion != "plumb_bob" && distortion != "none") {
    throw Malformed(fmt::format(
        "distortion_model is \"{:.30}\", and not radtan, equidistant, fov or none", distortion));
  }
  if (distortion != "none") {
    const bool has_k3 =
        lens.model == Lens::Model::kPinhole && numbers_at(entry, "distortion_coeffs").size() == 5;
    std::ranges::copy(numbers_at(entry, "distortion_coeffs", has_k3 ? 5 : 4),
                      lens.distortion.begin());
  }
  return extra == 0 ? lens : wide_lens(lens, model, values);
}

ChainCamera camera_in(const YAML::Node& entry, const std::string& name) {
  ChainCamera camera;
  camera.topic = word_at(entry, "rostopic");
  if (!camera.topic.empty() && !camera.topic.starts_with('/')) camera.topic.insert(0, "/");
  try {
    camera.lens = lens_in(entry);
    if (const std::string fault = fault_of(camera.lens); !fault.empty()) throw Malformed(fault);
    camera.camera_from_imu = transform_at(entry, "T_cam_imu");
    camera.camera_from_lidar = transform_at(entry, "T_cam_lidar");
    camera.camera_from_previous = transform_at(entry, "T_cn_cnm1");
    if (const auto imu_from_camera = transform_at(entry, "T_imu_cam")) {
      camera.camera_from_imu = imu_from_camera->inverse();
    }
    if (!value_at(entry, "timeshift_cam_imu").IsNull()) {
      camera.time_shift_s = numbers_at(entry, "timeshift_cam_imu", 1)[0];
    }
  } catch (const Malformed& cause) {
    camera.fault = fmt::format("in {}, {}", name, cause.what());
  }
  return camera;
}

std::vector<ChainCamera> read_chain(const Path& file) {
  InputFile input(file);
  auto text = decode_text(std::string(input.view_up_to(0, kMaxChainBytes)));
  if (!text || input.size() > kMaxChainBytes) throw Malformed("it is not a short text");
  if (text->starts_with("%YAML:")) text->front() = '#';  // OpenCV's heading is not YAML.

  const YAML::Node root = YAML::Load(*text);
  std::vector<ChainCamera> cameras;
  while (cameras.size() < kMostChainCameras) {
    const std::string name = fmt::format("cam{}", cameras.size());
    const YAML::Node entry = value_at(root, name);
    if (entry.IsNull()) break;
    cameras.push_back(camera_in(entry, name));
  }
  if (cameras.empty()) throw Malformed("it has no cam0");
  return cameras;
}

/// Kalibr writes a chain, and then a second with the IMU, which holds all that the first does.
std::vector<Path> chains_in(const Path& folder) {
  const auto lacks = [](std::string_view part) {
    return [=](const Path& file) { return !contains(lower_case(file.filename().native()), part); };
  };
  std::vector<Path> files;
  try {
    files = files_in(folder, {".yaml", ".yml"});
  } catch (const Error&) {  // A file, or a folder that is not ours to list.
    return {};
  }
  std::erase_if(files, lacks("camchain"));
  if (!std::ranges::all_of(files, lacks("imu"))) std::erase_if(files, lacks("imu"));
  return files;
}

std::vector<Path> chain_files(const std::string& named, const Path& input) {
  if (!named.empty()) return {file_of_setting("colour.calibration", named, input)};
  if (input.empty()) return {};
  const std::vector<Path> inside = chains_in(input);
  return inside.empty() ? chains_in(parent_of(input)) : inside;
}

}  // namespace

CameraChain find_camera_chain(const std::string& named, const Path& input, Warnings& warnings) {
  const std::vector<Path> files = chain_files(named, input);
  if (files.empty()) return {};
  const Path file = files.front().lexically_normal();
  if (files.size() > 1) {
    warnings.add(
        Fault::kNoColour,
        fmt::format(
            "None of {} Kalibr files is used; choose one, as in --set colour.calibration={}",
            files.size(), file.string()));
    return {};
  }
  std::string cause;
  try {
    return {file, read_chain(file)};
  } catch (const YAML::DeepRecursion&) {
    cause = "it nests too deeply";
  } catch (const YAML::Exception& error) {
    cause = fmt::format("line {} is not YAML ({})", error.mark.line + 1, error.msg);
  } catch (const Error& error) {
    cause = error.what();
  }
  warnings.add(Fault::kNoColour,
               fmt::format("{} is not used: {}. Supply a camera chain as Kalibr writes it",
                           file.string(), cause));
  return {};
}

}  // namespace lissom
