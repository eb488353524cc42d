#include "map/dense/flat_zones.hpp"

#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

constexpr float kLeastZoneSurfels = 12;
constexpr int kMostZoneTiltDeg = 6;
/// Any more without a plane may be of a small thing.
constexpr float kLeastPlanarShare = 0.97F;
/// Their normals spread by less than 4°, and their heights by this many spacings.
constexpr float kLeastMeanNormal = 0.9975F;
constexpr float kMostHeightSpacings = 0.2F;

struct ZoneSums {
  Floats normal{};  ///< And last the number of those with a plane, which alone are summed.
  Floats centre{};  ///< And the number of all.
  Floats rest{};    ///< Height over the zone's middle, its square, variance and tilt.
  Floats low = Floats{} + Box::kHuge;
  Floats high = Floats{} - Box::kHuge;
};

}  // namespace

void find_flat_zones(const Model& model, Workspace& workspace, const Float3& sensor,
                     FlatZones& zones) {
  fully_vectorised([&] {
    std::array<ZoneSums, kZones> all{};
    const float per_m = 1 / model.tile_m();
    const float zone_m = model.tile_m() / kZonesPerEdge;
    for (SurfelId id = workspace.first_own(); id < workspace.size(); ++id) {
      const Surfel& surfel = workspace[id];
      const Float3 normal = surfel.normal();
      const Float3 centre = surfel.centre();
      const Integers steps = zone_step(per_m * as_lanes(centre));
      const Floats middle = zone_m * (__builtin_convertvector(steps, Floats) + 0.5F);
      const float height_m = dot(normal, centre - Float3{middle[0], middle[1], middle[2]});
      const auto faces = static_cast<float>(dot(normal, sensor - centre) > 0);
      const float counts = faces * static_cast<float>(surfel.tilt_deg <= kMostZoneTiltDeg);
      ZoneSums& sums = all[zone_number(steps[0], steps[1], steps[2])];
      const Floats away = Floats{} + (1 - counts) * Box::kHuge;
      const Floats low = as_lanes(centre) + away;
      const Floats high = as_lanes(centre) - away;
      sums.low = low < sums.low ? low : sums.low;
      sums.high = high > sums.high ? high : sums.high;
      sums.normal += counts * Floats{normal.x, normal.y, normal.z, 1};
      sums.centre += Floats{counts * centre.x, counts * centre.y, counts * centre.z, faces};
      sums.rest += counts * Floats{height_m, squared(height_m), surfel.variance_m2,
                                   static_cast<float>(surfel.tilt_deg)};
    }
    const float margin_m = kMostHeightSpacings * model.resolution_m;
    for (int zone = 0; zone < kZones; ++zone) {
      const ZoneSums& sums = all[zone];
      zones[zone] = {};
      const float count = sums.normal[3];
      if (count < kLeastZoneSurfels || count < kLeastPlanarShare * sums.centre[3]) continue;
      const Float3 normal = as_float3(as_eigen(sums.normal / count));
      const Floats rest = sums.rest / count;
      if (squared_norm(normal) > squared(kLeastMeanNormal) &&
          rest[1] - squared(rest[0]) < squared(kMostHeightSpacings * model.resolution_m)) {
        zones[zone] = {
            as_float3(as_eigen(sums.centre / count)),
            rest[2],
            unit(normal),
            rest[3],
            {as_float3(as_eigen(sums.low - margin_m)), as_float3(as_eigen(sums.high + margin_m))}};
      }
    }
  });
}

}  // namespace lissom::dense
