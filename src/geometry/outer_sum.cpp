#include "geometry/outer_sum.hpp"

#include <cstring>

#include "geometry/vectorised.hpp"

namespace lissom {

void OuterSum::add(const Vectors& vectors, int first) {
  using Doubles = double __attribute__((vector_size(kTile * sizeof(double))));
  const auto load = [](const double* place) {
    Doubles values;
    std::memcpy(&values, place, sizeof values);
    return values;
  };
  const double* a = vectors.data();
  const double* b = a + vectors.outerStride();
  const double* c = b + vectors.outerStride();
  vectorised([=, size = vectors.cols(), sum = &sum_(first, first), stride = sum_.cols()] {
    for (Eigen::Index top = 0; top < size; top += kTile) {
      for (Eigen::Index left = 0; left <= top; left += kTile) {
        const Doubles as = load(a + left);
        const Doubles bs = load(b + left);
        const Doubles cs = load(c + left);
#pragma GCC unroll 4
        for (Eigen::Index row = 0; row < kTile; ++row) {
          double* cells = sum + (top + row) * stride + left;
          const Doubles total =
              load(cells) + a[top + row] * as + b[top + row] * bs + c[top + row] * cs;
          std::memcpy(cells, &total, sizeof total);
        }
      }
    }
  });
}

}  // namespace lissom
