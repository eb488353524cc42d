#include "export/terrain/occupancy_grid.hpp"

#include <fmt/core.h>

#include <numbers>

#include "common/error.hpp"
#include "output/grey_image.hpp"

namespace lissom::exports {
namespace {

using Layer = Eigen::Array<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic>;

/// Nav2's own.
constexpr double kUsualCellM = 0.05;
/// No rig is narrower than twice this.
constexpr double kRigRadiusM = 0.15;
/// Gaps in the floor of up to twice this lie between the scanner's rings.
constexpr double kRingGapM = 0.15;
/// A floor that ends above something lower, as at a stair or a dock, is fenced off.
constexpr double kLeastDropM = 0.1;
constexpr double kDeepestDropM = 1.5;
constexpr double kFenceM = 0.5;
/// Fewer returns round a cell are dust, or the remains of someone who passed.
constexpr int kLeastHits = 4;

/// Sets a pixel if one within `reach` has `value`, along each axis in turn.
Layer spread(Layer layer, int reach, std::uint8_t value) {
  for (int axis = 0; axis < 2; ++axis) {
    const Layer before = layer;
    for (Eigen::Index i = 0; i < before.size(); ++i) {
      if (before(i) != value) continue;
      const Eigen::Index x = i % before.rows();
      const Eigen::Index first = std::max<Eigen::Index>(x - reach, 0);
      layer.col(i / before.rows())
          .segment(first, std::min(x + reach + 1, before.rows()) - first)
          .setConstant(value);
    }
    layer.transposeInPlace();
  }
  return layer;
}

class GridMaker {
 public:
  GridMaker(const Selection& selection, const Box2& extent, Job& job)
      : selection_(selection), job_(job) {
    constexpr double kBytesOfACell = 6;
    const auto fits = [&](double pixel_m) {
      return (extent.sizes().array() / pixel_m + 2).prod() * kBytesOfACell <
             static_cast<double>(job.memory_bytes());
    };
    grid_.pixel_m = job.options.resolution_m.value_or(std::max(kUsualCellM, selection.spacing_m()));
    if (double pixel_m = grid_.pixel_m; !fits(pixel_m)) {
      while (!fits(pixel_m)) pixel_m = round_number_below(2.5 * pixel_m);
      throw UsageError(
          fmt::format("A grid of {:.0f} × {:.0f} m would have too many cells of {:g} m. Crop it, "
                      "or try --resolution {:g}.",
                      extent.sizes().x(), extent.sizes().y(), grid_.pixel_m, pixel_m));
    }
    grid_.origin = grid_.pixel_m * (extent.min() / grid_.pixel_m).array().floor();
    const Square size = pixel_at(extent.max()).array() + 1;
    grid_.states.setConstant(size.x(), size.y(), OccupancyGrid::kUnknown);
    hits_ = floor_ = drops_ = Layer::Zero(size.x(), size.y());
  }

  /// `heights` are those that matter.
  void gather(const Box3& heights,
              const std::function<std::optional<HeightField::Height>(const Vector2&)>& floor_at,
              double low_m, double high_m) {
    const auto add = [&](std::span<const DenseSurfel> batch) {
      for (const DenseSurfel& surfel : batch) {
        const auto floor = surfel.is_doubtful ? std::nullopt : floor_at(surfel.position.head<2>());
        if (!floor) continue;
        const double height_m = surfel.position.z() - floor->z_m;
        const bool faces_up = surfel.normal.z() > 0.5F;
        if (height_m >= low_m && height_m <= high_m) {
          stamp(surfel, hits_, std::min<std::uint32_t>(surfel.count, kLeastHits),
                std::abs(surfel.normal.z()) > 0.5F ? 0.5 : 0);
        } else if (height_m < low_m && height_m > -kLeastDropM) {
          if (faces_up || floor->gap_m == 0) stamp(surfel, floor_, 1, 1);
        } else if (height_m < 0 && height_m > -kDeepestDropM && faces_up &&
                   floor->gap_m < kFenceM) {
          stamp(surfel, drops_, 1, 1);
        }
      }
    };
    const Box3 wanted =
        column_over(level_part(selection_.bounds()), heights.min().z() - kDeepestDropM,
                    heights.max().z() + high_m + 1);
    selection_.visit(job_, "Drawing", add,
                     [&](const Box3& bounds) { return wanted.intersects(bounds); });
    decide();
  }

  /// The rig was there, so nothing stands there that it did not see.
  void clear_way(const Vector2& waypoint) {
    each_pixel(waypoint, std::max(kRigRadiusM, grid_.pixel_m),
               [&](const Square& at) { set_free(at); });
  }

