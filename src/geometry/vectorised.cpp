#include "geometry/vectorised.hpp"

namespace lissom {
namespace {

InstructionSet best_instruction_set() noexcept {
#if defined(__x86_64__) && defined(LISSOM_VECTOR_DISPATCH)
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    const bool has_avx512 = __builtin_cpu_supports("avx512vl") &&
                            __builtin_cpu_supports("avx512bw") &&
                            __builtin_cpu_supports("avx512dq");
    return has_avx512 ? InstructionSet::kAvx512 : InstructionSet::kAvx2;
  }
#endif
  return InstructionSet::kBaseline;
}

}  // namespace

InstructionSet instruction_set = best_instruction_set();  // NOLINT(*-non-const-global-variables)

}  // namespace lissom
