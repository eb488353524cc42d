#include "survey/timed_receiver.hpp"

#include <algorithm>

#include "common/quantile.hpp"
#include "geodesy/earth.hpp"
#include "geometry/moments.hpp"
#include "recording/stamps.hpp"
#include "sensors/fix_errors.hpp"
#include "survey/fix_noise.hpp"
#include "survey/network.hpp"
#include "survey/rigid_fit.hpp"

namespace lissom::survey {
namespace {

/// A driver stamps a fix when it arrives. A log's clock is known only as well as the search tells.
constexpr double kDriverLagSigmaS = 0.1;
constexpr double kLogLagSigmaS = 0.5;
/// Of a quartz clock that nothing steers.
constexpr double kClockRateSigma = 3e-5;
constexpr std::int64_t kKeptMarginNs = 30 * kSecondNs;
constexpr double kLeastMotionM = 0.5;

Vector3 ecef_of_fix(const Fix& fix) {
  return geodesy::ecef_of({fix.latitude_deg, fix.longitude_deg, fix.height_m.value_or(0)});
}

Tie tie_of(const Fix& fix, std::uint32_t recording, std::int64_t lag_ns) {
  constexpr double kWorstClaimM = 1000;
  const double sigma_m =
      std::min(kWorstClaimM, fix.sigma_m > 0 ? fix.sigma_m : usual_sigma_m(fix.quality));
  // Claims within a factor of four are alike.
  const int size =
      sigma_m > 0 ? static_cast<int>(std::clamp(std::log2(sigma_m / 0.003) / 2 + 1, 1.0, 15.0)) : 0;
  return {
      .recording = recording,
      .stamp_ns = fix.stamp_ns - lag_ns,
      .mount = 0,
      .place = ecef_of_fix(fix),
      .has_height = fix.height_m.has_value(),
      .claimed_m = {sigma_m, fix.height_sigma_m > 0 ? std::min(kWorstClaimM, fix.height_sigma_m)
                                                    : 2 * sigma_m},
      .fix_class = (static_cast<int>(recording) * 8 + static_cast<int>(fix.quality)) * 16 + size};
}

/// How far they lie from the trajectory when that is laid on them, as a share of its spread. Zero
/// if a receiver's error explains it.
double miss_share(std::vector<Tie> ties, const Pose& local_from_ecef,
                  const std::function<Vector3(int)>& up_in) {
  constexpr double kClaimsOff = 6;
  constexpr double kFloatErrorM = 0.3;
  const int segment = ties[ties.size() / 2].motion.segment;
  std::erase_if(ties, [&](const Tie& tie) { return tie.motion.segment != segment; });
  for (Tie& tie : ties) tie.place = local_from_ecef * tie.place;
  const std::optional<Pose> fit = fit_rigidly(ties, segment, up_in(segment));
  if (!fit) return 0;
  Moments spread;
  std::vector<double> misses_m;
  std::vector<double> claims_m;
  for (const Tie& tie : ties) {
    spread.add(tie.motion.map_from_body.translation, 1);
    misses_m.push_back((*fit * tie.motion.map_from_body.translation - tie.place).head<2>().norm());
    claims_m.push_back(tie.claimed_m[0] > 0 ? tie.claimed_m[0]
                                            : usual_sigma_m(Fix::Quality::kSingle));
  }
  const double miss_m = median(misses_m);
  return miss_m < kClaimsOff * std::max(kFloatErrorM, median(claims_m))
             ? 0
             : miss_m / std::sqrt(spread.covariance().trace());
}

}  // namespace

Quaternion levelling_by(const Vector3& up) {
  return up.isZero() ? Quaternion::Identity() : shortest_rotation(up, Vector3::UnitZ());
}

std::variant<TimedReceiver, Untimed> time_receiver(Receiver& receiver, const Track& track,
                                                   const std::function<Vector3(int)>& up_in) {
  constexpr double kLeastFit = 0.02;
  if (receiver.recording >= track.recordings().size() || receiver.fixes.size() < 2)
    return Untimed::kNoOverlap;
  const std::vector<Track::Stop>& stops = track.recordings()[receiver.recording];
  Eigen::AlignedBox3d bounds;
  for (const Track::Stop& stop : stops) bounds.extend(stop.map_from_body.translation);
  if (stops.empty() || bounds.diagonal().norm() < kLeastMotionM) return Untimed::kNoMotion;
  std::vector<Vector3> ecef(receiver.fixes.size());
  std::ranges::transform(receiver.fixes, ecef.begin(), ecef_of_fix);
  const Pose local_from_ecef = geodesy::ecef_from_local(median_point(ecef)).inverse();
  std::vector<TimedPlace> places;
  for (std::size_t i = 0; i < ecef.size(); ++i)
    places.push_back({receiver.fixes[i].stamp_ns, (local_from_ecef * ecef[i]).head<2>()});
  const auto offset = find_clock_offset(
      track, receiver.recording, [&](int segment) { return levelling_by(up_in(segment)); }, places,
      up_in(stops.front().segment).isZero());
  if (!offset) return Untimed::kNoOverlap;

  const bool is_one_clock = std::abs(offset->lag_ns) < kSecondNs;
  TimedReceiver timed{
      receiver.recording,  is_one_clock ? 0 : offset->lag_ns, {}, {}, receiver.fixes.front().is_utc,
      offset->is_ambiguous};
  Mount& mount = timed.mount;
  mount.values.head<3>() = mount.prior.head<3>() = receiver.antenna_in_body;
  mount.values[Mount::kLag] = seconds_of(offset->lag_ns - timed.lag_ns);
  mount.sigmas << Vector3::Constant(receiver.antenna_sigma_m),
      is_one_clock && !receiver.is_logged ? kDriverLagSigmaS : kLogLagSigmaS, kClockRateSigma, 1;
  mount.epoch_ns = stops[stops.size() / 2].stamp_ns;
  for (const Fix& fix : receiver.fixes) {
    Tie tie = tie_of(fix, receiver.recording, timed.lag_ns);
    if (locate(track, {&mount, 1}, tie)) timed.ties.push_back(tie);
  }
  if (timed.ties.size() < 2) return Untimed::kNoOverlap;
  // Among all offsets, one fits another walk fairly well. That the clocks agree is no such chance.
  const auto [sure_fit, most_miss] = is_one_clock ? std::pair(0.5, 0.2) : std::pair(0.85, 0.02);
  if (offset->fit < kLeastFit ||
      (offset->fit < sure_fit && miss_share(timed.ties, local_from_ecef, up_in) > most_miss))
    return Untimed::kContradicts;
  // The end of any walk is like the start of another for a few seconds, and roughly for longer.
  constexpr std::int64_t kTellingNs = 30 * kSecondNs;
  const std::int64_t shared_ns = timed.ties.back().stamp_ns - timed.ties.front().stamp_ns;
  const std::int64_t shorter_ns =
      std::min(stops.back().stamp_ns - stops.front().stamp_ns,
               receiver.fixes.back().stamp_ns - receiver.fixes.front().stamp_ns);
  if (!is_one_clock && shared_ns < shorter_ns / 2 &&
      (shared_ns < kTellingNs || offset->fit < sure_fit))
    return Untimed::kNoOverlap;
  share_out(timed.ties);
  std::erase_if(receiver.fixes, [&](const Fix& fix) {
    const std::int64_t stamp_ns = fix.stamp_ns - offset->lag_ns;
    return stamp_ns < stops.front().stamp_ns - kKeptMarginNs ||
           stamp_ns > stops.back().stamp_ns + kKeptMarginNs;
  });
  return timed;
}

}  // namespace lissom::survey
