#pragma once

#include <filesystem>
#include <memory>

#include "recording/containers/container.hpp"

namespace lissom {

constexpr Bytes kLvxMagic = "livox_tech";
/// The payload is one byte, a LivoxPoints, and the points. The arrival is the first point's time.
constexpr std::string_view kLivoxPointsType = "Livox points";
/// The payload is six floats: the turn rates in rad/s, and the acceleration in g.
constexpr std::string_view kLivoxImuType = "Livox IMU";

/// The data types of LVX 1.1, and one that LVX2 adds.
enum class LivoxPoints : std::uint8_t {
  kCartesian,
  kSpherical,
  kTaggedCartesian,
  kTaggedSpherical,
  kDualCartesian,
  kDualSpherical,
  kImu,
  kTripleCartesian,
  kTripleSpherical,
  kCentimetres,
};

/// A Livox .lvx file of version 1.0 or 1.1, or an .lvx2 file. Each scanner has a topic of points,
/// such as /0/points, and one of its IMU.
std::unique_ptr<Container> open_lvx(const std::filesystem::path& path);

}  // namespace lissom
