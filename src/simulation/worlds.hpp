#pragma once

#include <cstdint>
#include <vector>

#include "simulation/scene.hpp"

namespace lissom::simulation {

/// A place with z up, and a way through it.
struct World {
  Scene scene;
  /// Corners of a round trip, on the floor. The last leads back to the first.
  std::vector<Vector3> route;
};

/// Two furnished rooms, 12 × 7 m in all, with two doors in the 8 cm wall between them.
/// The route, of 24 m, passes through both doors.
World furnished_rooms();

/// A featureless corridor, 2 m wide, along x from 0 to `length_m`, with a furnished room at each
/// end. The route begins 4 m before the corridor, passes through it and returns.
World bare_corridor(double length_m = 40);

/// A switchback stairwell, 3 m wide, that climbs `storeys` of 3 m, with a thin wall between its
/// flights. The route climbs a storey in 12 m, turns at the top and returns.
World stairwell(int storeys = 4);

/// A furnished corridor, 3 m wide, round a square block. The route is `length_m` long.
World ring_corridor(double length_m = 120);

/// Two furnished corridors of this length, alike in every part, one above the other and joined by
/// stairs at one end. The route runs from the far end of the lower to that of the upper, and back.
World twin_storeys(double length_m = 30);

struct YardOptions {
  std::uint32_t seed = 1;
  double edge_m = 30;    ///< Of the square route.
  bool is_hall = false;  ///< With walls and a roof. Otherwise under the sky.
};

/// Level ground with sheds, crates and posts strewn about, clear of the route.
World yard(const YardOptions& options = {});

struct BlocksOptions {
  std::uint32_t seed = 1;
  double edge_m = 24;  ///< Of each block.
  /// Every corridor has the same piers at even steps, and only sparse furniture of its own.
  bool is_repetitive = false;
};

/// Corridors round two square blocks that lie side by side, so the walls look the same when turned
/// by 180°. The route goes round the first block, and then round both: 10 edges in all.
World two_blocks(const BlocksOptions& options = {});

}  // namespace lissom::simulation