  /// Without a floor: the space between the rig and each obstacle that it can see from there.
  void cast_rays(const Vector2& waypoint) {
    constexpr double kReachM = 25;
    const auto reach = static_cast<int>(kReachM / grid_.pixel_m);
    const int rays = 4 * reach;
    for (int ray = 0; ray < rays; ++ray) {
      const double angle = 2 * std::numbers::pi * ray / rays;
      const Vector2 step = grid_.pixel_m * Vector2(std::cos(angle), std::sin(angle));
      const auto pixel = [&](int steps) { return pixel_at(waypoint + 0.5 * steps * step); };
      int end = 0;
      // It must not slip between two cells that touch at a corner.
      const auto is_open = [&](const Square& at, const Square& before) {
        return state(at) != OccupancyGrid::kOccupied &&
               (state({at.x(), before.y()}) != OccupancyGrid::kOccupied ||
                state({before.x(), at.y()}) != OccupancyGrid::kOccupied);
      };
      while (end < 2 * reach && holds(pixel(end)) &&
             is_open(pixel(end), pixel(std::max(end - 1, 0))))
        ++end;
      if (end == 2 * reach || !holds(pixel(end))) continue;
      while (end-- > 0) set_free(pixel(end));
    }
  }

  /// Within the crop, and with no more of the unknown round it than a margin.
  OccupancyGrid take() {
    constexpr int kMarginCells = 4;
    Crop level = selection_.crop();
    level.box = column_over(level_part(level.box));
    Eigen::AlignedBox2i known;
    for (Square at(0, 0); at.y() < grid_.states.cols(); at = {0, at.y() + 1}) {
      for (; at.x() < grid_.states.rows(); ++at.x()) {
        if (state(at) == OccupancyGrid::kUnknown) continue;
        const Vector2 middle =
            grid_.origin + grid_.pixel_m * (at.cast<double>().array() + 0.5).matrix();
        if (level.holds({middle.x(), middle.y(), 0})) {
          known.extend(at);
        } else {
          state(at) = OccupancyGrid::kUnknown;
        }
      }
    }
    if (known.isEmpty()) refuse_as_empty(selection_);
    const Square size = known.sizes().array() + 1;
    Layer framed = Layer::Constant(size.x() + 2 * kMarginCells, size.y() + 2 * kMarginCells,
                                   OccupancyGrid::kUnknown);
    framed.block(kMarginCells, kMarginCells, size.x(), size.y()) =
        grid_.states.block(known.min().x(), known.min().y(), size.x(), size.y());
    return {
        grid_.origin + grid_.pixel_m * (known.min().array() - kMarginCells).cast<double>().matrix(),
        grid_.pixel_m, std::move(framed)};
  }

 private:
  [[nodiscard]] Square pixel_at(const Vector2& place) const {
    return ((place - grid_.origin) / grid_.pixel_m).array().floor().min(1e9).max(-1e9).cast<int>();
  }
  [[nodiscard]] bool holds(const Square& at) const {
    return at.minCoeff() >= 0 && at.x() < grid_.states.rows() && at.y() < grid_.states.cols();
  }
  std::uint8_t& state(const Square& at) { return grid_.states(at.x(), at.y()); }
  void set_free(const Square& at) {
    if (state(at) == OccupancyGrid::kUnknown) state(at) = OccupancyGrid::kFree;
  }

  template <typename Visit>
  void each_pixel(const Vector2& middle, double reach_m, const Visit& visit) const {
    const Square low = pixel_at(middle.array() - reach_m);
    const Square high = pixel_at(middle.array() + reach_m);
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int x = low.x(); x <= high.x(); ++x) {
        if (holds({x, y})) visit(Square(x, y));
      }
    }
  }

  void stamp(const DenseSurfel& surfel, Layer& layer, unsigned amount, double radii) const {
    constexpr double kWidestDiscM = 0.25;
    each_pixel(surfel.position.head<2>(), std::min(kWidestDiscM, radii * surfel.radius_m),
               [&](const Square& at) {
                 layer(at.x(), at.y()) =
                     std::min<unsigned>(layer(at.x(), at.y()) + amount, UINT8_MAX);
               });
  }

  void decide() {
    const auto gap = static_cast<int>(std::lround(kRingGapM / grid_.pixel_m));
    const Layer closed = spread(spread(floor_.min(1), gap, 1), gap, 0);
    for (Eigen::Index y = 1; y + 1 < hits_.cols(); ++y) {
      for (Eigen::Index x = 1; x + 1 < hits_.rows(); ++x) {
        const bool is_hit =
            hits_(x, y) > 0 && hits_.block<3, 3>(x - 1, y - 1).cast<int>().sum() >= kLeastHits;
        if (is_hit || (drops_(x, y) > 0 && floor_(x, y) == 0)) {
          grid_.states(x, y) = OccupancyGrid::kOccupied;
        } else if (closed(x, y) > 0) {
          grid_.states(x, y) = OccupancyGrid::kFree;
        }
      }
    }
  }

