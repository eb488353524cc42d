#pragma once

#include <gtest/gtest.h>

#include "geometry/vectorised.hpp"

namespace lissom {

/// Calls `test` once for each instruction set that the processor has, with vectorised() using it.
template <typename Test>
void with_each_instruction_set(Test test) {
  const InstructionSet best = instruction_set;
  for (int set = 0; set <= static_cast<int>(best); ++set) {
    SCOPED_TRACE(testing::Message() << "instruction set " << set);
    instruction_set = static_cast<InstructionSet>(set);
    test();
  }
  instruction_set = best;
}

}  // namespace lissom
