#pragma once

#include "common/judgement.hpp"

namespace lissom {

/// The kinds of finding. Each has a code, which users' programs rely on, advice, and the verdict
/// that it usually brings.
enum class Fault : std::uint8_t {
  // Of the recording.
  kDamagedInput,
  kDroppedData,
  kClockMended,
  kTimesGuessed,
  kUnitsGuessed,
  kAnglesAssumed,
  kRecordingRestarts,
  kCloudsInWorldFrame,
  kImuGaps,
  kImuUnused,
  kNoColour,
  kCameraGuessed,
  kEndsEarly,
  kLiveTrouble,
  // Of the sensors.
  kWrongUnits,
  kAlreadyDeskewed,
  kMountingMended,
  kMountingUnconfirmed,
  kImuLeftHanded,
  kImuContradicts,
  kScannerNeedsImu,
  kLidarUnused,
  kLidarLoose,
  // Of the motion.
  kMovingSurroundings,
  kMotionCorrected,
  kPoorFit,
  kWeakGeometry,
  kLidarGap,
  kTrackingLost,
  // Of the map. Each command judges these anew.
  kPieces,
  kEndsLost,
  kNotLocalised,
  kClocksOverlap,
  kDoubledWalls,
  kLargeError,
  kEditDoubtful,
  kEditRefused,
  kMapLeftOut,
  kMapThinned,
  kNotGeoreferenced,
  kPlacementWeak,
  kFixesRejected,
  kControlWeak,
  kControlRejected,
  kControlUnseen,
  kControlAxesSwapped,
  kCheckPointsOff,
  kCrsDoubtful,
  // Of a result that a release without verdicts made.
  kEarlierWarning,
};

ResultFinding finding_of(Fault fault, std::string text, std::optional<double> from_s = {},
                         std::optional<double> to_s = {});
/// With another verdict than is usual for its kind.
ResultFinding judged(Verdict verdict, ResultFinding finding);
bool is_of(const ResultFinding& finding, Fault fault);

/// Whether it stays true of whatever is made from the result. Otherwise it is judged anew.
bool is_lasting(const ResultFinding& finding);
/// Appends a finding of an earlier result, marked as quoted, unless `findings` has it already.
void quote(ResultFinding earlier, std::vector<ResultFinding>& findings);

/// All codes, in the order of the faults.
std::vector<std::string_view> finding_codes();

}  // namespace lissom
