#pragma once

#include <string>

#include "recording/messages/message_reader.hpp"
#include "sensors/image.hpp"

namespace lissom {

bool is_image(const Topic& topic);
bool is_camera_info(const Topic& topic);

struct ImageMessage {
  std::string frame;
  Image image;  ///< Without a camera. If compressed, its encoding is the message's whole format.
};

struct CameraInfo {
  std::string frame;
  Lens raw;
  Lens rectified;
  std::string unknown_model;  ///< The name of the distortion, if `raw` cannot express it.
  Matrix3 rectified_from_raw = Matrix3::Identity();
  /// Of a stereo pair's second camera, in the rectified frame of the first.
  Vector3 position_m = Vector3::Zero();
};

// Both throw Malformed.
ImageMessage decode_image(const Message& message);
CameraInfo decode_camera_info(const Message& message);

}  // namespace lissom
