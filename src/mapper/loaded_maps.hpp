#pragma once

#include <span>
#include <vector>

#include "archive/map_loader.hpp"
#include "common/tape.hpp"
#include "edits/region.hpp"
#include "loops/loop_closing.hpp"
#include "mapper/dense_fusion.hpp"
#include "mapper/edit_log.hpp"
#include "mapper/loaded_map.hpp"
#include "mapper/prior_map.hpp"

namespace lissom {

/// The saved maps that a run starts from: it loads them into the atlas, and joins them.
class LoadedMaps {
 public:
  /// All are for the same use. Throws Error if the map cannot be read, or has no submaps.
  void load(const PriorMap& prior, LoopClosing& loops, EditLog& edits);
  /// In place of that. The checkpoint holds the submaps of the saved map, if there is one, too.
  void resume(const std::filesystem::path& checkpoint, std::span<const PriorMap> priors,
              LoopClosing& loops, EditLog& edits);
  void transfer(Tape& tape);

  [[nodiscard]] std::span<const LoadedMap> maps() const { return maps_; }
  [[nodiscard]] bool is_localising() const { return is_localising_; }
  /// The earlier of this stamp and of the maps' own origins: a result counts its seconds from it.
  [[nodiscard]] std::int64_t first_ns(std::int64_t origin_ns) const;

  // For a dense map that goes on from them.

  /// With the resolution of the coarsest. Throws UsageError if the settings ask for a finer one.
  [[nodiscard]] Settings::Map fit_resolution(Settings::Map settings) const;
  [[nodiscard]] const BeamNoise& beam_noise() const { return beam_noise_; }
  /// Before the tiles are handed on. Returns how many surfels have gone, and throws Error if all
  /// have.
  std::size_t erase(const edits::PlacedRegion& region);
  /// Comes before the next, for a lone map whose own passes may yet move against each other.
  void split_shared_tiles(const loops::Atlas& atlas);
  void hand_tiles_to(DenseFusion& dense, std::int64_t origin_ns);

  /// Joins the maps and the new recording's segments where they overlap. Returns the closures
  /// between two segments of one map. Only the first call does anything.
  std::vector<LoopClosure> join(loops::Atlas& atlas);
  /// After that, for each map: the first of those that it has been joined with, or itself.
  [[nodiscard]] std::vector<std::size_t> groups(const loops::Atlas& atlas) const;

 private:
  LoadedMap& describe(const std::filesystem::path& path, const archive::OpenedMap& opened,
                      EditLog& edits);
  /// The index of a submap's map, or the number of maps for a new submap.
  [[nodiscard]] std::size_t map_of(SubmapId id, const loops::Atlas& atlas) const;

  std::vector<LoadedMap> maps_;
  /// Of each, with its origin, until they are handed on.
  std::vector<std::pair<std::vector<dense::StoredTile>, std::int64_t>> tiles_;
  std::optional<double> resumed_resolution_m_;
  BeamNoise beam_noise_;  ///< Of the first.
  bool is_localising_ = false;
  bool are_joined_ = false;
};

}  // namespace lissom
