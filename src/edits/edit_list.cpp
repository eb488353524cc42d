#include "edits/edit_list.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "common/error.hpp"
#include "edits/region.hpp"

namespace lissom::edits {
namespace {

/// Times are rough, so a moment may lie this far outside its recording,
constexpr std::int64_t kEndSlackNs = 2'000'000'000;
/// and two distances between moments this near each other are the same measurement.
constexpr std::int64_t kSameMomentNs = 500'000'000;
/// Longer than any recording, and short enough to count in nanoseconds.
constexpr double kLongestS = 1e8;

std::string listed(std::span<const MappedRecording> recordings) {
  std::vector<std::string> names;
  for (const MappedRecording& recording : recordings) {
    const std::size_t number = names.size() + 1;
    names.push_back(recording.name.empty() ? std::to_string(number)
                                           : fmt::format("{} ({})", number, recording.name));
  }
  return fmt::format("{}", fmt::join(names, ", "));
}

const MappedRecording& recording_of(const Edit& edit, const std::string& name,
                                    std::span<const MappedRecording> recordings,
                                    std::optional<std::size_t> assumed) {
  if (name.empty() && (assumed || recordings.size() == 1)) return recordings[assumed.value_or(0)];
  for (std::size_t i = 0; i < recordings.size(); ++i) {
    if (name == std::to_string(i + 1)) return recordings[i];
  }
  const auto count =
      name.empty() ? 0 : std::ranges::count(recordings, name, &MappedRecording::name);
  if (count == 1) return *std::ranges::find(recordings, name, &MappedRecording::name);
  throw UsageError(fmt::format(
      "{}: {}. It has {}. Name the one for each time, as in {}.", edit.source,
      name.empty()
          ? "the map holds several recordings"
          : fmt::format("the map has {} recording '{}'", count == 0 ? "no" : "more than one", name),
      listed(recordings),
      edit.kind == Edit::Kind::kPin ? "recording = 1"
                                    : fmt::format("recordings = [1, {}]", recordings.size())));
}

[[noreturn]] void refuse_moment(const std::string& source, double time_s,
                                const MappedRecording& recording) {
  const double first_s = recording.seconds_at(recording.first_ns);
  throw UsageError(
      fmt::format("{}: {:g} s is outside the recording, which is mapped from {:.1f}{} s.", source,
                  time_s, first_s,
                  recording.last_ns == INT64_MAX
                      ? ""
                      : fmt::format(" to {:.1f}", recording.seconds_at(recording.last_ns))));
}

bool holds(const MappedRecording& recording, std::int64_t stamp_ns) {
  return stamp_ns + kEndSlackNs >= recording.first_ns &&
         stamp_ns - kEndSlackNs <= recording.last_ns;
}

}  // namespace

std::size_t recording_named(const Edit& edit, std::size_t span,
                            std::span<const MappedRecording> recordings,
                            std::optional<std::size_t> assumed) {
  return &recording_of(edit, edit.spans.at(span).recording, recordings, assumed) -
         recordings.data();
}

StampedEdit stamp(const Edit& edit, std::span<const MappedRecording> recordings,
                  std::optional<std::size_t> assumed) {
  StampedEdit stamped{
      edit.kind, {},          edit.distance_m, edit.source.empty() ? "An edit" : edit.source,
      true,      edit.region, edit.pose};
  if (!is_well_formed(edit.region, edit.pose) ||
      (edit.kind == Edit::Kind::kErase && edit.region.outline.empty()))
    throw UsageError(stamped.source + ": its region or its pose has the wrong numbers.");
  if (edit.kind == Edit::Kind::kErase && edit.pose.empty()) return stamped;
  for (std::size_t i = 0; i < 2; ++i) {
    const auto& [from_s, to_s, name] = edit.spans[i];
    const MappedRecording& recording = recording_of(edit, name, recordings, assumed);
    const auto stamp_of = [&](double time_s) -> std::int64_t {
      return recording.start_ns + std::llround(1e9 * std::clamp(time_s, -kLongestS, kLongestS));
    };
    loops::StampSpan& span = stamped.spans[i] = {stamp_of(from_s), stamp_of(to_s)};
    if (edit.kind == Edit::Kind::kApart) {
      span = {std::max(span.from_ns, recording.first_ns), std::min(span.to_ns, recording.last_ns)};
    } else if (!holds(recording, span.from_ns) || std::abs(from_s) >= kLongestS) {
      refuse_moment(stamped.source, from_s, recording);
    }
  }
  if (stamped.spans[1].from_ns < stamped.spans[0].from_ns) {
    std::swap(stamped.spans[0], stamped.spans[1]);
    if (!edit.pose.empty()) stamped.pose = numbers_of(pose_of(edit.pose).inverse());
  }
  return stamped;
}

void check_moments(const StampedEdit& edit, std::span<const MappedRecording> recordings) {
  if (edit.kind == Edit::Kind::kApart || edit.kind == Edit::Kind::kErase || !edit.is_new) return;
  for (const loops::StampSpan& moment : edit.spans) {
    const std::int64_t stamp_ns = moment.from_ns;
    if (std::ranges::none_of(recordings, [&](const auto& one) { return holds(one, stamp_ns); })) {
      refuse_moment(edit.source, recordings.back().seconds_at(stamp_ns), recordings.back());
    }
    const auto is_inside = [&](const MappedRecording& one) {
      return stamp_ns > one.first_ns && stamp_ns < one.last_ns;
    };
    if (std::ranges::count_if(recordings, is_inside) > 1) {
      throw UsageError(
          fmt::format("{}: two recordings of this map have the same clock times there, so their "
                      "poses cannot be "
                      "told apart. Edit each before they are merged.",
                      edit.source));
    }
  }
}

bool is_overridden(std::span<const StampedEdit> edits, std::size_t index) {
  const auto parts = [](const StampedEdit& apart, const StampedEdit& join) {
    const auto& [first, second] = apart.spans;
    const std::int64_t early_ns = join.spans[0].from_ns;
    const std::int64_t late_ns = join.spans[1].from_ns;
    return apart.kind == Edit::Kind::kApart && join.kind == Edit::Kind::kJoin &&
           ((first.holds(early_ns) && second.holds(late_ns)) ||
            (second.holds(early_ns) && first.holds(late_ns)));
  };
  const StampedEdit& edit = edits[index];
  return std::ranges::any_of(edits.subspan(index + 1), [&](const StampedEdit& later) {
    const auto is_same = [&](std::size_t i) {
      return std::abs(later.spans[i].from_ns - edit.spans[i].from_ns) < kSameMomentNs;
    };
    return parts(edit, later) || parts(later, edit) ||
           (edit.kind == Edit::Kind::kDistance && later.kind == edit.kind && is_same(0) &&
            is_same(1));
  });
}

std::vector<loops::ApartSpans> apart_spans(std::span<const StampedEdit> edits) {
  std::vector<loops::ApartSpans> all;
  for (const StampedEdit& edit : edits) {
    if (edit.kind == Edit::Kind::kApart && !edit.is_void()) all.push_back(edit.spans);
  }
  return all;
}

}  // namespace lissom::edits
