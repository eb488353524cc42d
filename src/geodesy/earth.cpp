#include "geodesy/earth.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <sstream>
#include <string>
#include <vector>

#include "geodesy/proj_handles.hpp"
#include "geometry/rotation.hpp"

namespace lissom::geodesy {
namespace {

std::string& preferred_data() {
  static std::string folder;
  return folder;
}

PJ_COORD to_or_from_cartesian(PJ_DIRECTION direction, const PJ_COORD& coordinates) {
  thread_local const Owned<PJ_CONTEXT> kContext = make_context();
  thread_local const Owned<PJ> kConversion(proj_create(kContext.get(), "+proj=cart +ellps=WGS84"));
  return proj_trans(kConversion.get(), direction, coordinates);
}

}  // namespace

Owned<PJ_CONTEXT> make_context() {
  Owned<PJ_CONTEXT> context(proj_context_create());
  proj_log_func(context.get(), nullptr, [](void*, int, const char*) {});
  if (preferred_data().empty()) return context;
  // Naming one folder hides the usual ones, where the user's grids are.
  std::vector<std::string> folders{preferred_data(),
                                   proj_context_get_user_writable_directory(context.get(), 0)};
  const char* named = std::getenv("PROJ_DATA");
  std::istringstream list(named == nullptr ? "/usr/share/proj" : named);
  for (std::string folder; std::getline(list, folder, ':');) folders.push_back(folder);
  std::vector<const char*> paths(folders.size());
  std::ranges::transform(folders, paths.begin(), &std::string::c_str);
  proj_context_set_search_paths(context.get(), static_cast<int>(paths.size()), paths.data());
  return context;
}

void prefer_proj_data(const std::filesystem::path& folder) {
  preferred_data() = folder.string();
}

Vector3 ecef_of(const Geodetic& place) {
  const PJ_XYZ ecef =
      to_or_from_cartesian(PJ_FWD, proj_coord(radians(place.longitude_deg),
                                              radians(place.latitude_deg), place.height_m, 0))
          .xyz;
  return {ecef.x, ecef.y, ecef.z};
}

Geodetic geodetic_of(const Vector3& ecef) {
  const PJ_LPZ place =
      to_or_from_cartesian(PJ_INV, proj_coord(ecef.x(), ecef.y(), ecef.z(), 0)).lpz;
  return {degrees(place.phi), degrees(place.lam), place.z};
}

Pose ecef_from_local(const Vector3& ecef) {
  const Geodetic place = geodetic_of(ecef);
  return {exp_rotation(radians(90 + place.longitude_deg) * Vector3::UnitZ()) *
              exp_rotation(radians(90 - place.latitude_deg) * Vector3::UnitX()),
          ecef};
}

int gps_ahead_of_utc_s(std::int64_t unix_s) {
  // When it rose from 13 s, which it had been since 1999.
  constexpr std::array<std::int64_t, 5> kLeapsS{1'136'073'600, 1'230'768'000, 1'341'100'800,
                                                1'435'708'800, 1'483'228'800};
  return 13 + static_cast<int>(std::ranges::upper_bound(kLeapsS, unix_s) - kLeapsS.begin());
}

}  // namespace lissom::geodesy
