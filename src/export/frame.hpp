#pragma once

#include <memory>

#include "geodesy/projection.hpp"

namespace lissom::exports {

/// The frame of an export: the world's or a CRS, and a rigid motion after that. It gives metres
/// unless it is angular, and only the writers turn to the CRS's own units. Any thread may use it.
class Frame {
 public:
  /// The first three are as MapProjection takes them.
  explicit Frame(const std::optional<Georeference>& georeference = {}, const std::string& crs = {},
                 const std::string& geoid = {});

  /// It then has no CRS.
  [[nodiscard]] Frame moved(const Pose& motion) const;

  [[nodiscard]] Vector3 operator()(const Vector3& in_world) const;
  [[nodiscard]] Quaternion rotation_at(const Vector3& in_world) const;
  [[nodiscard]] Pose operator()(const Pose& in_world) const {
    return {rotation_at(in_world.translation) * in_world.rotation, (*this)(in_world.translation)};
  }
  /// A box round all that the other holds.
  [[nodiscard]] Eigen::AlignedBox3d operator()(const Eigen::AlignedBox3d& in_world) const;

  /// Of its own three axes.
  [[nodiscard]] const Vector3& units_m() const { return units_m_; }
  [[nodiscard]] Vector3 in_own_units(const Vector3& place) const {
    return place.cwiseQuotient(units_m_);
  }
  [[nodiscard]] bool is_angular() const { return is_angular_; }
  /// Its coordinates may be too large for floats.
  [[nodiscard]] bool is_far() const { return is_far_; }
  /// Empty unless it is a CRS or a site's grid.
  [[nodiscard]] const std::string& title() const { return title_; }
  [[nodiscard]] const std::string& wkt() const { return wkt_; }
  /// Such as "EPSG:25832+7837". Empty unless it is a CRS.
  [[nodiscard]] const std::string& definition() const { return definition_; }

 private:
  struct Projections;

  std::shared_ptr<Projections> projections_;  ///< Null for the world.
  Vector3 scales_ = Vector3::Ones();          ///< From their units to metres.
  std::optional<Pose> motion_;
  Vector3 units_m_ = Vector3::Ones();
  bool is_angular_ = false;
  bool is_far_ = false;
  std::string title_;
  std::string wkt_;
  std::string definition_;
};

/// Of --transform. Throws UsageError unless it is rigid.
Pose transform_of(const std::string& text_or_file);

}  // namespace lissom::exports
