#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "edits/edit.hpp"
#include "loops/apart.hpp"

namespace lissom::edits {

/// An edit whose times are stamps.
struct StampedEdit {
  Edit::Kind kind = Edit::Kind::kJoin;
  loops::ApartSpans spans;  ///< The earlier first.
  double distance_m = 0;
  std::string source = "An earlier edit of the map";
  bool is_new = false;  ///< Otherwise a saved map has applied it already.
  Edit::Region region = {};
  std::vector<double> pose = {};  ///< In the rig's frame at the earlier time.

  bool operator==(const StampedEdit&) const = default;
  /// Of an `apart`: whether a span lies wholly outside its recording.
  [[nodiscard]] bool is_void() const {
    return spans[0].from_ns > spans[0].to_ns || spans[1].from_ns > spans[1].to_ns;
  }
};

/// The index of the recording of one of its spans. It throws as the next does.
std::size_t recording_named(const Edit& edit, std::size_t span,
                            std::span<const MappedRecording> recordings,
                            std::optional<std::size_t> assumed);

/// Spans are clipped to their recordings. An edit that names none is of the recording `assumed`, if
/// there is one. Throws UsageError if it names a recording that is not there, or a moment outside
/// it.
StampedEdit stamp(const Edit& edit, std::span<const MappedRecording> recordings,
                  std::optional<std::size_t> assumed);

/// Throws UsageError if a moment of the edit lies in none of the recordings, or in two.
void check_moments(const StampedEdit& edit, std::span<const MappedRecording> recordings);

/// Whether a later edit of the list overrides this one: a join and an `apart` that holds both its
/// times override each other, and so do two distances between the same moments. An overridden
/// `apart` still forbids all closures but that join.
bool is_overridden(std::span<const StampedEdit> edits, std::size_t index);

/// The spans of all that are of the kind `apart`.
std::vector<loops::ApartSpans> apart_spans(std::span<const StampedEdit> edits);

}  // namespace lissom::edits
