#include "geometry/vectorised.hpp"

#include <hwy/targets.h>

namespace lissom {

#if defined(__x86_64__) && defined(LISSOM_VECTOR_DISPATCH)
const bool kHasAvx2 = (hwy::SupportedTargets() & HWY_AVX2) != 0;
#endif

}  // namespace lissom
