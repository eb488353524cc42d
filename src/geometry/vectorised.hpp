#pragma once

#include <cstdint>

// The one way to vector code: it is written once, on Floats, Wide, scalars or Eigen's small
// matrices, and passed to vectorised(). The instructions that every x86-64 processor has lack wide
// registers, fused multiply-adds and much else. Every ARM64 processor has NEON.

namespace lissom {

enum class InstructionSet : std::uint8_t { kBaseline, kAvx2, kAvx512 };

/// What vectorised() uses: the best that the processor has. A test may lower it.
extern InstructionSet instruction_set;  // NOLINT(*-avoid-non-const-global-variables)

#if defined(__x86_64__) && defined(LISSOM_VECTOR_DISPATCH)

template <typename Work>
[[gnu::flatten, gnu::target("avx2,fma,bmi,bmi2,popcnt")]] auto with_avx2(Work work) {
  return work();
}

template <typename Work>
[[gnu::flatten, gnu::target("avx2,fma,bmi,bmi2,popcnt,avx512f,avx512vl,avx512bw,avx512dq")]] auto
with_avx512(Work work) {
  return work();
}

/// Calls `work`, as compiled for AVX2 if the processor has that. So is all that it calls and that
/// the compiler can see.
template <typename Work>
auto vectorised(Work work) {
  return instruction_set >= InstructionSet::kAvx2 ? with_avx2(work) : work();
}

/// The same up to AVX-512, which rounds differently. It is for the dense map alone, so that a
/// trajectory is the same on every processor with AVX2.
template <typename Work>
auto fully_vectorised(Work work) {
  return instruction_set == InstructionSet::kAvx512 ? with_avx512(work) : vectorised(work);
}

#else

template <typename Work>
[[gnu::flatten]] auto vectorised(Work work) {
  return work();
}

template <typename Work>
auto fully_vectorised(Work work) {
  return vectorised(work);
}

#endif

}  // namespace lissom
