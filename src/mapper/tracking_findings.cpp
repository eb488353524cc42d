#include "mapper/tracking_findings.hpp"

#include <fmt/format.h>

#include "common/lengths.hpp"
#include "geometry/rotation.hpp"
#include "mapper/rig_findings.hpp"

namespace lissom {
namespace {

using Stretch = WeakStretchLog::Stretch;

/// More of one kind would only bury the others.
constexpr std::size_t kMaxListed = 5;
/// The IMU bridged a degenerate stretch or a slip that cost less.
constexpr double kHarmlessM = 0.03;
/// After a larger miss, the rig may have run away, and the map's extent with it.
constexpr double kRuinousMissM = 2.5;
/// A gyroscope that disagrees for longer is not rigid with the LiDAR, and no calibration holds.
constexpr double kLastingDisagreementS = 10;
/// The IMU and the view disagree this long before a ride is noticed, and after it.
constexpr double kRideMarginS = 3;
/// Within 37° of a direction.
constexpr double kAlongCosine = 0.8;

/// A finding about a stretch of time, whose text is yet to be told when.
struct Trouble {
  Fault fault;
  double from_s = 0;
  double to_s = 0;
  std::string cause;
  std::string outcome;
  std::optional<Verdict> verdict = {};  ///< If not the usual.
  double size = to_s - from_s;          ///< The largest are listed.
};

std::string direction_in_words(const Stretch& stretch, const Vector3& up) {
  const Vector3 direction = stretch.direction.normalized();
  if (std::abs(direction.dot(up)) > kAlongCosine) return "the height";
  if (stretch.moved_m.norm() < 1) return "the position along the wall";
  return std::abs(direction.dot(stretch.moved_m.normalized())) > kAlongCosine
             ? "the position along the corridor, tunnel or road"
             : "the position sideways";
}

const char* failure_in_words(TrackingFailure failure) {
  if (failure == TrackingFailure::kDropout)
    return "the LiDAR paused for longer than can be bridged";
  if (failure == TrackingFailure::kMisfit) return "the sweeps no longer fit the map";
  if (failure == TrackingFailure::kCarriedOff)
    return "the surroundings travelled along for longer than the IMU can follow";
  if (failure == TrackingFailure::kLeap)
    return "the view leapt to another place, as at a simulator's reset or a cut in the recording";
  if (failure == TrackingFailure::kMisplaced)
    return "the rig turned out to be elsewhere in the saved map";
  return "the sweeps show too few surfaces to fix the position in 3D";
}

std::vector<Trouble> weak_troubles(const Maps& maps) {
  const WeakStretchLog& log = maps.weak_stretches;
  const bool used_imu = maps.trajectory.used_imu();
  const Vector3 up = used_imu ? maps.loops.up() : Vector3::UnitZ();
  const std::string carried =
      used_imu ? "The pose rests on the IMU there" : "The motion is taken as steady there";
  std::vector<Trouble> troubles;
  const auto add_degenerate = [&](const Stretch& one, const std::string& what) {
    if (one.sigma_m < kHarmlessM) return;
    troubles.push_back(
        {Fault::kWeakGeometry,
         one.begin_s,
         one.end_s,
         "The surfaces in view hardly fix " + what,
         fmt::format("{}, and may be {} off or more",
                     one.is_on_wheels ? "The pose rests on the wheels there" : carried,
                     length_in_words(one.sigma_m)),
         {},
         one.sigma_m});
  };
  for (const Stretch& one : log.degenerate_translation)
    add_degenerate(one, direction_in_words(one, up));
  for (const Stretch& one : log.degenerate_rotation) {
    add_degenerate(one, std::abs(one.direction.normalized().dot(up)) > kAlongCosine ? "the heading"
                                                                                    : "the tilt");
  }
  for (const Stretch& one : log.lidar_dropouts) {
    troubles.push_back({Fault::kLidarGap, one.begin_s, one.end_s, "The LiDAR gave no returns",
                        carried + ", and may drift"});
  }
  for (const Stretch& one : log.imu_dropouts) {
    troubles.push_back({Fault::kImuGaps, one.begin_s, one.end_s, "The IMU was silent or clipped",
                        "The LiDAR was tracked alone there"});
  }
  for (const Stretch& one : log.unaided_slow_scanner) {
    troubles.push_back({Fault::kScannerNeedsImu, one.begin_s, one.end_s,
                        "A scanner that looks around this slowly needs an IMU, and had none",
                        "Unless the rig moved gently, the map is wrong from there on"});
  }
  std::erase_if(troubles, [](const Trouble& one) {
    return one.to_s - one.from_s < WeakStretchLog::kMinStretchS;
  });
  return troubles;
}

Trouble ride_trouble(const Ride& ride, const Vector3& up) {
  const char* way = !ride.is_vertical ? "" : ride.displacement_m.dot(up) > 0 ? " up" : " down";
  return {
      Fault::kMovingSurroundings, ride.from_s, ride.to_s,
      fmt::format("The walls travelled along with the rig, as in a {},",
                  ride.is_vertical ? "lift" : "vehicle"),
      fmt::format("The IMU alone was followed for {}{}, give or take {}",
                  length_in_words(ride.displacement_m.norm()), way, length_in_words(ride.sigma_m))};
}

Trouble contradiction_trouble(const Contradiction& contradiction) {
  const double slip_m = contradiction.slip_m().norm();
  return {Fault::kMotionCorrected,
          contradiction.from_s,
          contradiction.to_s,
          fmt::format("The motion came out {:.1f} m/s from what the view allows",
                      contradiction.velocity_error_m_s.norm()),
          fmt::format("It was put right, but the map may have slipped by {} there",
                      length_in_words(slip_m)),
          {},
          slip_m};
}

bool refutes_imu(const InertialCheck::Disagreement& one) {
  return one.is_of_rotation() && one.to_s - one.from_s > kLastingDisagreementS;
}

Trouble disagreement_trouble(const InertialCheck::Disagreement& one) {
  const Verdict verdict = one.distance_m > kRuinousMissM ? Verdict::kBad : Verdict::kDoubtful;
  if (one.is_of_rotation()) {
    return {
        Fault::kImuContradicts,
        one.from_s,
        one.to_s,
        fmt::format(
            "The IMU and the LiDAR turned differently, by up to {:.0f} degrees in a few seconds,",
            degrees(one.angle_rad)),
        "The IMU was used even so. If the map is wrong, try --no-imu",
        refutes_imu(one) ? Verdict::kBad : verdict};
  }
  return {
      Fault::kMovingSurroundings,
      one.from_s,
      one.to_s,
      fmt::format("The IMU felt a motion of {} or more that the walls do not show,",
                  length_in_words(one.distance_m)),
      "The walls were followed. Aboard a train or a ship, the map and the trajectory are of its "
      "inside. Otherwise tracking has slid",
      verdict};
}

std::vector<Trouble> all_troubles(const LocalMapping& local_mapping, const Maps& maps) {
  std::vector<Trouble> troubles = weak_troubles(maps);
  const std::vector<Ride>& rides = local_mapping.rides();
  for (const Ride& ride : rides) troubles.push_back(ride_trouble(ride, maps.loops.up()));
  for (const auto& one : maps.inertial_check.disagreements())
    troubles.push_back(disagreement_trouble(one));
  for (const Stretch& one : maps.weak_stretches.poor_fits) {
    troubles.push_back(
        {Fault::kPoorFit,
         one.begin_s,
         one.end_s,
         "The sweeps suddenly fitted the map badly",
         fmt::format("With no IMU to check it, the pose may have jumped by {} or more",
                     length_in_words(one.sigma_m)),
         {},
         one.sigma_m});
  }
  for (const Contradiction& one : maps.weak_stretches.contradictions) {
    const auto is_near = [&](const Ride& ride) {
      return one.to_s > ride.from_s - kRideMarginS && one.from_s < ride.to_s + kRideMarginS;
    };
    if (one.slip_m().norm() > kHarmlessM && std::ranges::none_of(rides, is_near)) {
      troubles.push_back(contradiction_trouble(one));
    }
  }
  return troubles;
}

/// Without an IMU, nothing but their likeness joins two sweeps that are seconds apart.
void tell_picked_frames(const Maps& maps, Remarks& remarks) {
  const WeakStretchLog& log = maps.weak_stretches;
  double gaps_s = 0;
  int gaps = 0;
  for (const Stretch& one : log.lidar_dropouts) {
    if (one.end_s - one.begin_s < WeakStretchLog::kMinStretchS) continue;
    gaps_s += one.end_s - one.begin_s;
    ++gaps;
  }
  if (maps.trajectory.used_imu() || gaps <= static_cast<int>(kMaxListed) ||
      2 * gaps_s < log.lidar_dropouts.back().end_s - *log.first_s) {
    return;
  }
  remarks.findings.push_back(judged(
      Verdict::kBad,
      finding_of(
          Fault::kLidarGap,
          fmt::format(
              "The sweeps are {:.1f} s apart and not deskewed, and there is no IMU. The path "
              "between them is made up.",
              gaps_s / gaps))));
  remarks.findings.back().advice = "Give every sweep of the recording.";
}

/// The largest of each kind, in the order of their times, and one finding for the rest.
void tell_troubles(std::vector<Trouble> troubles, double offset_s, Remarks& remarks) {
  const auto told_s = [&](double time_s) { return std::max(0.0, time_s + offset_s); };
  std::ranges::stable_sort(troubles, {},
                           [](const Trouble& one) { return std::pair(one.fault, -one.size); });
  for (auto first = troubles.begin(); first != troubles.end();) {
    const auto end =
        std::ranges::upper_bound(first, troubles.end(), first->fault, {}, &Trouble::fault);
    const auto rest = first + std::min<std::ptrdiff_t>(end - first, kMaxListed);
    std::ranges::stable_sort(first, rest, {}, &Trouble::from_s);
    for (; first != rest; ++first) {
      const double from_s = told_s(first->from_s);
      const double to_s = told_s(first->to_s);
      remarks.add(first->fault,
                  fmt::format("{} from {:.1f} to {:.1f} s. {}.", first->cause, from_s, to_s,
                              first->outcome),
                  from_s, to_s);
      if (first->verdict) remarks.findings.back().verdict = *first->verdict;
    }
    if (rest != end) {
      remarks.add(
          rest->fault,
          fmt::format(
              "The like happened {} more times, to a lesser degree. report.html lists them.",
              end - rest));
    }
    first = end;
  }
}

void tell_wheels(const WheelCalibration& wheels, Remarks& remarks) {
  constexpr double kTellingM = 3;
  if (wheels.learnt_m < kTellingM) return;
  if (!wheels.is_useful()) {
    remarks.notes.emplace_back(
        "The wheel odometry does not fit the motion, and counted for next to nothing. Choose "
        "another with wheels.topic, or none with --no-wheels");
    return;
  }
  const double excess = 1 / wheels.scale() - 1;
  remarks.notes.push_back(
      fmt::format("The wheels' distances are {:.1f} % too {}, which was corrected{}",
                  100 * std::abs(excess), excess > 0 ? "long" : "short",
                  wheels.slipped_m > 0
                      ? fmt::format(". They slipped over {}", length_in_words(wheels.slipped_m))
                      : ""));
}

void tell_outage(const TrackingOutage& outage, const LoopClosing& loops, double offset_s,
                 Remarks& remarks) {
  const char* cause = failure_in_words(outage.cause);
  if (!outage.from_s) {
    remarks.add(Fault::kTrackingLost, fmt::format("Tracking could not start at first: {}.", cause));
    return;
  }
  const double from_s = std::max(0.0, *outage.from_s + offset_s);
  const std::string lost = fmt::format("Tracking was lost at {:.1f} s: {}.", from_s, cause);
  if (!outage.to_s) {
    remarks.add(Fault::kEndsLost, lost + " The map and the trajectory end there.", from_s);
    return;
  }
  const double to_s = *outage.to_s + offset_s;
  remarks.add(
      Fault::kTrackingLost,
      fmt::format("{} It began again at {:.1f} s, {}.", lost, to_s,
                  loops.is_joined(*outage.to_s) ? "and found its place in the map"
                                                : "in a piece that is apart from the first"),
      from_s, to_s);
}

}  // namespace

std::vector<WeakStretch> list_weak_stretches(const LocalMapping& local_mapping, const Maps& maps) {
  const std::int64_t origin_ns = maps.origin_ns().value_or(0);
  std::vector<WeakStretch> all;
  const auto add = [&](double begin_s, double end_s, std::string cause) {
    if (cause.ends_with(',')) cause.pop_back();
    all.push_back({origin_ns + std::llround(1e9 * begin_s), origin_ns + std::llround(1e9 * end_s),
                   std::move(cause)});
  };
  for (const Trouble& one : all_troubles(local_mapping, maps)) add(one.from_s, one.to_s, one.cause);
  for (const auto& [cause, from_s, to_s] : local_mapping.outages()) {
    if (!from_s) continue;
    add(*from_s, std::max(*from_s, to_s.value_or(*from_s)),
        fmt::format("Tracking was lost: {}", failure_in_words(cause)));
  }
  std::ranges::stable_sort(all, {}, &WeakStretch::begin_ns);
  return all;
}

Remarks tracking_findings(const LocalMapping& local_mapping, const Maps& maps, double from_s) {
  const std::vector<TrackingOutage>& outages = local_mapping.outages();
  Remarks remarks;
  if (!maps.weak_stretches.first_s) {
    if (local_mapping.is_lost()) {
      remarks.add(Fault::kEndsLost, fmt::format("Tracking could not start: {}.",
                                                failure_in_words(outages.front().cause)));
    }
    return remarks;
  }
  const double offset_s = from_s - *maps.weak_stretches.first_s;
  remarks = rig_findings(local_mapping, maps.trajectory, offset_s);
  if (std::ranges::any_of(maps.inertial_check.disagreements(), refutes_imu)) remarks = {};
  if (maps.weak_stretches.is_planar) {
    remarks.notes.emplace_back(
        "The scanner sees one plane, and was tracked in it. The map is a slice, and the walls are "
        "taken as upright.");
  }
  if (const double travel_m = maps.placed_view.unexplained_travel_m(); travel_m > 0) {
    remarks.findings.push_back(judged(
        Verdict::kBad, finding_of(Fault::kCloudsInWorldFrame,
                                  fmt::format("The rig seems to stand still while its view wanders "
                                              "by {}: the clouds are already placed in "
                                              "a world frame, such as odom or map, and no /tf "
                                              "takes them back. The trajectory is not the rig's.",
                                              length_in_words(travel_m)))));
  }
  if (const WheelCalibration* wheels = local_mapping.wheels()) tell_wheels(*wheels, remarks);
  tell_picked_frames(maps, remarks);
  tell_troubles(all_troubles(local_mapping, maps), offset_s, remarks);
  for (std::size_t i = 0; i < outages.size(); ++i) {
    const bool is_last = i + 1 == outages.size();
    if (is_last && i > kMaxListed) {
      remarks.add(Fault::kTrackingLost,
                  fmt::format("Tracking was lost {} more times.", i - kMaxListed));
    }
    if (is_last || i < kMaxListed) tell_outage(outages[i], maps.loops, offset_s, remarks);
  }
  return remarks;
}

}  // namespace lissom
