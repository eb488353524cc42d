#pragma once

#include <span>
#include <vector>

#include "common/remarks.hpp"
#include "edits/edit.hpp"
#include "settings/settings.hpp"
#include "survey/list_readings.hpp"

namespace lissom {

/// All that says where a map lies: what its saved maps kept, and what is new.
class SurveyLog {
 public:
  /// Reads the log and the control list. Throws Error if one cannot be read, or the CRS cannot be
  /// used.
  explicit SurveyLog(const Settings& settings);

  /// `recordings` gives the index that each of its own gets. One in a site's grid is taken only if
  /// it shares a point.
  void add_saved(survey::Survey saved, std::span<const std::uint32_t> recordings);
  /// Of the recording that is being mapped.
  void add(const Fix& fix);
  void drop_new_fixes() { fixes_.clear(); }
  /// In place of every other mark of its point, and of any at its moment.
  void pin(survey::Mark mark);
  void set_rig(const Rig& rig) { rig_ = rig; }
  /// Throws UsageError if a CRS is asked for, and nothing could tie the map to it.
  void refuse_if_hopeless(bool may_get_fixes) const;

  /// What a saved map keeps. `own` is the recording that is being mapped, if there is one, and the
  /// calibration its own.
  [[nodiscard]] survey::Survey gathered(std::size_t recordings, std::optional<std::uint32_t> own,
                                        const std::optional<Pose>& imu_from_lidar) const;
  /// From now on that is all, with what has been found in it.
  void settle(survey::Survey survey);

  /// In the body's frame.
  [[nodiscard]] std::optional<Vector3> foot(bool body_is_imu) const {
    return in_body(control_.foot_in_imu, body_is_imu);
  }
  [[nodiscard]] const std::vector<Fix>& new_fixes() const { return fixes_; }
  [[nodiscard]] bool is_settled() const { return is_settled_; }

  std::vector<survey::ListReading> readings;  ///< Of a new list.
  std::vector<Edit> pins;
  Remarks remarks;

 private:
  [[nodiscard]] std::optional<Vector3> in_body(const std::vector<double>& in_imu,
                                               bool body_is_imu) const;
  [[nodiscard]] survey::Receiver new_receiver(const std::optional<Pose>& imu_from_lidar) const;

  Settings::Gnss gnss_;
  Settings::Control control_;
  Settings::ReferenceSystem crs_;
  Rig rig_;
  survey::Survey saved_;
  std::vector<Fix> fixes_;
  bool is_settled_ = false;
};

}  // namespace lissom
