#include "geometry/outer_sum.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/outer_sum.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace lissom::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

void add_outer_products(const double* HWY_RESTRICT vectors, std::ptrdiff_t vector_stride,
                        std::ptrdiff_t size, double* HWY_RESTRICT sum, std::ptrdiff_t sum_stride) {
  constexpr int kTile = OuterSum::kTile;
  const hn::CappedTag<double, kTile> tag;
  const double* a = vectors;
  const double* b = a + vector_stride;
  const double* c = b + vector_stride;
  for (std::ptrdiff_t top = 0; top < size; top += kTile) {
    for (std::ptrdiff_t left = 0; left < top + kTile; left += std::ptrdiff_t{hn::MaxLanes(tag)}) {
      const auto as = hn::LoadU(tag, a + left);
      const auto bs = hn::LoadU(tag, b + left);
      const auto cs = hn::LoadU(tag, c + left);
#pragma GCC unroll 4
      for (int i = 0; i < kTile; ++i) {
        double* cells = sum + (top + i) * sum_stride + left;
        auto total = hn::MulAdd(hn::Set(tag, a[top + i]), as, hn::LoadU(tag, cells));
        total = hn::MulAdd(hn::Set(tag, b[top + i]), bs, total);
        hn::StoreU(hn::MulAdd(hn::Set(tag, c[top + i]), cs, total), tag, cells);
      }
    }
  }
}

}  // namespace lissom::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace lissom {

HWY_EXPORT(add_outer_products);

void OuterSum::add(const Vectors& vectors, int first) {
  HWY_DYNAMIC_DISPATCH(add_outer_products)
  (vectors.data(), vectors.outerStride(), vectors.cols(), &sum_(first, first), sum_.cols());
}

}  // namespace lissom
#endif
