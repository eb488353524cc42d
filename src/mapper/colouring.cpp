#include "mapper/colouring.hpp"

#include <fmt/core.h>
#include <tbb/parallel_for.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/error.hpp"
#include "common/stopwatch.hpp"
#include "map/colour/view.hpp"

namespace lissom {
namespace {

/// The LiDAR may reach a surface long after the camera, as when it looks back at it. By then it
/// has also seen through most dynamic objects.
constexpr double kHoldS = 20;
/// When memory is short, an image waits only for the returns of its own time to become surfels.
constexpr double kShortHoldS = 6;
constexpr double kMaxPendingBytes = 128 << 20;
/// Images are painted in groups, whose views are made side by side.
constexpr std::size_t kGroupImages = 4;
constexpr double kFarthestM = 100;

// An image is chosen after a translation of this share of the typical range, a rotation of this
// share of the field of view, or this time; or after parts of them that add up to one.
constexpr double kNewTranslationInRanges = 0.25;
constexpr double kNewRotationInFields = 0.2;
constexpr double kNewAfterS = 3;

/// What stays fixed in the camera's frame over this distance is part of the rig.
constexpr double kRigBaselineM = 0.25;

constexpr double kForever = std::numeric_limits<double>::infinity();

std::string fault_of_camera(const Camera& camera) {
  const auto& [rotation, translation] = camera.sensor_from_camera;
  const bool is_rigid = std::abs(rotation.norm() - 1) < 1e-3 && translation.norm() < kFarthestM;
  return is_rigid ? fault_of(camera.lens) : "its pose is not that of a camera on the rig";
}

}  // namespace

void Colouring::PendingImage::decode_pixels() {
  if (!image) return;
  try {
    posed.pixels = decode(*image, posed.optics->useful_width);
    const Lens& lens = image->camera->lens;
    const Pixels& pixels = posed.pixels;
    if (!fits(lens, pixels.recorded_width, pixels.recorded_height)) {
      failure = fmt::format("it is {} × {} pixels, and the calibration is for {} × {}",
                            pixels.recorded_width, pixels.recorded_height, lens.width, lens.height);
    }
  } catch (const Error& error) {
    failure = error.what();
  }
  image.reset();
}

std::size_t Colouring::PendingImage::bytes() const {
  return (image ? image->data.size() : 0) + posed.pixels.rgb.size() +
         posed.range_image.returns().size() * sizeof(colour::RangeImage::Return);
}

Colouring::CameraState& Colouring::state_of(const std::shared_ptr<const Camera>& camera) {
  CameraState& state = cameras_[camera->name];
  if (std::exchange(state.camera, camera) != camera) {
    state.fault = fault_of_camera(*camera);
    state.optics = state.fault.empty() ? std::make_shared<colour::Optics>(camera->lens) : nullptr;
  }
  return state;
}

double Colouring::fullness() const {
  std::size_t bytes = 0;
  for (const PendingImage& pending : pending_) bytes += pending.bytes();
  return static_cast<double>(bytes) / kMaxPendingBytes;
}

bool Colouring::is_new(const CameraState& state, const PoseBuffer::Viewpoint& viewpoint) const {
  if (!state.chosen) return true;
  const Pose change = state.chosen->map_from_camera.inverse() * viewpoint.map_from_camera;
  const double field_rad = 4 * std::atan(state.optics->projection.bounds().sizes().minCoeff() / 2);
  const double novelty =
      change.translation.norm() /
          (kNewTranslationInRanges * std::max(poses_.diagnostics().range_m, 1.0)) +
      change.rotation.angularDistance(Quaternion::Identity()) / (kNewRotationInFields * field_rad) +
      std::abs(viewpoint.time_s - state.chosen->time_s) / kNewAfterS;
  // From half full on, ever fewer images are taken, and none when memory is full.
  return novelty * std::min(2 * (1 - fullness()), 1.0) >= 1;
}

void Colouring::add(Image image, double stamp_s) {
  const StageClock clock(busy_s_);
  CameraState& state = state_of(image.camera);
  if (auto awaited = awaited_[image.camera->name].extract(stamp_s); awaited && state.optics) {
    auto& [seen, up, returns] = awaited.mapped();
    colour::PosedImage posed = poses_.posed_image(seen, state.optics);
    posed.up = up;
    posed.range_image.restore(std::move(returns));
    return hold(state, std::move(image), stamp_s, seen.time_s, std::move(posed));
  }
  const auto viewpoint = poses_.viewpoint(*image.camera, stamp_s);
  if (!state.optics || !viewpoint || !is_new(state, *viewpoint)) return;
  state.chosen = viewpoint;
  colour::PosedImage posed = poses_.posed_image(*viewpoint, state.optics);
  if (!state.earlier) state.earlier = posed;
  const Vector3 move =
      posed.map_from_camera.translation - state.earlier->map_from_camera.translation;
  if (move.norm() > kRigBaselineM) {
    posed.range_image.find_rig(state.earlier->range_image);
    state.earlier = posed;
  }
  hold(state, std::move(image), stamp_s, viewpoint->time_s, std::move(posed));
}

void Colouring::hold(CameraState& state, Image image, double stamp_s, double time_s,
                     colour::PosedImage posed) {
  pending_.push_back({&state, stamp_s, time_s, std::move(posed), std::move(image), {}});
  if (!pending_.back().image->is_compressed)
    pending_.back().decode_pixels();  // That shrinks a large one.
}

void Colouring::transfer(Tape& tape) {
  decltype(awaited_) waiting;
  for (const auto& [state, stamp_s, time_s, posed, image, failure] : pending_) {
    waiting[state->camera->name][stamp_s] = {
        {time_s, posed.map_from_camera, posed.angular_speed_rad_s},
        posed.up,
        posed.range_image.returns()};
  }
  tape(cameras_, last_visible_s_, tape.is_read() ? awaited_ : waiting);
}

void Colouring::catch_up() {
  while (pending_.size() >= kGroupImages) {
    const double due_s = poses_.end_s() - (fullness() > 0.5 ? kShortHoldS : kHoldS);
    if (pending_.front().time_s > due_s || pending_[kGroupImages - 1].time_s > due_s) return;
    paint_until(std::max(pending_.front().time_s, pending_[kGroupImages - 1].time_s));
  }
}

void Colouring::prepare_for(const SubmapChanges& changes) {
  for (const SubmapMerge& merge : changes.merged) {
    if (const auto gone = last_visible_s_.extract(merge.gone)) {
      last_visible_s_[merge.kept] = std::max(last_visible_s_[merge.kept], gone.mapped());
    }
  }
  double latest_s = -kForever;
  for (const SubmapId submap : changes.deactivated) {
    if (const auto gone = last_visible_s_.extract(submap)) {
      latest_s = std::max(latest_s, gone.mapped());
    }
  }
  paint_until(latest_s);
  // A visible submap is deactivated only when tracking fails, and earlier poses then mean nothing.
  if (latest_s == kForever) poses_.forget();
  if (changes.visible.empty()) return;
  for (auto& [submap, time_s] : last_visible_s_) {
    if (time_s == kForever) time_s = poses_.end_s();
  }
  for (const VisibleSubmap& submap : changes.visible) last_visible_s_[submap.id] = kForever;
}

void Colouring::finish() {
  paint_until(kForever);
}

void Colouring::paint_until(double time_s) {
  const auto is_early = [&](const PendingImage& pending) {
    return pending.time_s <= time_s && pending.time_s > poses_.end_s() - kShortHoldS;
  };
  if (std::ranges::any_of(pending_, is_early)) map_.catch_up();
  const StageClock clock(busy_s_);
  while (!pending_.empty() && pending_.front().time_s <= time_s) {
    std::vector<PendingImage> group;
    while (group.size() < kGroupImages && !pending_.empty() && pending_.front().time_s <= time_s) {
      group.push_back(std::move(pending_.front()));
      pending_.pop_front();
    }
    paint(group);
  }
}

void Colouring::paint(std::span<PendingImage> group) {
  const auto tiles = map_.active_tiles(group.back().posed.map_from_camera.translation, kFarthestM);
  std::vector<std::optional<colour::View>> views(group.size());
  tbb::parallel_for(std::size_t{0}, group.size(), [&](std::size_t i) {
    group[i].decode_pixels();
    if (group[i].failure.empty()) views[i].emplace(group[i].posed, tiles, map_.model());
  });
  for (std::size_t i = 0; i < group.size(); ++i) {
    CameraState& state = *group[i].state;
    if (!views[i]) {
      if (state.undecodable++ == 0) state.cause = group[i].failure;
    } else if (views[i]->paint(state.exposure)) {
      state.has_painted = true;
    }
  }
}

bool Colouring::has_painted() const {
  return std::ranges::any_of(cameras_, [](const auto& entry) { return entry.second.has_painted; });
}

std::vector<std::string> Colouring::warnings() const {
  std::vector<std::string> lines;
  for (const auto& [name, state] : cameras_) {
    const auto add = [&lines, &camera = name](const std::string& cause) {
      lines.push_back(fmt::format("No colour from {}: {}", camera, cause));
    };
    if (state.undecodable > 0) {
      lines.push_back(
          fmt::format("Skipped images of {} that cannot be decoded ({}), the first because {}. "
                      "Supply whole raw, JPEG or PNG images of the calibrated size",
                      name, state.undecodable, state.cause));
    } else if (state.has_painted) {
      continue;
    } else if (!state.optics) {
      add(fmt::format("it is not calibrated, as {}. Supply its lens and its pose", state.fault));
    } else if (state.chosen) {
      add("it sees nothing of the map. Check its transform, which must be of the optical frame");
    } else if (state.camera->is_on_imu && !poses_.diagnostics().used_imu) {
      add("it is placed on an IMU, and none was used. Supply its pose in the LiDAR's frame");
    } else {
      add("none of its images is stamped at a time that was tracked. Put it on the LiDAR's clock");
    }
  }
  return lines;
}

}  // namespace lissom
