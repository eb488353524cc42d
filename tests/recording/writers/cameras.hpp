#pragma once

#include <string>
#include <vector>

#include "recording/writers/messages.hpp"

namespace lissom::writers {

/// The calibration of 8 × 6 pixels: a focal length of 5 raw, and of 4 rectified.
struct InfoFields {
  std::string frame = "eye";
  std::string model = "plumb_bob";
  std::vector<double> distortion{-0.1, 0.01, 0, 0, 0};
  double focal = 5;
  double baseline_m = 0;
  std::uint32_t binning = 0;
  std::uint32_t height = 6;
};

Event camera_info_event(const std::string& topic, const InfoFields& info);
/// 8 × 6 pixels. It is a JPEG file if the topic ends in "compressed".
Event image_event(const std::string& topic, std::int64_t stamp_ns,
                  const std::string& encoding = "rgb8", const std::string& frame = "eye");
/// Adds an image for each of the first ten sweeps of walk().
void add_images(std::vector<Event>& events, const std::string& topic,
                const std::string& encoding = "rgb8", const std::string& frame = "eye");

}  // namespace lissom::writers
