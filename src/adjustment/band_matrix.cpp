#include "adjustment/band_matrix.hpp"

#include <cmath>
#include <vector>

namespace lissom::adjustment {

void BandMatrix::add_product(const Eigen::VectorXd& x, Eigen::VectorXd& sum) const {
  for (int j = 0; j < size(); ++j) {
    const auto below = columns_.col(j).segment(1, depth(j));
    sum[j] += columns_(0, j) * x[j] + below.dot(x.segment(j + 1, depth(j)));
    sum.segment(j + 1, depth(j)) += x[j] * below;
  }
}

bool BandMatrix::factorise() {
  for (int j = 0; j < size(); ++j) {
    if (!(columns_(0, j) > 0)) return false;
    columns_.col(j) /= std::sqrt(columns_(0, j));
    for (int i = 1; i <= depth(j); ++i) {
      const int count = depth(j) + 1 - i;
      columns_.col(j + i).segment(0, count) -= columns_(i, j) * columns_.col(j).segment(i, count);
    }
  }
  return true;
}

void BandMatrix::solve(Eigen::VectorXd& x) const {
  for (int j = 0; j < size(); ++j) {
    x[j] /= columns_(0, j);
    x.segment(j + 1, depth(j)) -= x[j] * columns_.col(j).segment(1, depth(j));
  }
  for (int j = size() - 1; j >= 0; --j) {
    x[j] -= columns_.col(j).segment(1, depth(j)).dot(x.segment(j + 1, depth(j)));
    x[j] /= columns_(0, j);
  }
}

// Takahashi's recurrence (1973), as described in the CHOLMOD Extra manual: Lᵀ Z = L⁻¹ gives each
// column of Z's band from the later ones.
void BandMatrix::invert() {
  std::vector<double> factor(width());
  for (int j = size() - 1; j >= 0; --j) {
    const double root = columns_(0, j);
    for (int i = 0; i < width(); ++i) factor[i] = columns_(i, j) / root;
    double diagonal = 1 / (root * root);
    for (int i = 1; i <= depth(j); ++i) {
      double sum = 0;
      for (int k = 1; k <= depth(j); ++k) {
        sum += factor[k] * columns_(std::abs(i - k), j + std::min(i, k));
      }
      columns_(i, j) = -sum;
      diagonal += factor[i] * sum;
    }
    columns_(0, j) = diagonal;
  }
}

}  // namespace lissom::adjustment
