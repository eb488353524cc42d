#include "survey/clock_search.hpp"

#include <algorithm>
#include <complex>
#include <map>

#include "common/quantile.hpp"
#include "recording/stamps.hpp"

namespace lissom::survey {
namespace {

using Level = std::complex<double>;

constexpr std::int64_t kTickNs = kSecondNs / 4;
constexpr std::size_t kChordsOfALength = 60;
/// Short ones time the turns, and long ones tell one part of the route from another.
constexpr std::array<std::int64_t, 3> kChordTicks{4, 16, 80};
/// A log that is longer has stamps that are wrong.
constexpr std::int64_t kLongestLogNs = kSecondNs * 86400 * 7;

struct Chord {
  std::int64_t from = 0;  ///< In ticks since the track's start.
  std::int64_t to = 0;
  Level step;
  std::size_t group = 0;  ///< Those of one segment turn together.
};

/// The fixes at every tick. NaN where they have a gap.
class FixTicks {
 public:
  explicit FixTicks(std::span<const TimedPlace> fixes) {
    std::vector<std::int64_t> stamps_ns(fixes.size());
    std::ranges::transform(fixes, stamps_ns.begin(), &TimedPlace::stamp_ns);
    const std::int64_t gap_ns =
        std::max(2 * kSecondNs, std::min(median_step(stamps_ns), 30 * kSecondNs) * 3 / 2);
    const std::int64_t middle_ns = stamps_ns[stamps_ns.size() / 2];
    first_ns = *std::ranges::lower_bound(stamps_ns, middle_ns - kLongestLogNs);
    for (std::size_t i = 1; i < fixes.size() && stamps_ns[i] < middle_ns + kLongestLogNs; ++i) {
      const std::int64_t step_ns = stamps_ns[i] - stamps_ns[i - 1];
      for (std::int64_t at_ns = first_ns + size() * kTickNs; at_ns < stamps_ns[i];
           at_ns += kTickNs) {
        const double share = seconds_of(at_ns - stamps_ns[i - 1]) / seconds_of(step_ns);
        const Eigen::Vector2d place = (1 - share) * fixes[i - 1].place + share * fixes[i].place;
        places_.emplace_back(step_ns <= gap_ns ? place.x() : NAN, place.y());
      }
    }
  }

  [[nodiscard]] std::int64_t size() const { return std::ssize(places_); }
  [[nodiscard]] Level step(std::int64_t from, std::int64_t to) const {
    return from >= 0 && to < size() ? places_[to] - places_[from] : Level(NAN);
  }

  std::int64_t first_ns = 0;

