#include "mapper/edit_log.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lissom {

std::vector<std::uint32_t> EditLog::add_saved(std::span<const MappedRecording> recordings,
                                              std::span<const edits::StampedEdit> edits) {
  std::vector<std::uint32_t> indices;
  for (const MappedRecording& recording : recordings) {
    const auto is_same = [&](const MappedRecording& known) {
      return known.first_ns == recording.first_ns && known.last_ns == recording.last_ns &&
             known.name == recording.name;
    };
    indices.push_back(static_cast<std::uint32_t>(std::ranges::find_if(recordings_, is_same) -
                                                 recordings_.begin()));
    if (indices.back() == recordings_.size()) recordings_.push_back(recording);
  }
  const std::vector<edits::StampedEdit> of_others = edits_;
  std::ranges::copy_if(edits, std::back_inserter(edits_), [&](const edits::StampedEdit& edit) {
    return std::ranges::count(of_others, edit) == 0;
  });
  return indices;
}

void EditLog::add(std::vector<Edit> edits) {
  std::ranges::move(edits, std::back_inserter(waiting_));
}

void EditLog::begin_recording(std::string name, std::int64_t first_ns, double from_s) {
  recordings_.push_back(
      {std::move(name), first_ns - std::llround(1e9 * from_s), first_ns, INT64_MAX});
  has_own_ = true;
  stamp_waiting();
  recordings_.back().last_ns = first_ns;
}

void EditLog::stamp_waiting() {
  for (const Edit& edit : std::exchange(waiting_, {})) {
    edits_.push_back(edits::stamp(edit, recordings_,
                                  has_own_ ? std::optional(recordings_.size() - 1) : std::nullopt));
  }
}

std::vector<edits::StampedEdit> EditLog::clipped_edits() const {
  std::vector<edits::StampedEdit> clipped = edits_;
  for (edits::StampedEdit& edit : clipped) {
    if (!has_own_ || !edit.is_new || edit.kind != Edit::Kind::kApart) continue;
    const MappedRecording& own = recordings_.back();
    for (loops::StampSpan& span : edit.spans) {
      if (span.from_ns >= own.first_ns) span.to_ns = std::min(span.to_ns, own.last_ns);
    }
  }
  return clipped;
}

std::vector<std::string> EditLog::all_warnings() const {
  std::vector<std::string> all = warnings;
  for (const edits::StampedEdit& edit : clipped_edits()) {
    if (edit.is_new && edit.is_void()) {
      all.push_back(edit.source +
                    ": a span lies outside the recording, so this keeps nothing apart.");
    }
  }
  return all;
}

void EditLog::attach(std::size_t index, std::int64_t stamp_ns, std::vector<double> pose) {
  edits_[index].spans.fill({stamp_ns, stamp_ns});
  edits_[index].pose = std::move(pose);
}

void EditLog::refuse(std::size_t index, std::string reason) {
  edits_.erase(edits_.begin() + static_cast<std::ptrdiff_t>(index));
  refusals_.push_back(std::move(reason));
}

}  // namespace lissom
