#include "recording/writers/cameras.hpp"

#include "support/image_files.hpp"

namespace lissom::writers {

Event camera_info_event(const std::string& topic, const InfoFields& info) {
  const auto write = [=](Fields& fields) {
    fields.header(at(0), info.frame).put(info.height, 8U).text(info.model);
    fields.put(static_cast<std::uint32_t>(info.distortion.size()));
    for (const double value : info.distortion) fields.put(value);
    fields.put(info.focal, 0.0, 3.5, 0.0, info.focal, 2.5, 0.0, 0.0, 1.0);
    fields.put(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0);
    fields.put(4.0, 0.0, 3.5, -4 * info.baseline_m, 0.0, 4.0, 2.5, 0.0, 0.0, 0.0, 1.0, 0.0);
    fields.put(info.binning, info.binning, 0U, 0U, 0U, 0U, false);
  };
  return {topic, "sensor_msgs/CameraInfo", at(0), write};
}

Event image_event(const std::string& topic, std::int64_t stamp_ns, const std::string& encoding,
                  const std::string& frame) {
  const bool is_compressed = topic.ends_with("compressed");
  const auto write = [=](Fields& fields) {
    const unsigned channels = encoding == "mono8" ? 1 : 3;
    const std::string samples(std::size_t{48} * channels, 'x');
    fields.header(stamp_ns, frame);
    if (is_compressed) {
      fields.text("jpeg").blob(jpeg_file(samples, 8, 6, static_cast<int>(channels)));
    } else {
      fields.put(6U, 8U).text(encoding).put(false, 8 * channels).blob(samples);
    }
  };
  return {topic, is_compressed ? "sensor_msgs/CompressedImage" : "sensor_msgs/Image",
          stamp_ns + 30'000'000, write};
}

void add_images(std::vector<Event>& events, const std::string& topic, const std::string& encoding,
                const std::string& frame) {
  for (int i = 0; i < 10; ++i) events.push_back(image_event(topic, at(0.1 * i), encoding, frame));
}

}  // namespace lissom::writers
