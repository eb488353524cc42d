#include "sensors/image_queue.hpp"

#include <cmath>
#include <utility>

namespace lissom {
namespace {

/// Images that follow each other more closely show the same. Cameras at 10 Hz lose none.
constexpr double kMinGapNs = 0.08e9;
/// Some seconds of raw video, or minutes of JPEG.
constexpr std::size_t kMaxBytes = 192U << 20U;

std::size_t bytes_held_by(const Image& image) {
  return sizeof(image) + image.data.size();
}

}  // namespace

void ImageQueue::add(Image image) {
  const auto [latest, is_first] = latest_ns_.try_emplace(image.camera->name, image.stamp_ns);
  const double gap_ns = static_cast<double>(image.stamp_ns) - static_cast<double>(latest->second);
  if (!is_first && std::abs(gap_ns) < kMinGapNs) return;
  latest->second = image.stamp_ns;
  bytes_ += bytes_held_by(image);
  images_.emplace(latest->second, std::move(image));
  while (bytes_ > kMaxBytes && images_.size() > 1) thin_out();
}

std::optional<Image> ImageQueue::take_until(std::int64_t stamp_ns) {
  if (images_.empty() || images_.begin()->first > stamp_ns) return std::nullopt;
  bytes_ -= bytes_held_by(images_.begin()->second);
  return std::move(images_.extract(images_.begin()).mapped());
}

/// Drops the image that most closely follows another of its camera.
void ImageQueue::thin_out() {
  std::map<std::string, double> previous_ns;
  auto dropped = images_.begin();
  double least_gap_ns = INFINITY;
  for (auto image = images_.begin(); image != images_.end(); ++image) {
    const auto stamp_ns = static_cast<double>(image->first);
    double& before_ns =
        previous_ns.try_emplace(image->second.camera->name, -INFINITY).first->second;
    if (const double gap_ns = stamp_ns - std::exchange(before_ns, stamp_ns);
        gap_ns < least_gap_ns) {
      least_gap_ns = gap_ns;
      dropped = image;
    }
  }
  bytes_ -= bytes_held_by(dropped->second);
  images_.erase(dropped);
}

}  // namespace lissom
