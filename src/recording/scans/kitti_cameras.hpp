#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "recording/description.hpp"
#include "recording/scans/scan_set.hpp"
#include "sensors/image.hpp"
#include "settings/settings.hpp"

namespace lissom {

/// Of the cameras of a KITTI drive or sequence.
std::int64_t count_kitti_images(const Path& folder);

/// The rectified cameras, from cam0 on, whether or not their images are there. KITTI's poses are of
/// the first.
std::vector<RigFrame> kitti_frames(const ScanSet& set);

/// The images of the cameras that can be used, in the order of their stamps.
class KittiImages {
 public:
  KittiImages(const ScanSet& set, const Settings& settings, std::vector<Finding>& findings,
              Warnings& warnings);

  /// The next image, if it is stamped between the two. Earlier ones are passed over unread.
  std::optional<Image> next(std::int64_t from_ns, std::int64_t until_ns, Warnings& warnings);

 private:
  struct File {
    std::int64_t stamp_ns = 0;
    Path path;
    std::shared_ptr<const Camera> camera;
  };

  std::vector<File> files_;
  std::size_t next_ = 0;
};

}  // namespace lissom
