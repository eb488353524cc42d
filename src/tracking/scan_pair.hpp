#pragma once

#include <optional>

#include "tracking/adaptive_resolution.hpp"
#include "tracking/coarse_icp.hpp"
#include "tracking/window.hpp"

namespace lissom {

/// About the reach of one ICP, in rotation.
constexpr double kGuessStepRad = 0.2;

/// An alignment, and how well it fits.
struct Candidate {
  PoseOffset offset;
  IcpFitness fitness;

  [[nodiscard]] bool beats(const Candidate& other) const {
    /// Repeating places fit in many ways, so a rival must be clearly better.
    constexpr double kBetterFit = 1.08;
    return fitness.information > kBetterFit * other.fitness.information;
  }
};

/// Two full scans that follow each other in a window, to be aligned with each other. A scan is
/// itself distorted by a wrong velocity, so each guess deskews both before it compares them.
class ScanPair {
 public:
  /// The first has the intervals from `begin` to before `middle`, the second all later ones.
  /// Neither may be empty. The three references outlive this.
  ScanPair(const Window& window, int begin, int middle, const SparseMap& map,
           const AdaptiveResolution& resolution);

  /// Gives up halfway on a guess that cannot beat the rival.
  Candidate attempt(const PoseOffset& guess, const std::optional<Candidate>& rival);
  /// With the window's motion as it is.
  Candidate unmoved() { return {{}, deskewed({}).fitness({})}; }

  /// The mean times of the two scans.
  [[nodiscard]] double first_s() const { return first_s_; }
  [[nodiscard]] double second_s() const { return second_s_; }
  [[nodiscard]] double apart_s() const { return second_s_ - first_s_; }

 private:
  /// It lasts until the next call.
  CoarseIcp deskewed(const PoseOffset& offset);

  const Window& window_;
  std::size_t begin_;  ///< Like the next, an index into the window's observations.
  std::size_t middle_;
  double first_s_;
  double second_s_;
  const SparseMap& map_;
  const AdaptiveResolution& resolution_;
  std::array<std::vector<Observation>, 2> scans_;
  PlaneMatcher grids_;
};

/// For aligning `source` with `target` and the map. It lasts until `grids` are used again.
CoarseIcp prepare_icp(PlaneMatcher& grids, bool knows_rotation, std::span<const Observation> target,
                      std::span<const Observation> source, const SparseMap& map,
                      const AdaptiveResolution& resolution);
/// The same with grids that have been built from `target`.
CoarseIcp prepare_icp(std::span<VoxelPlaneGrid> grids, bool knows_rotation,
                      std::span<const Observation> target, std::span<const Observation> source,
                      const AdaptiveResolution& resolution);

/// Translations across the horizontal plane, nearest first, and perhaps rotations about each axis
/// too. Each lies about the reach of one ICP from the next.
std::vector<PoseOffset> guesses_round(const Window& window, bool knows_rotation,
                                      const AdaptiveResolution& resolution, int rings);
double guess_step_m(const AdaptiveResolution& resolution);

/// Moves the knots from `first` on by an offset that grows from nothing at `from_s` to its whole at
/// `to_s`: a wrong prediction is mostly a wrong rate.
void apply_offset(Window& window, const PoseOffset& offset, int first, double from_s, double to_s);

}  // namespace lissom
