#include "mapper/dense_fusion.hpp"

#include <cmath>
#include <limits>
#include <utility>

#include "geometry/vectorised.hpp"
#include "mapper/mapper.hpp"

namespace lissom {
namespace {

constexpr double kCarriedResolutionM = 0.02;
constexpr double kVehicleResolutionM = 0.05;
/// Faster than anyone runs with a LiDAR.
constexpr double kVehicleSpeedMS = 4.5;
/// No vehicle drives where most returns are nearer than this,
constexpr double kIndoorRangeM = 5;
/// and one that starts from rest has reached its speed within this distance.
constexpr double kDecidingDistanceM = 10;
/// The most that may wait for the choice. After that, a place this open is taken for a road.
constexpr std::size_t kMaxUndecidedReturns = 4'000'000;
constexpr double kRoadRangeM = 8;
constexpr std::size_t kUndecidedImageBytesPerReturn = 32;

/// How far fusion may fall behind tracking, in returns: 20 MB, or a second of a dense sensor.
constexpr std::size_t kMaxBacklogReturns = 1'000'000;
/// Where load is shed, returns are thinned from this share of that on, and images are left out.
constexpr double kSheddingFill = 0.5;
/// What any job weighs besides its returns, so that empty ones cannot pile up.
constexpr std::size_t kReturnsPerJob = 1000;
/// An image weighs as much as a return for each so many bytes.
constexpr std::size_t kImageBytesPerReturn = 50;

double resolution_for_range_m(double range_m) {
  return range_m > kRoadRangeM ? kVehicleResolutionM : kCarriedResolutionM;
}

}  // namespace

void deskew_returns(const Interval& interval, DeskewedPoints& points, std::uint8_t lidar) {
  const Slice& slice = interval.slice;
  const IntervalTrajectory& trajectory = interval.motion.trajectory;
  if (points.points.empty()) {
    points.time_s = slice.begin_s;
    points.origin = trajectory.origin();
  }
  points.slant_m = slice.slant_m;
  const Floats offset = as_lanes((trajectory.origin() - points.origin).cast<float>());
  const auto fraction_per_s = static_cast<float>(1 / (slice.end_s - slice.begin_s));
  vectorised([&] {
    for (const LidarReturn& echo : slice.returns) {
      const auto [from, beam] = trajectory.deskew(echo.position, echo.offset_s * fraction_per_s);
      DeskewedPoint& placed = points.points.emplace_back();
      placed.position = as_eigen(from + beam + offset);
      placed.beam = as_eigen(beam);
      placed.intensity = echo.intensity;
      placed.lidar = lidar;
    }
  });
}

DenseFusion::DenseFusion(const Settings::Map& settings,
                         const Settings::SelfCalibration& calibration, const BeamNoise& noise)
    : memory_{{}, settings.scratch_folder},
      noise_(noise),
      learns_(calibration.learn),
      first_{{calibration.intrinsics, calibration.learn}},
      queue_(kMaxBacklogReturns) {
  constexpr double kBytesPerGib = 1 << 30;
  if (settings.max_memory_gib) {
    memory_.bytes = static_cast<std::size_t>(kBytesPerGib * *settings.max_memory_gib);
  }
  if (settings.resolution_m) make_map(*settings.resolution_m);
}

void DenseFusion::add(std::vector<dense::StoredTile> tiles, float time_shift_s) {
  for (dense::StoredTile& tile : tiles) map_->add(std::move(tile));
  map_->set_time_shift(time_shift_s);
}

void DenseFusion::thin(std::vector<LidarReturn>& returns) {
  const double kept = (1 - queue_.fill()) / (1 - kSheddingFill);
  if (kept >= 1) return;
  // At random: an even stride could keep the same few lasers for ever.
  shed_.returns += std::erase_if(returns, [&](const LidarReturn& /*echo*/) {
    return static_cast<double>(random_()) > kept * std::minstd_rand::max();
  });
  returns.shrink_to_fit();
}

void DenseFusion::add(MarginalisedInterval marginalised) {
  if (!resolution_m_) {
    if (const auto chosen_m = choose_resolution(marginalised)) make_map(*chosen_m);
  }
  // Until the jobs run, this thread may learn for them.
  const bool is_observed = !has_started_;
  if (is_observed) first_.intensities.observe(marginalised.interval);
  if (sheds_load_) thin(marginalised.interval.slice.returns);
  const std::size_t weight = marginalised.interval.slice.returns.size() + kReturnsPerJob;
  const double placed_s = marginalised.interval.slice.end_s - PoseBuffer::kNeededAfterS;
  queue_.push(weight, [this, is_observed, has_images = has_images_,
                       marginalised = std::move(marginalised)]() mutable {
    if (!is_observed) first_.intensities.observe(marginalised.interval);
    if (has_images) colouring_->add(marginalised);  // What moves hides things from the camera too.
    gather(marginalised);
    if (!has_images) return;
    fusing_.wait();
    colouring_->catch_up();
  });
  if (resolution_m_ && !has_started_ && first_.intensities.is_ready()) start();
  release_images(origin_ns_ + std::llround(1e9 * placed_s));
}

void DenseFusion::add(Image image) {
  has_images_ = true;
  images_.add(std::move(image));
}

void DenseFusion::release_images(std::int64_t until_ns) {
  while (auto image = images_.take_until(until_ns)) {
    const std::size_t bytes = image->data.size();
    if (sheds_load_ && queue_.fill() > kSheddingFill) {
      ++shed_.images;
      continue;
    }
    if (!resolution_m_) {  // Nothing leaves the queue yet, so images get a share of the wait.
      if (evidence_.image_bytes > kUndecidedImageBytesPerReturn * evidence_.returns) continue;
      evidence_.image_bytes += bytes;
    }
    push_image(std::move(*image));
  }
}

void DenseFusion::push_image(Image image) {
  const auto stamp_s =
      static_cast<double>((static_cast<long double>(image.stamp_ns) - origin_ns_) / 1e9L);
  const std::size_t weight = image.data.size() / kImageBytesPerReturn;
  queue_.push(weight, [this, stamp_s, image = std::move(image)]() mutable {
    fusing_.wait();
    colouring_->add(std::move(image), stamp_s);
  });
}

void DenseFusion::add_again(Image image) {
  has_images_ = true;
  push_image(std::move(image));
}

void DenseFusion::resume_colouring(std::string tape) {
  Tape reader(std::move(tape));
  colouring_->transfer(reader);
}

void DenseFusion::apply(SubmapChanges changes) {
  queue_.push(kReturnsPerJob, [this, changes = std::move(changes)] {
    fuse_gathered();
    colouring_->prepare_for(changes);
    map_->apply(changes);
  });
}

void DenseFusion::visit(std::function<void(const DenseMap&, bool)> visitor) {
  // A rig that stands still must not keep it waiting.
  start();
  pause_for([visitor = std::move(visitor)](const DenseMap& map, const Colouring& colouring) {
    visitor(map, colouring.has_painted());
  });
}

void DenseFusion::peek(std::function<void(const DenseMap&, bool)> visitor) {
  queue_.push(kReturnsPerJob, [this, visitor = std::move(visitor)] {
    fusing_.wait();
    visitor(*map_, colouring_->has_painted());
  });
}

std::size_t DenseFusion::erase(const Eigen::AlignedBox3d& box,
                               const std::function<bool(const Vector3&)>& is_gone) {
  const std::size_t before = map_->size();
  map_->erase(box, is_gone);
  return before - map_->size();
}

void DenseFusion::pause_for(std::function<void(const DenseMap&, Colouring&)> visitor) {
  queue_.push(kReturnsPerJob, [this, visitor = std::move(visitor)] {
    fuse_gathered();
    map_->catch_up();
    visitor(*map_, *colouring_);
  });
}

void DenseFusion::finish() {
  start();
  release_images(std::numeric_limits<std::int64_t>::max());
  queue_.push(kReturnsPerJob, [this] {
    fuse_gathered();
    swept_.erase_from(*map_, HUGE_VAL);
    colouring_->finish();
    map_->finish();
  });
  queue_.wait();
}

void DenseFusion::add_to(MapperSummary& summary, Remarks& remarks) const {
  summary.surfels = map_->size();
  summary.area_m2 = map_->area_m2();
  summary.resolution_m = resolution_m_.value_or(0);
  summary.stage_times.push_back(
      {"dense_fusion", queue_.busy_s() + fusing_.overlapped_s() - colouring_->busy_s()});
  if (has_images_) summary.stage_times.push_back({"colour", colouring_->busy_s()});
  summary.coloured = colouring_->has_painted();
  for (const std::string& warning : colouring_->warnings()) remarks.add(Fault::kNoColour, warning);
}

std::optional<double> DenseFusion::choose_resolution(const MarginalisedInterval& latest) {
  if (!evidence_.start) evidence_.start = latest.begin.map_from_lidar.translation;
  evidence_.returns += latest.interval.slice.returns.size();
  evidence_.range_m = latest.diagnostics.range_m;
  if (evidence_.range_m < kIndoorRangeM) return kCarriedResolutionM;
  if (latest.end.velocity_m_s.norm() > kVehicleSpeedMS) return kVehicleResolutionM;
  const Vector3 travelled = latest.end.map_from_lidar.translation - *evidence_.start;
  if (travelled.norm() > kDecidingDistanceM) return kCarriedResolutionM;
  if (evidence_.returns < kMaxUndecidedReturns) return {};
  return resolution_for_range_m(evidence_.range_m);
}

void DenseFusion::make_map(double resolution_m) {
  resolution_m_ = resolution_m;
  colouring_.emplace(map_.emplace(resolution_m, memory_, noise_));
}

void DenseFusion::start() {
  if (std::exchange(has_started_, true)) return;
  if (!resolution_m_) make_map(resolution_for_range_m(evidence_.range_m));
  if (!first_.intensities.is_ready()) first_.intensities.fit();
  queue_.start();
}

void DenseFusion::gather(MarginalisedInterval& marginalised) {
  constexpr double kStretchS = 0.15;  // Shorter stretches fuse less well, and more slowly.
  Slice& slice = marginalised.interval.slice;
  swept_.add(marginalised);
  gathered_until_s_ = marginalised.end.time_s;
  for (std::uint8_t lidar = 1; slice.mounts && lidar < slice.mounts->size(); ++lidar) {
    if (others_.size() < lidar) others_.push_back({{{}, learns_}});
    MarginalisedInterval own = as_seen_by(lidar, marginalised);
    others_[lidar - 1].intensities.observe(own.interval);
    gather(own, lidar, others_[lidar - 1]);
  }
  if (slice.mounts)
    std::erase_if(slice.returns, [](const LidarReturn& echo) { return echo.lidar != 0; });
  gather(marginalised, 0, first_);
  if (!marginalised.diagnostics.up.isZero()) points_.up = marginalised.diagnostics.up;
  if (slice.end_s - points_.time_s > kStretchS) start_fusing();
}

void DenseFusion::gather(MarginalisedInterval& marginalised, std::uint8_t lidar, Screens& screens) {
  std::vector<LidarReturn>& returns = marginalised.interval.slice.returns;
  strays_.drop(returns);
  screening::drop_own_vehicle(marginalised);
  if (screens.companions.screen(marginalised)) {
    fuse_gathered();
    screens.companions.erase_trails(*map_);
  }
  screens.intensities.correct(returns);
  deskew_returns(marginalised.interval, points_, lidar);
}

void DenseFusion::start_fusing() {
  fusing_.wait();
  swept_.erase_from(*map_, gathered_until_s_);
  if (points_.points.empty()) return;
  std::swap(points_, fused_points_);
  points_.points.clear();
  points_.up = fused_points_.up;
  fusing_.start([this] { map_->fuse(fused_points_); });
}

void DenseFusion::fuse_gathered() {
  start_fusing();
  fusing_.wait();
}

}  // namespace lissom
