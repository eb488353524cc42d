#include "map/dense/facets.hpp"

namespace lissom::dense {
namespace {

std::size_t direction_of(const Vector3& normal) {
  Eigen::Index axis = 0;
  normal.cwiseAbs().maxCoeff(&axis);
  return static_cast<std::size_t>(2 * axis + (normal[axis] < 0 ? 1 : 0));
}

}  // namespace

void FacetGrid::add(std::span<const Surfel> surfels, const Vector3& origin, const Model& model) {
  // Some tens of surfels in a cell describe it as well as all.
  const auto stride = static_cast<std::size_t>(1 + std::pow(cell_m_ / model.resolution_m, 2) / 25);
  for (std::size_t i = 0; i < surfels.size(); i += stride) {
    const Surfel& surfel = surfels[i];
    if (!surfel.has_plane()) continue;
    const Vector3 centre = origin + as_eigen(surfel.centre()).cast<double>();
    const Float3 view = surfel.view.unpack();
    // A finished surfel no longer knows its view.
    const float range_m = squared_norm(view - surfel.normal()) < 1e-3F
                              ? 0
                              : static_cast<float>(surfel.range_m) + 0.5F;
    add({centre, as_eigen(surfel.normal()).cast<double>(),
         centre + as_eigen(range_m * unit(view)).cast<double>(),
         static_cast<double>(stride) * squared(model.width_m(surfel))});
  }
}

void FacetGrid::add(const Facet& part) {
  const auto [entry, is_new] =
      by_direction_[direction_of(part.normal)].try_emplace(cell_of(part.centre), facets_.size());
  Facet& facet = is_new ? facets_.emplace_back() : facets_[entry->second];
  facet.area_m2 += part.area_m2;
  const double share = part.area_m2 / facet.area_m2;
  facet.centre += share * (part.centre - facet.centre);
  facet.normal = (facet.normal + share * (part.normal - facet.normal)).normalized();
  facet.viewpoint += share * (part.viewpoint - facet.viewpoint);
}

const Facet* FacetGrid::find(const Vector3& point, const Vector3& normal) const {
  const auto& table = by_direction_[direction_of(normal)];
  const auto entry = table.find(cell_of(point));
  return entry == table.end() ? nullptr : &facets_[entry->second];
}

bool FacetGrid::has_surface_at(const Vector3& point, const Vector3& normal,
                               double tolerance_m) const {
  constexpr double kSameWayCosine = 0.94;
  for (int corner = 0; corner < 8; ++corner) {
    const Vector3 step((corner & 1) - 0.5, (corner >> 1 & 1) - 0.5, (corner >> 2) - 0.5);
    const Facet* facet = find(point + cell_m_ * step, normal);
    if (facet != nullptr && facet->normal.dot(normal) > kSameWayCosine &&
        std::abs(facet->normal.dot(point - facet->centre)) < tolerance_m) {
      return true;
    }
  }
  return false;
}

}  // namespace lissom::dense
