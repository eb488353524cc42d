#include "export/crop.hpp"

#include "common/error.hpp"
#include "export/request.hpp"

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
  if (!box.contains(place)) return false;
  bool is_inside = polygon.empty();
  for (std::size_t i = 0, before = polygon.size() - 1; i < polygon.size(); before = i++) {
    const Vector2 from = polygon[before] - place.head<2>();
    const Vector2 to = polygon[i] - place.head<2>();
    if ((from.y() > 0) != (to.y() > 0) && (from.x() * to.y() > from.y() * to.x()) == (to.y() > 0))
      is_inside = !is_inside;
  }
  return is_inside;
}

}  // namespace lissom::exports