  const Selection& selection_;
  Job& job_;
  OccupancyGrid grid_;
  Layer hits_;
  Layer floor_;
  Layer drops_;
};

/// The floor, and where the rig went over one that gave no returns, that which its own height
/// tells.
class TroddenFloor {
 public:
  TroddenFloor(const Floors& floors, std::optional<std::size_t> storey,
               const std::vector<Vector3>& waypoints)
      : seen_(floors.floor_of(storey)), bounds_(seen_.bounds()) {
    constexpr int kReachM = 3;
    constexpr double kSameStoreyM = 1;
    const std::vector<double>& storeys_m = floors.storeys_m();
    for (const Vector3& waypoint : waypoints) {
      const Vector3 foot = waypoint - floors.rig_height_m() * Vector3::UnitZ();
      if (seen_.at(foot.head<2>()) ||
          (storeys_m.size() > 1 &&
           std::abs(foot.z() - storeys_m[storey.value_or(0)]) > kSameStoreyM))
        continue;
      bounds_.extend(foot);
      for (int y = -kReachM; y <= kReachM; ++y) {
        for (int x = -kReachM; x <= kReachM; ++x) {
          const HeightField::Height own{foot.z(), kFenceM + std::hypot(x, y)};
          HeightField::Height& known =
              unseen_.try_emplace(cell_of(Vector2(foot.x() + x, foot.y() + y), 1), own)
                  .first->second;
          if (own.gap_m < known.gap_m) known = own;
        }
      }
    }
  }

  std::optional<HeightField::Height> operator()(const Vector2& place) const {
    if (const auto height = seen_.at(place)) return height;
    const auto found = unseen_.find(cell_of(place, 1));
    return found == unseen_.end() ? std::nullopt : std::optional(found->second);
  }
  [[nodiscard]] const Box3& bounds() const { return bounds_; }

 private:
  HeightField seen_;
  Box3 bounds_;
  std::map<Cell, HeightField::Height> unseen_;
};

/// As of a level 2D scanner.
OccupancyGrid grid_without_a_floor(const Selection& selection, Job& job) {
  constexpr double kSliceM = 0.3;
  constexpr double kViewStepM = 0.25;
  job.options.on_warning(
      "The map shows no floor. Obstacles are what stands at the rig's height, and the space up to "
      "them is free.");
  const std::vector<Vector3> waypoints = selection.waypoints(kViewStepM);
  if (waypoints.empty()) refuse_as_empty(selection);
  GridMaker maker(selection, grown(level_part(selection.bounds()), 1), job);
  const Vector3& start = waypoints.front();
  maker.gather(
      Box3(start),
      [&](const Vector2&) {
        return HeightField::Height{start.z() - 2 * kSliceM, HUGE_VAL};
      },
      kSliceM, 3 * kSliceM);
  job.begin("Finding free space", waypoints.size());
  for (const Vector3& waypoint : waypoints) {
    maker.cast_rays(waypoint.head<2>());
    job.advance();
  }
  return maker.take();
}

}  // namespace

OccupancyGrid make_occupancy_grid(const Selection& selection, const Floors& floors,
                                  std::optional<std::size_t> storey, Job& job) {
  constexpr double kObstacleReachM = 4;
  constexpr double kOffTheFloorM = 0.5;
  if (floors.storeys_m().empty()) return grid_without_a_floor(selection, job);
  const std::vector<Vector3> waypoints = selection.waypoints(kRigRadiusM / 2);
  const TroddenFloor floor(floors, storey, waypoints);
  const Box2 extent = grown(level_part(floor.bounds()), kObstacleReachM)
                          .intersection(grown(level_part(selection.bounds()), 1));
  if (extent.isEmpty()) refuse_as_empty(selection);
  GridMaker maker(selection, extent, job);
  const std::vector<double> band_m =
      job.options.band_m.empty() ? std::vector{0.1, 1.8} : job.options.band_m;
  maker.gather(floor.bounds(), std::cref(floor), band_m[0], band_m[1]);
  for (const Vector3& waypoint : waypoints) {
    const auto under = floor(waypoint.head<2>());
    if (under && std::abs(waypoint.z() - under->z_m - floors.rig_height_m()) < kOffTheFloorM)
      maker.clear_way(waypoint.head<2>());
  }
  return maker.take();
}

}  // namespace lissom::exports
