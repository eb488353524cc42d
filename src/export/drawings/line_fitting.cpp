#include "export/drawings/line_fitting.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "common/quantile.hpp"
#include "geometry/voxel_table.hpp"

namespace lissom::exports {
namespace {

/// Points by the squares that they lie in.
class NearPoints {
 public:
  NearPoints(const std::vector<Vector2>& points, double reach_m)
      : reach_m_(reach_m), next_(points.size(), kEnd) {
    for (std::uint32_t i = points.size(); i-- > 0;)
      next_[i] = std::exchange(firsts_.try_emplace(key_at(points[i]), kEnd).first.value(), i);
  }

  /// All within the reach, and some beyond.
  template <typename Visit>
  void each(const Vector2& place, const Visit& visit) const {
    for (int i = 0; i < 9; ++i) {
      const auto first = firsts_.find(
          key_at(place + reach_m_ * Eigen::Vector2i(i % 3 - 1, i / 3 - 1).cast<double>()));
      for (std::uint32_t at = first == firsts_.end() ? kEnd : first->second; at != kEnd;
           at = next_[at])
        visit(at);
    }
  }

 private:
  static constexpr std::uint32_t kEnd = UINT32_MAX;

  [[nodiscard]] VoxelKey key_at(const Vector2& place) const {
    return voxel_key(Vector3(place.x(), place.y(), 0) / reach_m_);
  }

  double reach_m_;
  VoxelTable firsts_;
  std::vector<std::uint32_t> next_;
};

/// By least squares. While it is short, its members' normals hold its direction.
class GrowingLine {
 public:
  GrowingLine(const Trace& seed, double spacing_m) : anchor_(seed.place), spacing_m_(spacing_m) {
    add(seed);
  }

  void add(const Trace& trace) {
    const Vector2 offset = trace.place - anchor_;
    ++count_;
    sum_ += offset;
    squares_ += offset * offset.transpose();
    normals_ += trace.normal.cast<double>();
    const Vector2 along = Vector2(normals_.y(), -normals_.x()).normalized();
    const Eigen::Matrix2d scatter = (squares_ - sum_ * sum_.transpose() / count_) / count_ +
                                    4 * spacing_m_ * spacing_m_ * along * along.transpose();
    const double angle = std::atan2(2 * scatter(0, 1), scatter(0, 0) - scatter(1, 1)) / 2;
    normal_ = Vector2(-std::sin(angle), std::cos(angle));
    if (normal_.dot(normals_) < 0) normal_ = -normal_;
  }

  [[nodiscard]] Vector2 middle() const { return anchor_ + sum_ / count_; }
  [[nodiscard]] const Vector2& normal() const { return normal_; }
  /// The side that was seen is on its left.
  [[nodiscard]] Vector2 along() const { return {normal_.y(), -normal_.x()}; }
  [[nodiscard]] double distance_m(const Trace& trace) const {
    return std::abs(normal_.dot(trace.place - middle()));
  }

 private:
  Vector2 anchor_;
  double spacing_m_;
  double count_ = 0;
  Vector2 sum_ = Vector2::Zero();
  Eigen::Matrix2d squares_ = Eigen::Matrix2d::Zero();
  Vector2 normals_ = Vector2::Zero();
  Vector2 normal_;
};

struct Segment {
  Vector2 from;
  Vector2 to;
  [[nodiscard]] double length_m() const { return (to - from).norm(); }
};

/// Region growing from the straightest places, as in LSD (von Gioi et al. 2010).
class SegmentFinder {
 public:
  SegmentFinder(std::vector<Trace> traces, double spacing_m)
      : traces_(std::move(traces)),
        spacing_m_(spacing_m),
        near_(places(), kGapSpacings * spacing_m),
        is_taken_(traces_.size()) {}

  std::vector<Segment> find() {
    std::vector<double> roughness_m(traces_.size());
    for (std::size_t i = 0; i < traces_.size(); ++i) roughness_m[i] = roughness_at(traces_[i]);
    tolerance_m_ = std::clamp(6 * median(roughness_m), 0.75 * spacing_m_, 1.5 * spacing_m_);
    std::vector<std::uint32_t> seeds(traces_.size());
    std::iota(seeds.begin(), seeds.end(), 0);
    std::ranges::stable_sort(seeds, {}, [&](std::uint32_t i) { return roughness_m[i]; });
    std::vector<Segment> segments;
    for (const std::uint32_t seed : seeds) {
      if (is_taken_[seed]) continue;
      if (const auto segment = grow(seed)) segments.push_back(*segment);
    }
    return segments;
  }

 private:
  /// No wider gap is drawn over.
  static constexpr double kGapSpacings = 6;
  static constexpr double kSameFaceCosine = 0.5;

  [[nodiscard]] std::vector<Vector2> places() const {
    std::vector<Vector2> all(traces_.size());
    std::ranges::transform(traces_, all.begin(), &Trace::place);
    return all;
  }

  [[nodiscard]] double roughness_at(const Trace& trace) const {
    // One that stands alone is rough.
    Eigen::Array2d sums(spacing_m_, 0);
    near_.each(trace.place, [&](std::uint32_t i) {
      if (traces_[i].normal.dot(trace.normal) > -kSameFaceCosine)
        sums += Eigen::Array2d(
            std::abs(trace.normal.cast<double>().dot(traces_[i].place - trace.place)), 1);
    });
    return sums[0] / std::max(sums[1], 1.0);
  }

