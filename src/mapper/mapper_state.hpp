#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "mapper/feed_check.hpp"
#include "mapper/lidars/rig_lidars.hpp"
#include "mapper/map_result.hpp"
#include "mapper/map_saving.hpp"
#include "mapper/mapper.hpp"
#include "tracking/local_mapping.hpp"

namespace lissom {

struct Mapper::Implementation {
  /// With a checkpoint, transfer() must follow.
  Implementation(const Settings& chosen, const Rig& rig, std::span<const PriorMap> priors,
                 const std::filesystem::path& checkpoint = {});

  [[nodiscard]] Remarks remarks() const;
  void refuse_if_finished() const;
  /// Seconds since the first sweep or IMU sample, which this may be.
  double time_of(std::int64_t stamp_ns);
  /// Throws UsageError if the first is not that of the run that is being resumed.
  void recognise(const Sweep& sweep);
  void hand_over_wheels();
  void note_sweep(std::int64_t stamp_ns);
  /// Until the rig is found in a saved map, it is looked for only near its latest fix.
  void follow_fixes(std::int64_t stamp_ns);
  void transfer(Tape& tape) { tape(first_sweep, maps, local_mapping, lidars); }

  /// Enough of it to tell one recording from another.
  struct FirstSweep {
    std::int64_t stamp_ns = 0;
    std::size_t returns = 0;
    double sum_m = 0;

    bool operator==(const FirstSweep& other) const = default;
  };

  Settings settings;
  std::string name;
  Snapshots snapshots;
  Maps maps;
  MapResult result{maps};
  LocalMapping local_mapping;
  RigLidars lidars;
  std::vector<WheelOdometry> early_wheels;  ///< Until there is a time zero.
  FeedCheck feed_check;
  std::optional<FirstSweep> first_sweep;
  std::size_t followed_fixes = 0;
  std::int64_t followed_ns = 0;
  bool is_in_real_time = false;
  bool is_finished = false;
};

}  // namespace lissom
