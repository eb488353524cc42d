#include "tracking/slicer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace lissom {
namespace {

/// Slices end with sweeps where they can, so they may be shorter or longer than asked.
constexpr double kShortestInIntervals = 0.8;
constexpr double kLongestInIntervals = 1.5;
/// Bounds the work that a jump in the stamps can cause.
constexpr double kMaxPieces = 50;
/// Knots closer than this would make the motion terms singular.
constexpr double kMinSliceS = 1e-3;
/// Stamps jitter. A return that is earlier than its slice by more cannot be placed.
constexpr float kMaxOverlapS = 0.01F;

int pieces_of(double duration_s, double interval_s) {
  return static_cast<int>(std::clamp(std::round(duration_s / interval_s), 1.0, kMaxPieces));
}

float latest_offset_s(const std::vector<LidarReturn>& returns) {
  float latest_s = 0;
  std::size_t i = 0;
  // In fours, so that each comparison need not wait for the one before.
  for (; i + 4 <= returns.size(); i += 4) {
    latest_s =
        std::max(latest_s, std::max(std::max(returns[i].offset_s, returns[i + 1].offset_s),
                                    std::max(returns[i + 2].offset_s, returns[i + 3].offset_s)));
  }
  for (; i < returns.size(); ++i) latest_s = std::max(latest_s, returns[i].offset_s);
  return latest_s;
}

}  // namespace

void Slicer::add(double stamp_s, std::vector<LidarReturn> returns) {
  if (returns.empty()) return;
  const float span_s = latest_offset_s(returns);
  const bool is_instant = span_s == 0;
  // A sweep of one instant ends its slice, which then starts an interval before it.
  const double begin_s = is_instant ? stamp_s - interval_s_ : stamp_s;
  if (!open_) open_ = Slice{begin_s, begin_s, is_instant, {}};
  if (begin_s - open_->end_s > kShortestInIntervals * interval_s_) {
    flush();
    if (!is_instant) skip_to(begin_s);
  }
  open_->is_instant = is_instant;

  if (span_s <= kLongestInIntervals * interval_s_) {
    gather(stamp_s, stamp_s + span_s, std::move(returns));
    return;
  }
  const int pieces = pieces_of(span_s, interval_s_);
  std::vector<std::vector<LidarReturn>> parts(pieces);
  for (auto& part : parts) part.reserve(returns.size() / pieces * 5 / 4);
  const float pieces_per_s = static_cast<float>(pieces) / span_s;
  for (const LidarReturn& echo : returns) {
    parts[std::clamp(static_cast<int>(echo.offset_s * pieces_per_s), 0, pieces - 1)].push_back(
        echo);
  }
  for (int piece = 0; piece < pieces; ++piece) {
    gather(stamp_s, stamp_s + span_s * (piece + 1.0) / pieces, std::move(parts[piece]));
    flush();
  }
}

void Slicer::gather(double stamp_s, double end_s, std::vector<LidarReturn> returns) {
  const auto shift_s = static_cast<float>(stamp_s - open_->begin_s);
  for (LidarReturn& echo : returns) echo.offset_s += shift_s;
  if (shift_s < -kMaxOverlapS) {  // No offset was negative before.
    overlapping += std::erase_if(
        returns, [](const LidarReturn& echo) { return echo.offset_s < -kMaxOverlapS; });
  }
  if (open_->returns.empty()) {
    open_->returns = std::move(returns);
  } else {
    open_->returns.insert(open_->returns.end(), returns.begin(), returns.end());
  }
  open_->end_s = std::max(open_->end_s, end_s);
  if (open_->end_s - open_->begin_s >= kShortestInIntervals * interval_s_) flush();
}

void Slicer::flush() {
  if (open_ && open_->end_s - open_->begin_s >= kMinSliceS) close(open_->end_s);
}

void Slicer::close(double end_s) {
  open_->end_s = end_s;
  ready.push_back(std::exchange(*open_, Slice{end_s, end_s, open_->is_instant, {}}));
}

void Slicer::skip_to(double time_s) {
  const double begin_s = open_->begin_s;
  const int pieces = fills_gaps_ ? pieces_of(time_s - begin_s, interval_s_) : 1;
  for (int piece = 1; piece <= pieces; ++piece) {
    close(begin_s + (time_s - begin_s) * piece / pieces);
  }
}

}  // namespace lissom