  std::optional<Segment> grow(std::uint32_t seed) {
    constexpr std::size_t kLeastMembers = 3;
    GrowingLine line(traces_[seed], spacing_m_);
    std::vector<std::uint32_t> members{seed};
    is_taken_[seed] = true;
    for (std::size_t next = 0; next < members.size(); ++next) {
      const Trace& from = traces_[members[next]];
      near_.each(from.place, [&](std::uint32_t i) {
        if (is_taken_[i] || line.distance_m(traces_[i]) > tolerance_m_ ||
            line.normal().dot(traces_[i].normal.cast<double>()) < kSameFaceCosine ||
            (traces_[i].place - from.place).norm() > kGapSpacings * spacing_m_)
          return;
        is_taken_[i] = true;
        members.push_back(i);
        line.add(traces_[i]);
      });
    }
    if (members.size() < kLeastMembers) return {};
    Eigen::AlignedBox1d span;
    for (const std::uint32_t member : members) {
      span.extend(
          Eigen::Matrix<double, 1, 1>(line.along().dot(traces_[member].place - line.middle())));
    }
    // The fringe of a noisy wall must not give lines beside it.
    for (const std::uint32_t member : members) {
      near_.each(traces_[member].place, [&](std::uint32_t i) {
        const double along_m = line.along().dot(traces_[i].place - line.middle());
        if (line.distance_m(traces_[i]) < 2 * tolerance_m_ && along_m > span.min()[0] &&
            along_m < span.max()[0] &&
            line.normal().dot(traces_[i].normal.cast<double>()) > kSameFaceCosine)
          is_taken_[i] = true;
      });
    }
    const double end_m = spacing_m_ / 4;
    return Segment{line.middle() + (span.min()[0] - end_m) * line.along(),
                   line.middle() + (span.max()[0] + end_m) * line.along()};
  }

  std::vector<Trace> traces_;
  double spacing_m_;
  NearPoints near_;
  std::vector<bool> is_taken_;
  double tolerance_m_ = 0;
};

double crossed(const Vector2& first, const Vector2& second) {
  return first.x() * second.y() - first.y() * second.x();
}

/// Where the one may end and the other begin: at their corner, or between their ends.
std::optional<Vector2> joint_of(const Segment& before, const Segment& after, double reach_m) {
  const Vector2 first = (before.to - before.from).normalized();
  const Vector2 second = (after.to - after.from).normalized();
  const Vector2 gap = after.from - before.to;
  Vector2 corner = before.to + crossed(gap, second) / crossed(first, second) * first;
  if ((corner - before.to).norm() < reach_m && (corner - after.from).norm() < reach_m &&
      first.dot(corner - before.from) > 0 && second.dot(after.to - corner) > 0)
    return corner;
  const double step_m = std::max(std::abs(crossed(first, gap)), std::abs(crossed(second, gap)));
  if (first.dot(second) < 0 || gap.norm() > reach_m || step_m > reach_m / 4) return {};
  return before.length_m() > after.length_m() ? before.to : after.from;
}

std::vector<Polyline> chained(std::vector<Segment> segments, double reach_m) {
  constexpr std::size_t kNoSegment = SIZE_MAX;
  std::vector<Vector2> starts(segments.size());
  std::ranges::transform(segments, starts.begin(), &Segment::from);
  const NearPoints near(starts, 2 * reach_m);
  std::vector<std::tuple<double, std::size_t, std::size_t>> pairs;
  for (std::size_t i = 0; i < segments.size(); ++i) {
    near.each(segments[i].to, [&](std::size_t j) {
      if (j != i) pairs.emplace_back((starts[j] - segments[i].to).norm(), i, j);
    });
  }
  std::ranges::sort(pairs);
  std::vector<std::size_t> next(segments.size(), kNoSegment);
  std::vector<bool> follows(segments.size());
  for (const auto& [gap_m, i, j] : pairs) {
    if (next[i] != kNoSegment || follows[j] || next[j] == i) continue;
    const std::optional<Vector2> joint = joint_of(segments[i], segments[j], reach_m);
    if (!joint) continue;
    segments[i].to = segments[j].from = *joint;
    next[i] = j;
    follows[j] = true;
  }
  std::vector<Polyline> lines;
  std::vector<bool> is_drawn(segments.size());
  for (const bool takes_rings : {false, true}) {
    for (std::size_t first = 0; first < segments.size(); ++first) {
      if (is_drawn[first] || (follows[first] && !takes_rings)) continue;
      Polyline& line = lines.emplace_back(1, segments[first].from);
      for (std::size_t i = first; i != kNoSegment && !is_drawn[i]; i = next[i]) {
        line.push_back(segments[i].to);
        is_drawn[i] = true;
      }
    }
  }
  return lines;
}

}  // namespace

std::vector<Polyline> fit_lines(std::vector<Trace> traces, double spacing_m) {
  constexpr double kJointSpacings = 4;
  if (traces.empty()) return {};
  // Far from the rig the surfels are wider apart than the map's spacing.
  std::vector<float> radii_m(traces.size());
  std::ranges::transform(traces, radii_m.begin(), &Trace::radius_m);
  spacing_m = std::max<double>(spacing_m, median(std::move(radii_m)));
  return chained(SegmentFinder(std::move(traces), spacing_m).find(), kJointSpacings * spacing_m);
}

}  // namespace lissom::exports
