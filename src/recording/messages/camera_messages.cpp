#include "recording/messages/camera_messages.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include "recording/io/words.hpp"

namespace lissom {
namespace {

constexpr std::string_view kCompressedImage = "sensor_msgs/CompressedImage";

template <int Columns>
Eigen::Matrix<double, 3, Columns> read_rows(MessageReader& reader) {
  Eigen::Matrix<double, 3, Columns> matrix;
  for (int i = 0; i < 3 * Columns; ++i) matrix(i / Columns, i % Columns) = reader.read<double>();
  return matrix;
}

int read_pixel_count(MessageReader& reader) {
  constexpr std::uint32_t kMost = 1'000'000;
  return static_cast<int>(std::min(reader.read<std::uint32_t>(), kMost));
}

/// Returns whether the model is known. Without coefficients, it needs no name.
bool set_distortion(Lens& lens, const std::string& model, const std::vector<double>& values) {
  const bool is_fisheye = model == "equidistant" || model == "fisheye" || model == "kannala_brandt";
  const std::size_t count = std::min<std::size_t>(values.size(), is_fisheye ? 4 : 8);
  const auto is_zero_from = [&](std::size_t first) {
    return std::ranges::all_of(std::span(values).subspan(first), [](double k) { return k == 0; });
  };
  if (is_fisheye) lens.model = Lens::Model::kFisheye;
  std::copy_n(values.begin(), count, lens.distortion.begin());
  const bool is_named = is_fisheye || model == "plumb_bob" || model == "rational_polynomial" ||
                        model == "radtan" || model == "brown_conrady";
  return is_zero_from(is_named ? count : 0);
}

}  // namespace

bool is_image(const Topic& topic) {
  return topic.type == "sensor_msgs/Image" || topic.type == kCompressedImage;
}

bool is_camera_info(const Topic& topic) {
  return topic.type == "sensor_msgs/CameraInfo";
}

ImageMessage decode_image(const Message& message) {
  MessageReader reader(message);
  Header header = reader.header();
  Image image;
  image.stamp_ns = header.stamp_ns;
  image.is_compressed = message.topic->type == kCompressedImage;
  if (image.is_compressed) {
    image.encoding = reader.text();
  } else {
    image.height = reader.read<std::uint32_t>();
    image.width = reader.read<std::uint32_t>();
    image.encoding = reader.text();
    image.is_big_endian = reader.read<std::uint8_t>() != 0;
    image.row_bytes = reader.read<std::uint32_t>();
  }
  image.data = reader.sequence(1);
  return {std::move(header.frame), std::move(image)};
}

CameraInfo decode_camera_info(const Message& message) {
  MessageReader reader(message);
  CameraInfo info;
  info.frame = reader.header().frame;
  const int height = read_pixel_count(reader);
  const int width = read_pixel_count(reader);
  const std::string model = lower_case(reader.text());
  std::vector<double> distortion;
  for (auto left = reader.read<std::uint32_t>(); left > 0; --left) {
    distortion.push_back(reader.read<double>());
  }
  const Matrix3 k = read_rows<3>(reader);
  info.rectified_from_raw = read_rows<3>(reader);
  const Eigen::Matrix<double, 3, 4> p = read_rows<4>(reader);
  std::array<int, 6> cut{};
  for (int& value : cut) value = read_pixel_count(reader);
  const auto [bin_x, bin_y, left, top, cut_height, cut_width] = cut;

  // The calibration is of the whole sensor, of which the images may be a part, with pixels binned.
  const Eigen::Array2d bin(std::max(bin_x, 1), std::max(bin_y, 1));
  const Eigen::Array2d corner(left, top);
  const Eigen::Array2i size =
      (Eigen::Array2d(cut_width > 0 ? cut_width : width, cut_height > 0 ? cut_height : height) /
       bin)
          .cast<int>();
  const auto lens_of = [&](const Matrix3& matrix) {
    const Eigen::Array2d focal = matrix.diagonal().head<2>().array() / bin;
    const Eigen::Array2d centre = (matrix.col(2).head<2>().array() - corner + 0.5) / bin - 0.5;
    return Lens{Lens::Model::kPinhole, size[0], size[1], focal[0], focal[1], centre[0], centre[1]};
  };
  info.raw = lens_of(k);
  info.rectified = lens_of(p(0, 0) > 0 ? Matrix3(p.leftCols<3>()) : k);
  if (!set_distortion(info.raw, model, distortion)) {
    info.unknown_model = model.empty() ? "unnamed" : model;
  }
  if (p(0, 0) > 0 && p(1, 1) > 0) info.position_m = {-p(0, 3) / p(0, 0), -p(1, 3) / p(1, 1), 0};
  return info;
}

}  // namespace lissom
