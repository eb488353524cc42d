#include "export/frame.hpp"

#include <tbb/enumerable_thread_specific.h>

#include "common/error.hpp"
#include "export/request.hpp"
#include "recording/io/tum_file.hpp"

namespace lissom::exports {

struct Frame::Projections : tbb::enumerable_thread_specific<MapProjection> {
  using enumerable_thread_specific::enumerable_thread_specific;
};

Frame::Frame(const std::optional<Georeference>& georeference, const std::string& crs,
             const std::string& geoid)
    : projections_(
          std::make_shared<Projections>([=] { return MapProjection(georeference, crs, geoid); })) {
  const MapProjection& own = projections_->local();
  units_m_ = scales_ = own.units_m();
  is_angular_ = own.is_angular();
  is_far_ = !own.is_world();
  title_ = own.title();
  wkt_ = own.wkt();
  definition_ = own.definition();
  if (!is_far_) projections_.reset();
}

Frame Frame::moved(const Pose& motion) const {
  /// A float has steps of a millimetre there.
  constexpr double kFarM = 8000;
  if (is_angular_) throw UsageError("Degrees cannot be moved rigidly. Choose a projected --crs.");
  Frame next;
  next.projections_ = projections_;
  next.motion_ = motion * motion_.value_or(Pose());
  next.scales_ = scales_;
  next.is_far_ = next(Vector3(0, 0, 0)).norm() > kFarM;
  return next;
}

Vector3 Frame::operator()(const Vector3& in_world) const {
  const Vector3 place =
      projections_ ? Vector3(projections_->local()(in_world).cwiseProduct(scales_)) : in_world;
  return motion_ ? *motion_ * place : place;
}

Quaternion Frame::rotation_at(const Vector3& in_world) const {
  return motion_.value_or(Pose()).rotation *
         (projections_ ? projections_->local().rotation_at(in_world) : Quaternion::Identity());
}

Eigen::AlignedBox3d Frame::operator()(const Eigen::AlignedBox3d& in_world) const {
  if (!projections_ && !motion_) return in_world;
  Eigen::AlignedBox3d box;
  for (int corner = 0; corner < 8; ++corner)
    box.extend((*this)(in_world.corner(static_cast<Eigen::AlignedBox3d::CornerType>(corner))));
  // A projection bends its edges a little.
  const Vector3 margin = 1e-3 * box.sizes();
  return {box.min() - margin, box.max() + margin};
}

Pose transform_of(const std::string& text_or_file) {
  constexpr double kRoundedBy = 1e-3;
  const std::vector<double> numbers = numbers_of("--transform", text_or_file);
  if (numbers.size() == 3) return {Quaternion::Identity(), Vector3(numbers.data())};
  if (std::array<double, 7> seven{}; numbers.size() == seven.size()) {
    std::ranges::copy(numbers, seven.begin());
    if (const std::optional<Pose> pose = pose_from_numbers(seven)) return *pose;
  } else if (numbers.size() == 12 ||
             (numbers.size() == 16 &&
              Eigen::Vector4d(&numbers[12]).isApprox(Eigen::Vector4d::UnitW()))) {
    const Eigen::Matrix<double, 3, 4, Eigen::RowMajor> rows(numbers.data());
    const Matrix3 turn = rows.leftCols<3>();
    if ((turn * turn.transpose()).isIdentity(kRoundedBy) && turn.determinant() > 0)
      return {Quaternion(turn).normalized(), rows.col(3)};
  }
  throw UsageError(
      "--transform takes a rigid motion: x y z, those and a unit quaternion qx qy qz qw, or the "
      "rows "
      "of a 3 × 4 or 4 × 4 matrix with no scale.");
}

}  // namespace lissom::exports
