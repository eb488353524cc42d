#include "joining/matching.hpp"

#include <algorithm>
#include <numeric>
#include <queue>
#include <tuple>
#include <utility>

#include "geometry/golden_steps.hpp"
#include "geometry/rotation.hpp"

namespace lissom::joining {
namespace {

using loops::Guess;
using loops::Layer;
using loops::Verdict;
using Fits = std::vector<SiteFit>;

constexpr double kMaxTiltRad = radians(3);
constexpr double kVoteTiltRad = radians(17);
/// Two poses of a site are the same within this, and what both pieces may have drifted on the way
/// from the last site that they share.
constexpr double kSameInVoxels = 2;
constexpr double kDriftShare = 0.01;
/// Beyond the reach of the alignment, a misfit may be drift, and tells nothing.
constexpr double kReachInVoxels = 6;
/// Moved furniture leaves fewer refuted facets than this, for each shared one.
constexpr double kCondemningShare = 0.3;
constexpr double kCondemningCount = 100;
/// Of the sites that tell, at most this share may have changed.
constexpr double kMaxChangedShare = 0.34;
/// A rival with less than this share of another's support is a look-alike.
constexpr double kRivalShare = 0.34;
/// Walls are repeated, so a shared facet is worth only this much shared clutter.
constexpr double kFacetInLumps = 0.003;
/// One flight of stairs, the same on every storey, must not outvote several rooms.
constexpr double kMostSiteLumps = 60;
/// The search ends early once so many sites have asked, and the best is proven at so many.
constexpr std::size_t kEnoughAsked = 12;
constexpr int kEnoughProven = 8;

struct Tally {
  explicit Tally(const Fits& fits) {
    for (const SiteFit& fit : fits) {
      is_condemned = is_condemned || fit.is_condemned;
      changed += fit.verdict.kind == Verdict::Kind::kRefuted ? 1 : 0;
      const double weight = kMostSiteLumps / std::max(kMostSiteLumps, fit.verdict.likeness.near);
      likeness.near += weight * fit.verdict.likeness.near;
      if (!fit.is_proven()) continue;
      likeness.shared += weight * fit.verdict.likeness.shared;
      ++proven;
      shared += fit.verdict.agreement.shared;
      is_ample = is_ample || fit.verdict.is_ample();
    }
  }
  [[nodiscard]] bool stands() const {
    return is_ample && !is_condemned && !likeness.is_unlike() &&
           changed <= kMaxChangedShare * (proven + changed);
  }
  [[nodiscard]] double support() const { return likeness.beyond_chance() + kFacetInLumps * shared; }

  int proven = 0;
  int changed = 0;
  double shared = 0;
  loops::Likeness likeness;
  bool is_ample = false;
  bool is_condemned = false;
};

class Matcher {
 public:
  Matcher(const Piece& fresh, const Piece& old)
      : fresh_(fresh),
        old_(old),
        sites_(divide_into_sites(fresh)),
        old_level_(Layer(old.atlas.surfels, old.ids).finest_level()) {
    for (const Site& site : sites_) layers_.emplace_back(fresh.atlas.surfels, site.ids);
  }

  Match run() {
    std::vector<std::size_t> order(sites_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [](std::size_t i) { return golden_step(i, UINT32_MAX); });
    Match match;
    for (std::size_t asked = 0; asked < order.size(); ++asked) {
      for (const Guess& guess : ask(order[asked])) pursue(order[asked], guess);
      match = decide();
      if (asked + 1 >= kEnoughAsked && Tally(match.fits).proven >= kEnoughProven) break;
    }
    match.sites = std::move(sites_);
    return match;
  }

 private:
  [[nodiscard]] const loops::Node& middle(std::size_t site) const {
    return fresh_.atlas.graph[sites_[site].ids[0]];
  }
  [[nodiscard]] int level_of(std::size_t site) const {
    return layers_[site].finest_level(old_level_);
  }

  [[nodiscard]] bool is_upright(std::size_t site, const Guess& guess, double limit_rad) const {
    const Vector3& old_up = old_.atlas.graph[guess.region].up;
    return old_up.isZero() || middle(site).up.isZero() ||
           old_up.dot(guess.old_from_fresh.rotation * middle(site).up) > std::cos(limit_rad);
  }

  /// Whether a site, as it was carried along, may truly lie so.
  [[nodiscard]] bool is_near(std::size_t site, const SiteFit& carried, const Pose& pose) const {
    const Pose& own = carried.verdict.found.old_from_fresh;
    const loops::Node& node = middle(site);
    const double apart_m = (own * node.centre - pose * node.centre).norm() +
                           own.rotation.angularDistance(pose.rotation) * node.radius_m;
    return std::isfinite(carried.blind_m) &&
           apart_m < kSameInVoxels * SparseMap::voxel_size_m(level_of(site) + 1) +
                         kDriftShare * carried.blind_m;
  }

  std::vector<Guess> ask(std::size_t site) {
    const int level = level_of(site) + 1;
    std::vector<loops::Keypoint> keypoints;
    for (const RegionId id : sites_[site].ids) {
      loops::Atlas& atlas = fresh_.atlas;
      const std::vector<loops::Keypoint> own = atlas.surfels.is_active(id)
                                                   ? atlas.find_keypoints(id, level)
                                                   : atlas.keypoints(id, level);
      keypoints.insert(keypoints.end(), own.begin(), own.end());
    }
    loops::PlaceVotes votes(std::move(keypoints), level);
    for (const RegionId id : old_.ids) {
      votes.offer(id, old_.atlas.keypoints(id, level), [&](const Pose& pose) {
        return is_upright(site, {pose, id}, kVoteTiltRad);
      });
    }
    return votes.count();
  }

