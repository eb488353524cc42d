#pragma once

#include <span>
#include <string>
#include <vector>

#include "edits/edit_list.hpp"

namespace lissom {

/// The recordings of a map, and the user's edits of it: those of its saved maps, and the new ones.
class EditLog {
 public:
  /// What two saved maps have in common is kept once. Returns the index that each recording gets.
  std::vector<std::uint32_t> add_saved(std::span<const MappedRecording> recordings,
                                       std::span<const edits::StampedEdit> edits);
  /// They wait for begin_recording(), or for stamp_waiting() if there is no recording.
  void add(std::vector<Edit> edits);

  /// Its first sweep came `from_s` after its start. Both throw UsageError if an edit names a
  /// recording or a time that is not there.
  void begin_recording(std::string name, std::int64_t first_ns, double from_s);
  void stamp_waiting();
  /// The recording that has begun, or null.
  MappedRecording* own_recording() { return has_own_ ? &recordings_.back() : nullptr; }
  [[nodiscard]] const std::vector<MappedRecording>& recordings() const { return recordings_; }

  /// In the order in which they were given.
  [[nodiscard]] const std::vector<edits::StampedEdit>& edits() const { return edits_; }
  /// As a map keeps them: no span reaches into a recording that may follow.
  [[nodiscard]] std::vector<edits::StampedEdit> clipped_edits() const;
  /// Gives an erasure its moment and its pose.
  void attach(std::size_t index, std::int64_t stamp_ns, std::vector<double> pose);
  /// Takes an edit out, as it could not be applied.
  void refuse(std::size_t index, std::string reason);
  void add_refusal(std::string reason) { refusals_.push_back(std::move(reason)); }
  [[nodiscard]] const std::vector<std::string>& refusals() const { return refusals_; }
  [[nodiscard]] std::vector<std::string> all_warnings() const;

  std::vector<std::string> warnings;  ///< From applying the edits.

 private:
  std::vector<MappedRecording> recordings_;
  bool has_own_ = false;
  std::vector<Edit> waiting_;
  std::vector<edits::StampedEdit> edits_;
  std::vector<std::string> refusals_;
};

}  // namespace lissom
