#include "common/faults.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace lissom {
namespace {

struct FaultKind {
  std::string_view code;
  Verdict verdict;
  std::string_view advice;
};

using enum Verdict;
constexpr auto kFaultKinds = std::to_array<FaultKind>({
    {"damaged-input", kDoubtful,
     "Copy the recording again, if there is a whole one. Otherwise look for holes in the map."},
    {"dropped-data", kGood,
     "Nothing, if they are few. Otherwise check the driver and the load on the recorder."},
    {"clock-mended", kGood, "Nothing. To avoid it, put all sensors on one clock before recording."},
    {"times-guessed", kGood,
     "Nothing, if the map is sharp. Otherwise record the times, as the text says."},
    {"units-guessed", kGood, "Nothing. To be sure, have the driver give SI units."},
    {"angles-assumed", kDoubtful,
     "Name the unit's own table with --set lidar.calibration=FILE. Its angles differ from the "
     "usual ones by tenths of a degree, which blurs what is far."},
    {"recording-restarts", kDoubtful, "Map one pass alone, with --from and --to."},
    {"clouds-in-world-frame", kGood,
     "Record the driver's own topic, whose points are in the scanner's frame."},
    {"imu-gaps", kGood,
     "Nothing, if they are short. Otherwise check the IMU's cable and range, and the recorder's "
     "load."},
    {"imu-unused", kDoubtful,
     "Mend what the text names. Without an IMU, quick motion is tracked less well and the map is "
     "not level."},
    {"no-colour", kDoubtful, "Mend what the text names, or use --set colour.enabled=false."},
    {"camera-guessed", kGood, "Check that the colours lie on their edges."},
    {"ends-early", kDoubtful, "Map the rest with --from and --continue, if it was recorded."},
    {"live-trouble", kDoubtful,
     "Check the drivers and the network, and that the computer keeps up."},
    {"wrong-units", kBad, "Give metres, seconds, m/s² and radians a second."},
    {"already-deskewed", kGood, "Use --set lidar.deskewed=true for this sensor."},
    {"mounting-mended", kGood, "Correct the transform, or put the setting in lissom.toml."},
    {"mounting-unconfirmed", kDoubtful,
     "Set lidar.pose_in_imu, or turn the rig about two axes at the start."},
    {"imu-left-handed", kGood, "Correct the axes in the IMU's driver."},
    {"imu-contradicts", kDoubtful,
     "Check that the IMU is rigid with the LiDAR. If a motor turns the LiDAR, record its angle on "
     "/tf."},
    {"scanner-needs-imu", kBad, "Record an IMU with this scanner."},
    {"lidar-unused", kGood,
     "Nothing, if the map is whole. Otherwise give its pose on /tf_static or as lidar.other_poses, "
     "and record some turns."},
    {"lidar-loose", kDoubtful,
     "Fasten its mount. To map without it, name the others with --set lidar.topic=NAME."},
    {"moving-surroundings", kDoubtful,
     "Check where the map goes on afterwards. Walking the way too, as by the stairs, ties it "
     "down."},
    {"motion-corrected", kDoubtful,
     "Check the map there. Keep more than one wall in view, or walk a loop past that place."},
    {"poor-fit", kDoubtful,
     "Check the map there. Move more slowly in tight places, or record an IMU."},
    {"weak-geometry", kDoubtful,
     "Check the map there. Put things in view, walk a loop, or give a measured distance as an "
     "edit."},
    {"lidar-gap", kDoubtful, "Check that the map fits together there."},
    {"tracking-lost", kDoubtful, "Move more slowly there, and keep walls or furniture in view."},
    {"pieces", kBad, "Join the pieces with `lissom edit`, or record again with more overlap."},
    {"ends-lost", kBad, "Map the rest with --from, from a moment with walls or furniture in view."},
    {"not-localised", kBad,
     "Start in a place that the saved map shows well, or extend the map with --continue."},
    {"clocks-overlap", kDoubtful,
     "The map is not affected. For one walk's poses, use `lissom export MAP -o FILE.tum --only N`, "
     "or the last column of states.csv."},
    {"doubled-walls", kBad,
     "Join the two passes in `lissom view`, or with `lissom edit`, naming a time of each at the "
     "same place."},
    {"large-error", kBad,
     "Walk loops, avoid long bare stretches, or give measured distances as edits."},
    {"edit-doubtful", kDoubtful, "Check the times in the edits file."},
    {"edit-refused", kDoubtful, "Correct the edit, or take it out."},
    {"map-left-out", kDoubtful,
     "Record a walk that overlaps both it and the others, and merge that too."},
    {"map-thinned", kGood, "Nothing, unless the finer detail is needed."},
    {"not-georeferenced", kBad,
     "The map's shape is not affected. Mend what the text names, and tie it with `lissom edit`."},
    {"placement-weak", kDoubtful, "Mend what the text names, or add control points."},
    {"fixes-rejected", kGood,
     "Nothing, if they are few. Otherwise check the antenna's view and the corrections."},
    {"control-weak", kDoubtful,
     "Use four control points or more, spread round the edge of the site."},
    {"control-rejected", kDoubtful,
     "Check that point's coordinates, and whether its mark has moved."},
    {"control-unseen", kGood,
     "Nothing, if the rig did not go there. Otherwise pin the point with an edit."},
    {"control-axes-swapped", kGood, "Nothing, if the list has north first. A header can say so."},
    {"check-points-off", kDoubtful,
     "Check their coordinates, control.foot_in_imu and the datum, or add control points near "
     "them."},
    {"crs-doubtful", kDoubtful, "Check --crs, or install the grid that the text names."},
    {"earlier-warning", kDoubtful, "Map the recording again, to have it judged."},
});
static_assert(kFaultKinds.size() == static_cast<std::size_t>(Fault::kEarlierWarning) + 1);

constexpr std::string_view kQuoted = "From an earlier result: ";

const FaultKind& kind_of(Fault fault) {
  return kFaultKinds.at(static_cast<std::size_t>(fault));
}

}  // namespace

ResultFinding finding_of(Fault fault, std::string text, std::optional<double> from_s,
                         std::optional<double> to_s) {
  const auto& [code, verdict, advice] = kind_of(fault);
  return {std::string(code), std::move(text), std::string(advice), from_s, to_s, verdict};
}

ResultFinding judged(Verdict verdict, ResultFinding finding) {
  finding.verdict = verdict;
  return finding;
}

bool is_of(const ResultFinding& finding, Fault fault) {
  return finding.code == kind_of(fault).code;
}

bool is_lasting(const ResultFinding& finding) {
  const auto* const first = &kind_of(Fault::kPieces);
  const auto* const end = &kind_of(Fault::kEarlierWarning);
  return std::ranges::find(first, end, finding.code, &FaultKind::code) == end;
}

void quote(ResultFinding earlier, std::vector<ResultFinding>& findings) {
  const std::string plain =
      earlier.text.substr(earlier.text.starts_with(kQuoted) ? kQuoted.size() : 0);
  earlier.text = std::string(kQuoted) + plain;
  const auto is_same = [&](const ResultFinding& known) {
    return (known.text == plain || known.text == earlier.text) && known.verdict >= earlier.verdict;
  };
  if (std::ranges::none_of(findings, is_same)) findings.push_back(std::move(earlier));
}

std::vector<std::string_view> finding_codes() {
  std::vector<std::string_view> codes(kFaultKinds.size());
  std::ranges::transform(kFaultKinds, codes.begin(), &FaultKind::code);
  return codes;
}

}  // namespace lissom
