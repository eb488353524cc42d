#include "recording/cameras/camera_choice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "common/error.hpp"
#include "recording/io/words.hpp"

namespace lissom {
namespace {

std::string series_in_words(const ImageSeries& series) {
  const Lens& lens = series.camera.lens;
  return fmt::format("{}, {} × {}{}, {}, from {}", series.camera.name, lens.width, lens.height,
                     series.is_grey ? ", grey" : "",
                     lens.model == Lens::Model::kFisheye ? "fisheye" : "pinhole", series.origin);
}

}  // namespace

std::vector<std::string> requested_series(const std::vector<std::string>& names,
                                          const Settings& settings) {
  std::string list = settings.colour.topics;
  std::ranges::replace(list, ',', ' ');
  std::vector<std::string> requested;
  for (const std::string_view word : words_of(list)) {
    const auto found = std::ranges::find_if(
        names, [&](const std::string& name) { return trimmed(name, "/") == trimmed(word, "/"); });
    if (found == names.end()) {
      throw UsageError(
          fmt::format("colour.topics names {}, but the recording has no images there. {}", word,
                      names.empty() ? "It has none at all: leave the setting out."
                                    : fmt::format("Choose from: {}.", joined(names))));
    }
    if (std::ranges::count(requested, *found) == 0) requested.push_back(*found);
  }
  return requested.empty() ? names : requested;
}

std::vector<std::shared_ptr<const Camera>> choose_cameras(const std::vector<ImageSeries>& all,
                                                          const Settings& settings,
                                                          std::vector<Finding>& findings,
                                                          Warnings& warnings) {
  const bool were_named = !settings.colour.topics.empty();
  const bool has_colour = std::ranges::any_of(
      all, [](const ImageSeries& series) { return series.obstacle.empty() && !series.is_grey; });
  std::vector<std::shared_ptr<const Camera>> cameras(all.size());
  std::set<std::string> devices;
  for (const bool usable : {true, false}) {
    for (std::size_t i = 0; i < all.size(); ++i) {
      const ImageSeries& series = all[i];
      if (series.obstacle.empty() != usable) continue;
      const std::string& name = series.camera.name;
      if (!were_named && series.is_grey && has_colour) {
        findings.push_back({"camera", name + " is grey, and not needed"});
      } else if (!were_named && !devices.insert(series.device).second) {
        findings.push_back({"camera", name + " repeats another, and is not needed"});
      } else if (usable) {
        findings.push_back({"camera", series_in_words(series)});
        cameras[i] = std::make_shared<Camera>(series.camera);
      } else {
        findings.push_back({"camera", name + " cannot be used"});
        warnings.add(Fault::kNoColour, fmt::format("No colour from {}: {}", name, series.obstacle));
      }
    }
  }
  return cameras;
}

std::optional<Pose> rigid_pose(const Matrix3& rotation, const Vector3& translation) {
  constexpr double kRounding = 1e-2;
  if (rotation.isUnitary(kRounding) && rotation.determinant() > 0 && translation.allFinite()) {
    return Pose{Quaternion(rotation).normalized(), translation};
  }
  return std::nullopt;
}

}  // namespace lissom
