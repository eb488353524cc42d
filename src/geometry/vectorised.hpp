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

/// Calls `work`, as compiled for the best instructions that the processor has. So is all that it
/// calls and that the compiler can see.
template <typename Work>
auto vectorised(Work work) {
  if (instruction_set == InstructionSet::kAvx512) return with_avx512(work);
  return instruction_set == InstructionSet::kAvx2 ? with_avx2(work) : work();
}

#else

template <typename Work>
[[gnu::flatten]] auto vectorised(Work work) {
  return work();
}

#endif

}  // namespace lissom
