#include "export/crop.hpp"

#include "common/error.hpp"
#include "export/request.hpp"
#include "geometry/polygon.hpp"

namespace lissom::exports {

Crop::Crop(const ExportOptions& options, const Vector3& units_m, double origin_s)
    : from_s(options.from_s.value_or(-HUGE_VAL) - origin_s),
      to_s(options.to_s.value_or(HUGE_VAL) - origin_s),
      max_sigma_m(options.max_sigma_m.value_or(HUGE_VAL)),
      min_count(options.min_count.value_or(0)) {
  if (!options.box.empty())
    box = {Vector3(options.box.data()).cwiseProduct(units_m),
           Vector3(&options.box[3]).cwiseProduct(units_m)};
  if (options.polygon.empty()) return;
  const std::vector<double> numbers = numbers_of("--polygon", options.polygon);
  if (numbers.size() < 6 || numbers.size() % 2 != 0)
    throw UsageError("--polygon takes x and y of three corners or more.");
  Box2 bounds;
  for (std::size_t i = 0; i < numbers.size(); i += 2)
    bounds.extend(polygon.emplace_back(units_m.x() * Vector2(&numbers[i])));
  box.clamp(column_over(bounds));
}

bool Crop::holds(const Vector3& place) const {
  return box.contains(place) && (polygon.empty() || is_inside(polygon, place.head<2>()));
}

}  // namespace lissom::exports
