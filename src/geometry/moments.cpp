#include "geometry/moments.hpp"

#include <algorithm>
#include <cmath>

namespace lissom {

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

void Moments::carry(const Vector3& mean, const Matrix3& jacobian) {
  const Matrix3 products = weight_ * jacobian * covariance() * jacobian.transpose();
  anchor_ = mean;
  sum_.setZero();
  products_ = {};
  add_products(products);
}

Flatness flatness(const Matrix3& covariance) {
  // The adjugate's eigenvalues are λ1 λ2, λ0 λ2 and λ0 λ1, so power iteration on it finds the
  // thinnest axis, gaining a factor λ0 / λ1 each round.
  Matrix3 adjugate;
  adjugate.col(0) = covariance.col(1).cross(covariance.col(2));
  adjugate.col(1) = covariance.col(2).cross(covariance.col(0));
  adjugate.col(2) = covariance.col(0).cross(covariance.col(1));
  Eigen::Index largest = 0;
  const double scale = adjugate.diagonal().maxCoeff(&largest);
  if (!(scale > 1e-30)) return {};
  adjugate *= 1 / scale;
  const Matrix3 squared = adjugate * adjugate;

  Flatness result;
  result.normal = (squared * (squared * adjugate.col(largest))).normalized();
  result.across_m2 = std::max(0.0, result.normal.dot(covariance * result.normal));
  const double half_sum = (covariance.trace() - result.across_m2) / 2;
  const double product = scale * result.normal.dot(adjugate * result.normal);
  result.narrow_m2 = half_sum - std::sqrt(std::max(0.0, half_sum * half_sum - product));
  return result;
}

}  // namespace lissom
