#pragma once

#include <cstddef>
#include <cstdint>

namespace lissom {

/// The `step`th of a sequence that spreads evenly over the integers below `count`, and never falls
/// into a rhythm, such as that of a scanner's rings. It advances by the golden ratio.
constexpr std::size_t golden_step(std::size_t step, std::size_t count) {
  return static_cast<std::uint32_t>(step * 0x9E3779B9U) * std::uint64_t{count} >> 32U;
}

}  // namespace lissom
