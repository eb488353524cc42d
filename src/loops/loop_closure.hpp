#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

namespace lissom {

/// A loop closure: the rig came back to a place, and the two passes were aligned and fused.
struct LoopClosure {
  enum class Source : std::uint8_t {
    kOverlap,   ///< The two passes lay within ICP's reach of each other.
    kPlace,     ///< Place recognition found it.
    kLastPass,  ///< The whole map was searched, once the recording had ended.
    kEdit,      ///< The user joined the two passes.
  };

  std::int64_t stamp_ns = 0;  ///< On the LiDAR's clock.
  Source source = Source::kOverlap;
  double correction_m = 0;  ///< How far off the two passes were, where the rig then was.
  std::size_t nodes = 0;    ///< Of the deformation graph, that moved. None if the passes agreed.
  double solve_s = 0;
  double pause_s = 0;  ///< The longest that it kept tracking waiting.
  /// When the rig had been at that place before. Maps of format 1 do not say.
  std::optional<std::int64_t> revisited_ns = {};
  bool finds_saved_map = false;  ///< It is no loop: the rig was found in a saved map. Not saved.
};

}  // namespace lissom
