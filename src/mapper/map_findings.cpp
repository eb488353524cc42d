#include "mapper/map_findings.hpp"

#include <fmt/core.h>

#include "common/lengths.hpp"

namespace lissom {
namespace {

constexpr std::size_t kMaxListedConflicts = 5;
/// An expected error is large if it passes both a length and a share of the map's extent.
constexpr double kDoubtfulErrorM = 0.15;
constexpr double kDoubtfulErrorShare = 0.005;
constexpr double kBadErrorM = 0.5;
constexpr double kBadErrorShare = 0.02;

/// Seconds as --from takes them, and which recording that is if there are several.
std::pair<double, std::string> moment_of(std::int64_t stamp_ns,
                                         std::span<const MappedRecording> recordings) {
  const auto within = std::ranges::min_element(recordings, {}, [&](const MappedRecording& one) {
    return std::max(one.first_ns - stamp_ns, stamp_ns - one.last_ns);
  });
  if (within == recordings.end()) return {0, ""};
  return {std::max(0.0, within->seconds_at(stamp_ns)),
          recordings.size() == 1
              ? ""
              : fmt::format(" of recording {}", within - recordings.begin() + 1)};
}

ResultFinding conflict_finding(const loops::Conflict& conflict,
                               std::span<const MappedRecording> recordings) {
  const auto [from_s, of_own] = moment_of(conflict.from_ns, recordings);
  const double to_s = moment_of(conflict.to_ns, recordings).first;
  const auto [other_s, of_other] = moment_of(conflict.other_ns, recordings);
  const std::string when = conflict.length_m > 0
                               ? fmt::format("From {:.1f} to {:.1f} s{}, over {},", from_s, to_s,
                                             of_own, length_in_words(conflict.length_m))
                               : fmt::format("At {:.1f} s{}", from_s, of_own);
  return judged(conflict.may_have_changed ? Verdict::kDoubtful : Verdict::kBad,
                finding_of(Fault::kDoubledWalls,
                           fmt::format("{} the map runs through what was mapped at {:.1f} s{}. No "
                                       "loop could be closed there, so {}.",
                                       when, other_s, of_other,
                                       conflict.may_have_changed
                                           ? "either things have moved or walls are doubled"
                                           : "walls are doubled"),
                           from_s, to_s));
}

void tell_conflicts(const Maps& maps, Remarks& remarks) {
  std::vector<loops::Conflict> conflicts = maps.conflicts();
  std::ranges::stable_sort(conflicts, {}, [](const loops::Conflict& one) {
    return std::pair(one.may_have_changed, -one.length_m);
  });
  conflicts.resize(std::min(conflicts.size(), kMaxListedConflicts));
  for (const loops::Conflict& one : conflicts)
    remarks.findings.push_back(conflict_finding(one, maps.edits.recordings()));
}

void tell_pieces(const Maps& maps, Remarks& remarks) {
  const std::size_t segments = maps.loops.segments();
  if (maps.loaded.is_localising()) {
    if (segments == 0) return;
    remarks.add(
        Fault::kNotLocalised,
        "The rig was not always found in the saved map. There are no poses for those times.");
  } else if (segments > 1) {
    remarks.add(Fault::kPieces, fmt::format("The result is in {} pieces, which lie in a row. "
                                            "Nothing is known of how they fit together.",
                                            segments));
  }
}

void tell_error(const ExpectedError& error, Remarks& remarks) {
  const double error_m = error.total_m();
  if (error_m < std::max(kDoubtfulErrorM, kDoubtfulErrorShare * error.extent_m)) return;
  remarks.findings.push_back(judged(
      error_m < std::max(kBadErrorM, kBadErrorShare * error.extent_m) ? Verdict::kDoubtful
                                                                      : Verdict::kBad,
      finding_of(Fault::kLargeError,
                 fmt::format("The positions are expected to be {} off, in a place {} across.",
                             length_in_words(error_m), length_in_words(error.extent_m)))));
}

}  // namespace

Remarks map_findings(const Maps& maps, const ExpectedError& error) {
  Remarks remarks;
  for (std::string& text : maps.edits.all_warnings())
    remarks.add(Fault::kEditDoubtful, std::move(text));
  for (const std::string& text : maps.edits.refusals()) remarks.add(Fault::kEditRefused, text);
  tell_conflicts(maps, remarks);
  tell_error(error, remarks);
  tell_pieces(maps, remarks);
  return remarks;
}

Remarks overlap_findings(const SessionTrajectories& sessions) {
  Remarks remarks;
  for (const auto& [first, second, span, is_one_walk] : sessions.overlaps()) {
    const MappedRecording& recording = sessions.recordings[first];
    const double from_s = recording.seconds_at(span.from_ns);
    const double to_s = recording.seconds_at(span.to_ns);
    const std::string both =
        fmt::format("Recordings {} and {} both cover {:.1f} to {:.1f} s of the first", first + 1,
                    second + 1, from_s, to_s);
    if (is_one_walk) {
      remarks.notes.push_back(both + ", along the same path. Those poses are given once.");
    } else {
      remarks.add(Fault::kClocksOverlap,
                  both + ", in different places. The trajectory takes turns between them.", from_s,
                  to_s);
    }
  }
  return remarks;
}

void quote_saved_findings(const Maps& maps, std::vector<ResultFinding>& findings) {
  for (const LoadedMap& map : maps.loaded.maps()) {
    for (const ResultFinding& finding : map.summary.findings) {
      // A map that is only localised in is not judged anew, and matters only if it is wrong.
      const bool is_wrong = finding.verdict == Verdict::kBad && !is_of(finding, Fault::kEndsLost);
      if (maps.loaded.is_localising() ? is_wrong : is_lasting(finding)) {
        quote(finding, findings);
      } else if (!maps.loaded.is_localising() && is_of(finding, Fault::kEndsLost)) {
        quote(judged(Verdict::kDoubtful, finding), findings);  // What it has is sound.
      }
    }
  }
}

}  // namespace lissom
