#pragma once

#include <filesystem>

#include "common/stopwatch.hpp"
#include "output/map_views.hpp"
#include "output/output_folder.hpp"
#include "output/report.hpp"

namespace lissom {

/// The files of a result (docs/usage.md), which appear all together or not at all.
class ResultFolder {
 public:
  /// Throws at once if the folder cannot be written, or holds a result and `overwrite` is false.
  ResultFolder(const std::filesystem::path& folder, bool overwrite);

  /// Throws UsageError if the result would take the place of this saved map.
  void refuse_to_replace(const std::filesystem::path& map) const;

  /// Takes a Mapper or a MapResult that has finished, and completes the report's timing by `wall`.
  /// One that ends early replaces no other, and goes to a folder that the report then names.
  template <typename Mapped>
  void save(const Mapped& mapped, Report& report, const Stopwatch& wall) {
    save_contents({[&] { return mapped.trajectory_view(); }, [&] { return mapped.odometry_view(); },
                   mapped.has_dense_map(), [&](const auto& visit) { mapped.visit_surfels(visit); },
                   [&](const auto& write) { mapped.save(write); }},
                  report, wall);
  }

  bool may_replace_with_a_part = false;
  std::optional<double> max_memory_gib;  ///< The report tells if it was overrun.
  /// Called just before the files are put in place. What it throws leaves all as it was.
  std::function<void()> before_commit = [] {};

 private:
  struct Contents {
    std::function<StateView()> trajectory;
    std::function<StateView()> odometry;
    bool has_dense_map = false;
    std::function<void(const std::function<void(std::span<const DenseSurfel>)>&)> visit_surfels;
    std::function<void(const std::function<void(std::span<const std::byte>)>&)> save;
  };
  void save_contents(const Contents& contents, Report& report, const Stopwatch& wall);
  void save_beside(const Contents& contents, Report& report, const Stopwatch& wall);
  /// Draws the views on the way, while the other thread is still compressing.
  MapViews write_maps(const Contents& contents, const MapperSummary& summary,
                      const StateView& trajectory);

  std::filesystem::path path_;
  OutputFolder folder_;
};

}  // namespace lissom
