#pragma once

#include <cstdint>
#include <filesystem>

#include "geometry/pose.hpp"

namespace lissom::geodesy {

constexpr double kEarthRadiusM = 6.371e6;
constexpr double kFootM = 0.3048;
constexpr double kSurveyFootM = 1200.0 / 3937;

/// In WGS 84, with the height above its ellipsoid.
struct Geodetic {
  double latitude_deg = 0;
  double longitude_deg = 0;
  double height_m = 0;
};

Vector3 ecef_of(const Geodetic& place);
Geodetic geodetic_of(const Vector3& ecef);
/// The frame whose axes are east, north and up there.
Pose ecef_from_local(const Vector3& ecef);

/// The leap seconds by which GPS time is ahead of UTC, at a Unix time.
int gps_ahead_of_utc_s(std::int64_t unix_s);
constexpr std::int64_t kGpsEpochS = 315'964'800;
constexpr std::int64_t kWeekS = 604'800;

/// For a package that carries PROJ's database. Call it before all else.
void prefer_proj_data(const std::filesystem::path& folder);

}  // namespace lissom::geodesy