  /// The guess is within a voxel of so many levels above the finest.
  Verdict judge(std::size_t site, const Guess& guess, int coarseness) {
    Layer old(old_.atlas.surfels,
              old_.touched_by(fresh_.atlas, sites_[site].ids, guess.old_from_fresh));
    if (old.ids().empty()) return {Verdict::Kind::kUnproven, guess, {}};
    const int finest = old.finest_level(layers_[site].finest_level());
    Verdict verdict = loops::fit_layers(layers_[site], old, guess, finest + coarseness, finest,
                                        {middle(site).centre, middle(site).radius_m});
    loops::weigh_clutter(layers_[site], old, finest, verdict);
    if (verdict.kind == Verdict::Kind::kProven && !is_upright(site, verdict.found, kMaxTiltRad)) {
      verdict.kind = Verdict::Kind::kUnproven;
    }
    return verdict;
  }

  /// Tries a site where its neighbour has it.
  SiteFit follow(std::size_t site, const Guess& guess, double blind_m) {
    SiteFit fit{{Verdict::Kind::kUnproven, guess, {}}, blind_m};
    const bool is_close = blind_m < 3 * middle(site).radius_m;
    const Verdict verdict = judge(site, guess, is_close ? 1 : 2);
    if (verdict.kind == Verdict::Kind::kProven && is_near(site, fit, verdict.found.old_from_fresh))
      return {verdict, 0};
    if (verdict.kind == Verdict::Kind::kRefuted &&
        kDriftShare * blind_m < kReachInVoxels * SparseMap::voxel_size_m(level_of(site))) {
      fit.verdict = {verdict.kind, guess, verdict.agreement, verdict.likeness};
      fit.is_condemned = verdict.agreement.refuted >
                         kCondemningCount + kCondemningShare * verdict.agreement.shared;
    }
    return fit;
  }

  /// Spreads from a proven site, always to the one that is nearest to any that is proven.
  void grow(Fits& fits, std::size_t seed) {
    using Step = std::tuple<double, std::size_t, std::size_t>;  // As it is unpacked below.
    std::priority_queue<Step, std::vector<Step>, std::greater<>> steps;
    std::vector<bool> is_tried(sites_.size());
    const auto leave = [&](std::size_t site) {
      is_tried[site] = true;
      for (const std::size_t next : sites_[site].neighbours) {
        steps.emplace(fits[site].blind_m + (middle(next).centre - middle(site).centre).norm(), next,
                      site);
      }
    };
    bool is_condemned = false;
    for (leave(seed); !steps.empty();) {
      const auto [blind_m, site, from] = steps.top();
      steps.pop();
      if (is_tried[site] || fits[site].blind_m <= blind_m) continue;
      const Guess& guess = fits[from].verdict.found;
      fits[site] = is_condemned ? SiteFit{{Verdict::Kind::kUnproven, guess, {}}, blind_m}
                                : follow(site, guess, blind_m);
      is_condemned = is_condemned || fits[site].is_condemned;
      leave(site);
    }
  }

  void pursue(std::size_t site, const Guess& guess) {
    const auto known = [&](const Pose& pose) {
      return std::ranges::find_if(
          hypotheses_, [&](const Fits& fits) { return is_near(site, fits[site], pose); });
    };
    const auto is_settled = [&](auto fits) {
      return fits != hypotheses_.end() && ((*fits)[site].is_proven() || Tally(*fits).is_condemned);
    };
    if (is_settled(known(guess.old_from_fresh))) return;
    const Verdict verdict = judge(site, guess, 2);
    if (verdict.kind != Verdict::Kind::kProven) return;
    auto fits = known(verdict.found.old_from_fresh);
    if (is_settled(fits)) return;
    if (fits == hypotheses_.end()) fits = hypotheses_.insert(fits, Fits(sites_.size()));
    (*fits)[site] = {verdict, 0};
    grow(*fits, site);
  }

  [[nodiscard]] Match decide() const {
    std::vector<const Fits*> standing;
    for (const Fits& fits : hypotheses_) {
      if (Tally(fits).stands()) standing.push_back(&fits);
    }
    if (standing.empty()) return {};
    const auto support = [](const Fits* fits) { return Tally(*fits).support(); };
    std::ranges::stable_sort(standing, std::greater<>(), support);
    if (standing.size() > 1 && support(standing[1]) > kRivalShare * support(standing[0])) {
      return {Match::Outcome::kAmbiguous, {}, {}};
    }
    return {Match::Outcome::kFound, {}, *standing[0]};
  }

  const Piece& fresh_;
  const Piece& old_;
  std::vector<Site> sites_;
  int old_level_;
  std::vector<Layer> layers_;  ///< Of each site.
  std::vector<Fits> hypotheses_;
};

}  // namespace

Match match(const Piece& fresh, const Piece& old) {
  return Matcher(fresh, old).run();
}

}  // namespace lissom::joining