 private:
  std::vector<Level> places_;
};

std::vector<Chord> chords_of(const Track& track, std::uint32_t recording,
                             const std::function<Quaternion(int)>& levelling) {
  const std::vector<Track::Stop>& stops = track.recordings()[recording];
  const std::int64_t ticks = (stops.back().stamp_ns - stops.front().stamp_ns) / kTickNs;
  std::vector<Chord> chords;
  std::map<int, std::size_t> groups;
  for (const std::int64_t length : kChordTicks) {
    for (std::int64_t from = 0; from + length <= ticks;
         from += 1 + ticks / static_cast<std::int64_t>(kChordsOfALength)) {
      const auto first = track.at(recording, stops.front().stamp_ns + from * kTickNs);
      const auto last = track.at(recording, stops.front().stamp_ns + (from + length) * kTickNs);
      if (!first || !last || first->segment != last->segment) continue;
      const Vector3 step = levelling(first->segment) *
                           (last->map_from_body.translation - first->map_from_body.translation);
      chords.push_back({from,
                        from + length,
                        {step.x(), step.y()},
                        groups.try_emplace(first->segment, groups.size()).first->second});
    }
  }
  return chords;
}

struct ChordFit {
  double gain =
      0;  ///< The logarithm of how much better than no motion the chords explain the fixes.
  double most = 0;  ///< That of a perfect fit.
};

ChordFit fit_chords(std::span<const Chord> chords, const FixTicks& fixes, std::int64_t shift,
                    std::vector<Level>& turns) {
  constexpr double kLeastNoiseM2 = 0.04;
  constexpr double kDriftShare2 = 1e-4;
  std::ranges::fill(turns, Level());
  for (const Chord& chord : chords) {
    const Level seen = fixes.step(chord.from + shift, chord.to + shift);
    // So that a wild fix counts no more than a good one.
    if (!std::isnan(seen.real()))
      turns[chord.group] +=
          seen * std::conj(chord.step) / (1 + std::norm(seen) + std::norm(chord.step));
  }
  for (Level& turn : turns) turn /= std::abs(turn) + 1e-12;
  ChordFit fit;
  for (const Chord& chord : chords) {
    const Level seen = fixes.step(chord.from + shift, chord.to + shift);
    if (std::isnan(seen.real())) continue;
    const double own_m2 = std::norm(chord.step);
    const double noise_m2 = kLeastNoiseM2 + kDriftShare2 * own_m2;
    const double missed_m2 =
        std::min(std::norm(seen - turns[chord.group] * chord.step), 2 * own_m2 + noise_m2);
    fit.gain += std::log((noise_m2 + own_m2) / (noise_m2 + missed_m2));
    fit.most += std::log(1 + own_m2 / noise_m2);
  }
  return fit;
}

/// Clocks that agree are the likeliest, and then those that are a time zone apart.
double favour_of(std::int64_t lag_ns) {
  constexpr double kNearS = 1;
  constexpr double kZoneS = 900;
  const double lag_s = seconds_of(lag_ns);
  return std::abs(lag_s) < kNearS                           ? 1.15
         : std::abs(std::remainder(lag_s, kZoneS)) < kNearS ? 1.05
                                                            : 1;
}

}  // namespace

std::optional<ClockOffset> find_clock_offset(const Track& track, std::uint32_t recording,
                                             const std::function<Quaternion(int)>& levelling,
                                             std::span<const TimedPlace> fixes,
                                             bool may_be_mirrored) {
  if (recording >= track.recordings().size() || track.recordings()[recording].empty() ||
      fixes.size() < 2)
    return {};
  std::vector<std::vector<Chord>> hands{chords_of(track, recording, levelling)};
  if (hands[0].empty()) return {};
  if (may_be_mirrored) {
    hands.push_back(hands[0]);
    for (Chord& chord : hands[1]) chord.step = std::conj(chord.step);
  }
  const FixTicks ticks(fixes);
  const std::int64_t length = std::ranges::max(hands[0], {}, &Chord::to).to;
  const auto lag_at = [&](std::int64_t shift) {
    return ticks.first_ns + shift * kTickNs - track.recordings()[recording].front().stamp_ns;
  };
  std::vector<Level> turns(std::ranges::max(hands[0], {}, &Chord::group).group + 1);
  std::vector<double> scores;
  ClockOffset best;
  double best_score = 0;
  for (std::int64_t shift = -length; shift < ticks.size(); ++shift) {
    double& score = scores.emplace_back();
    for (const std::vector<Chord>& chords : hands) {
      const ChordFit fit = fit_chords(chords, ticks, shift, turns);
      score = std::max(score, fit.gain * favour_of(lag_at(shift)));
      if (score <= best_score) continue;
      best_score = score;
      best = {lag_at(shift), fit.gain / fit.most};
    }
  }
  if (best_score == 0) return {};
  constexpr std::int64_t kOtherLagNs = 3 * kSecondNs;
  constexpr double kAsWell = 0.98;
  for (std::int64_t i = 0; i < std::ssize(scores); ++i) {
    best.is_ambiguous =
        best.is_ambiguous || (std::abs(lag_at(i - length) - best.lag_ns) > kOtherLagNs &&
                              scores[i] > kAsWell * best_score);
  }
  return best;
}

}  // namespace lissom::survey
