#include "geometry/moments.hpp"

#include <algorithm>
#include <cmath>

#include "geometry/lanes.hpp"

namespace lissom {
namespace {

using Double3 = Xyz<double>;

/// Unlike Eigen's matrix, it stays in registers.
struct Symmetric {
  Double3 x, y, z;

  Double3 operator*(const Double3& v) const { return {dot(x, v), dot(y, v), dot(z, v)}; }
};

}  // namespace

void Moments::add_products(const Matrix3& products) {
  std::size_t next = 0;
  for (int row = 0; row < 3; ++row) {
    for (int column = row; column < 3; ++column) products_[next++] += products(row, column);
  }
}

void Moments::add(const Moments& other) {
  if (other.count_ == 0) return;
  if (count_ == 0) anchor_ = other.anchor_;
  const Vector3 offset = other.mean() - anchor_;
  add_products(other.weight_ * (other.covariance() + offset * offset.transpose()));
  sum_ += other.weight_ * offset;
  weight_ += other.weight_;
  count_ += other.count_;
}

void Moments::deform(const Vector3& mean, const Matrix3& jacobian) {
  const Matrix3 products = weight_ * jacobian * covariance() * jacobian.transpose();
  anchor_ = mean;
  sum_.setZero();
  products_ = {};
  add_products(products);
}

[[gnu::flatten]] Flatness flatness(const Matrix3& covariance) {
  // The adjugate's eigenvalues are λ1 λ2, λ0 λ2 and λ0 λ1, so power iteration on it finds the
  // thinnest axis, gaining a factor λ0 / λ1 each round.
  const auto& c = covariance;
  const Symmetric matrix{
      {c(0, 0), c(1, 0), c(2, 0)}, {c(1, 0), c(1, 1), c(2, 1)}, {c(2, 0), c(2, 1), c(2, 2)}};
  const Symmetric adjugate{cross(matrix.y, matrix.z), cross(matrix.z, matrix.x),
                           cross(matrix.x, matrix.y)};
  const double largest = std::max({adjugate.x.x, adjugate.y.y, adjugate.z.z});
  if (!(largest > 1e-30)) return {};
  const auto pick = [&](double entry) { return entry == largest ? 1.0 : 0.0; };
  const double x = pick(adjugate.x.x);
  const double y = (1 - x) * pick(adjugate.y.y);
  Double3 axis = adjugate * Double3{x, y, 1 - x - y};
  const Symmetric squared{adjugate * adjugate.x, adjugate * adjugate.y, adjugate * adjugate.z};
  axis = squared * (squared * ((1 / (largest * largest * largest * largest * largest)) * axis));

  const double per_length2 = 1 / squared_norm(axis);
  const double least = per_length2 * dot(axis, matrix * axis);
  const double half_sum = (covariance.trace() - least) / 2;
  const double product = per_length2 * dot(axis, adjugate * axis);
  return {.normal = std::sqrt(per_length2) * Vector3(axis.x, axis.y, axis.z),
          .across_m2 = std::max(0.0, least),
          .narrow_m2 = half_sum - std::sqrt(std::max(0.0, half_sum * half_sum - product))};
}

}  // namespace lissom
