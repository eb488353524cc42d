#pragma once

#include <array>
#include <span>
#include <vector>

#include "map/dense/dominant_planes.hpp"
#include "map/dense/fused_returns.hpp"

namespace lissom::dense {

/// Data association without a search, for the returns that lie on a tile's dominant planes. Each
/// plane gets a square lattice of the surfels' spacing. A return is projected onto its plane, and
/// joins the surfel in that cell of the lattice, or starts one there.
///
/// A plane is used only in those of its plots, squares of some cells, where all returns and surfels
/// near it bear it out. Edges and detail are left to the search along the beam.
class LatticeFusion {
 public:
  LatticeFusion(const Model& model, Workspace& workspace, FusedReturns& fused);

  /// Fuses and takes out those that it can. The surfels that it starts are not in the index.
  void run(std::vector<WaitingReturn>& returns);

 private:
  /// A lane for each plane.
  struct alignas(64) Lattices {
    Wide3 normal;
    Wide distance_m{};   ///< From the tile's corner, along the normal.
    Wide variance_m2{};  ///< Of the surface from the plane.
    Wide3 u;             ///< In cells a metre, like `v`.
    Wide u_cells{};      ///< Of the tile's corner, like `v_cells`.
    Wide3 v;
    Wide v_cells{};
  };
  /// The plane of each lane that is nearest, by the squared residual over its variance.
  struct Nearest {
    WideIntegers plane{};
    Wide least = widened(Box::kHuge);
    Wide second = widened(Box::kHuge);

    void offer(int number, Wide squared_residual);
  };

  void lay_lattices();
  [[nodiscard]] Plane<Wide> planes_of(WideIntegers numbers) const;
  [[nodiscard]] WideIntegers cells_of(WideIntegers numbers, const Wide3& points) const;
  void enter_surfels();
  void locate(std::span<const WaitingReturn> returns, std::int32_t* cells);
  /// Turns the cells of the returns into entries, which name their planes and surfels.
  void assign(std::span<std::int32_t> cells);
  /// Returns a bit for each that it has left.
  unsigned fuse(std::span<const WaitingReturn> returns, const std::int32_t* entries,
                bool is_tallied);
  void start_surfels();

  const Model& model_;
  Workspace& workspace_;
  FusedReturns& fused_;
  DominantPlanes finder_;
  std::span<const DominantPlane> planes_;
  Lattices lattices_;
  float slack_m2_;
  std::vector<SurfelId> occupants_;  ///< Of every lattice's cells. Empty between runs.
  std::vector<float> doubts_;        ///< Of every lattice's plots.
  std::vector<std::int32_t> cells_;  ///< Of the returns, and then their surfels.
  std::vector<std::int32_t> homes_;  ///< The cells of the surfels, by id.
  SurfelId next_id_ = 0;
};

}  // namespace lissom::dense
