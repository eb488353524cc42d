#pragma once

// For hot code that works on scalars, on Floats or on Eigen's small matrices. The instructions that
// every x86-64 processor has lack fused multiply-adds, blends and much else. Loops that gain from
// wider vectors are written with Highway instead.

namespace lissom {

#if defined(__x86_64__) && defined(LISSOM_VECTOR_DISPATCH)

/// Whether Highway finds AVX2, and with it FMA and BMI2.
extern const bool kHasAvx2;

template <typename Work>
[[gnu::flatten, gnu::target("avx2,fma,bmi,bmi2")]] auto with_avx2(Work work) {
  return work();
}

/// Calls `work`, as compiled for the best instructions that the processor has. So is all that it
/// calls and that the compiler can see.
template <typename Work>
auto vectorised(Work work) {
  return kHasAvx2 ? with_avx2(work) : work();
}

#else

template <typename Work>
[[gnu::flatten]] auto vectorised(Work work) {
  return work();
}

#endif

}  // namespace lissom
