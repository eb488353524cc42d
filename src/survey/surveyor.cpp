#include "survey/surveyor.hpp"

#include <algorithm>
#include <set>

#include "geodesy/earth.hpp"
#include "loops/levelling.hpp"
#include "loops/segments.hpp"
#include "survey/point_matching.hpp"
#include "survey/rigid_fit.hpp"
#include "survey/survey_report.hpp"

namespace lissom::survey {
namespace {

/// Of a list that does not say, and of setting a foot on a mark or finding a target's centre.
constexpr double kUsualSurveySigmaM = 0.005;
constexpr double kMarkSigmaM = 0.004;
/// Further from the others, a fix is wild, or of a map that cannot share their frame.
constexpr double kWidestSiteM = 1e5;
/// A map is placed if its turn is known this well, and a piece joins the others at the second.
constexpr double kPlacedTurnRad = 0.35;
constexpr double kJoinedTurnRad = 0.05;
/// Of the tilt to begin with: by floors and walls, and otherwise. Gravity has factors of its own.
constexpr double kLevelledTiltRad = 0.01;
constexpr double kGuessedTiltRad = 0.15;
constexpr std::size_t kMostStops = 600;

/// Whether a sighting that lies so far from a point is that point, with a mistake in the list.
bool is_slip(const Vector3& miss) {
  constexpr double kNearM = 1.5;
  constexpr double kAgreesM = 0.15;
  constexpr double kLowestStoreyM = 2.2;
  constexpr double kTallestM = 60;
  const auto is_one_digit = [&](double length_m) {
    return std::abs(std::remainder(
               length_m, std::pow(10, std::floor(std::log10(length_m + kAgreesM))))) < kAgreesM / 3;
  };
  if (miss.norm() < kNearM) return true;
  if ((miss.array().abs() > kAgreesM).count() > 1) return false;
  // Marks may lie above each other on several storeys.
  const double height_m = std::abs(miss.z());
  return is_one_digit(miss.cwiseAbs().maxCoeff()) ||
         (height_m > kAgreesM && (height_m < kLowestStoreyM || height_m > kTallestM));
}

class Surveyor {
 public:
  Surveyor(Survey& survey, Search search, const MapToTie& map)
      : survey_(survey),
        search_(std::move(search)),
        map_(map),
        track_(map.atlas, map.trajectory()) {}

  Tied tie() {
    for (const int segment : loops::list_segments(map_.atlas)) {
      if (!loops::up_in(map_.atlas, segment).isZero()) continue;
      if (const auto up = loops::up_by_structure(map_.atlas, segment)) levels_[segment] = *up;
    }
    if (!survey_.is_site) time_receivers();
    identify_marks();
    if (adjust_and_bend() && !search_.sightings.empty()) take_leftovers();
    // A pose moves by a blend of nodes, but a tie holds only one. This mends what that leaves.
    if (outcome_.adjusted) adjust_and_bend();
    Tied tied;
    if (outcome_.adjusted) {
      measure_bent_map();
      tied.held = held_;
      tied.held_pose = map_.atlas.graph[held_].pose();
    }
    describe(survey_, outcome_, map_, tied);
    remark_on(survey_, outcome_, tied);
    return tied;
  }

 private:
  [[nodiscard]] Vector3 up_in(int segment) const {
    return levels_.contains(segment) ? levels_.at(segment) : loops::up_in(map_.atlas, segment);
  }
  [[nodiscard]] Pose frame_around(const Vector3& middle) const {
    return survey_.is_site ? Pose{Quaternion::Identity(), middle}
                           : geodesy::ecef_from_local(middle);
  }

  /// Of several for one recording, the last that fits it stays.
  void time_receivers() {
    std::vector<Receiver>& all = survey_.receivers;
    for (std::size_t i = all.size(); i-- > 0;) {
      const std::uint32_t recording = all[i].recording;
      const bool is_replaced =
          std::ranges::count(outcome_.receivers, recording, &TimedReceiver::recording) > 0;
      auto timed = time_receiver(all[i], track_, [&](int segment) { return up_in(segment); });
      if (const auto* why = std::get_if<Untimed>(&timed); why != nullptr && !is_replaced)
        outcome_.untimed.emplace_back(recording, *why);
      if (timed.index() == 0 && !is_replaced) {
        outcome_.receivers.insert(outcome_.receivers.begin(), std::get<0>(std::move(timed)));
      } else if (is_replaced || (all[i].is_logged && all.size() > 1)) {
        all.erase(all.begin() + static_cast<std::ptrdiff_t>(i));
      }
    }
    if (outcome_.receivers.empty()) return;
    std::vector<Vector3> places;
    for (const Tie& tie : outcome_.receivers.front().ties) places.push_back(tie.place);
    outcome_.frame_from_local = frame_around(median_point(places));
    for (const TimedReceiver& receiver : outcome_.receivers) mounts_.push_back(receiver.mount);
  }

  [[nodiscard]] std::vector<Tie> fix_ties() const {
    const Pose local_from_frame = outcome_.frame_from_local.inverse();
    std::vector<Tie> ties;
    for (std::size_t i = 0; i < outcome_.receivers.size(); ++i) {
      for (Tie tie : outcome_.receivers[i].ties) {
        tie.mount = i;
        tie.place = local_from_frame * tie.place;
        if (tie.place.norm() < kWidestSiteM && locate(track_, mounts_, tie)) ties.push_back(tie);
      }
    }
    return ties;
  }

  [[nodiscard]] const ControlPoint* point_of(const Mark& mark) const {
    const auto found = std::ranges::find(survey_.points, mark.point, &ControlPoint::name);
    return found == survey_.points.end() ? nullptr : &*found;
  }
  [[nodiscard]] std::optional<Tie> tie_of(const Mark& mark) const {
    const double sigma_m =
        std::hypot(survey_.sigma_m.value_or(kUsualSurveySigmaM), kMarkSigmaM, map_.local_error_m);
    Tie tie{mark.recording, mark.stamp_ns, mark.in_body,
            mark.lacks_foot ? outcome_.foot : std::nullopt};
    tie.sigma_m.setConstant(sigma_m);
    if (const ControlPoint* point = point_of(mark))
      tie.place = outcome_.frame_from_local.inverse() * point->position;
    return locate(track_, mounts_, tie) ? std::optional(tie) : std::nullopt;
  }

  struct Identified {
    double score = 0;
    bool is_ambiguous = false;
    std::vector<std::pair<std::size_t, std::string>> names;  ///< Of some of the sightings.
  };

  void identify_in(int segment, const ListReading& reading, const std::optional<Pose>& guess,
                   Identified& found) const {
    constexpr double kBaseM = 0.1;
    constexpr double kSwayM = 0.3;
    const Vector3 up = up_in(segment);
    const Pose level_from_map{levelling_by(up)};
    const double share = std::min(0.004 + 6 * map_.drift_share, 0.05);
    MatchingTerms terms{kBaseM + 3 * map_.local_error_m, share,
                        share + (up.isZero() ? kGuessedTiltRad : kLevelledTiltRad / 3)};
    if (guess) terms.points_from_sightings = *guess * level_from_map.inverse();
    std::vector<Sighting> sightings;
    std::vector<std::size_t> indices;
    for (const std::vector<Mark>* marks : {&std::as_const(survey_.marks), &search_.sightings}) {
      for (const Mark& mark : *marks) {
        const std::optional<Tie> tie = tie_of(mark);
        if (!tie || tie->motion.segment != segment) continue;
        const auto point = std::ranges::find(reading.points, mark.point, &ControlPoint::name);
        if (point == reading.points.end() && !mark.point.empty()) continue;
        Sighting& sighting =
            sightings.emplace_back(Sighting{level_from_map * in_map(mounts_, *tie)});
        if (!mark.point.empty()) sighting.point = point - reading.points.begin();
        if (mark.lacks_foot) terms.base_m = std::max(terms.base_m, kSwayM);
        indices.push_back(&mark - marks->data());
      }
    }
    const Pose local_from_frame =
        (outcome_.receivers.empty() ? frame_around(reading.middle()) : outcome_.frame_from_local)
            .inverse();
    std::vector<Vector3> points;
    for (const ControlPoint& point : reading.points)
      points.push_back(local_from_frame * point.position);
    const Matching matching = match_points(points, sightings, terms);
    found.score += matching.score;
    found.is_ambiguous = found.is_ambiguous || matching.is_ambiguous;
    for (const auto& [point, sighting] : matching.pairs) {
      if (sightings[sighting].point) continue;
      found.names.emplace_back(indices[sighting], reading.points[point].name);
      found.score += guess ? 4 : 0;  // Even a lone one speaks for its reading.
    }
  }

  /// Chooses the reading of the list, and names the sightings that are its points.
  void identify_marks() {
    constexpr double kLeastLead = 2;
    const bool is_new = !search_.readings.empty();
    if (!is_new && survey_.points.empty()) return;
    if (!is_new) search_.readings.push_back({survey_.points});
    const std::vector<Tie> fixes = fix_ties();
    std::map<int, std::optional<Pose>> guesses;
    for (const int segment : loops::list_segments(map_.atlas))
      guesses[segment] = fit_rigidly(fixes, segment, up_in(segment));
    Identified best;
    const ListReading* chosen = nullptr;
    for (const ListReading& reading : search_.readings) {
      Identified found;
      for (const auto& [segment, guess] : guesses) identify_in(segment, reading, guess, found);
      if (chosen == nullptr || found.score > best.score + kLeastLead) {
        best = std::move(found);
        chosen = &reading;
        outcome_.are_axes_in_doubt = false;
      } else if (found.score > best.score - kLeastLead && reading.note == chosen->note &&
                 !reading.contradicts_header) {
        outcome_.are_axes_in_doubt = true;
      }
    }
    if (is_new) outcome_.reading = *chosen;
    outcome_.is_match_ambiguous = best.is_ambiguous;
    survey_.points = chosen->points;
    if (outcome_.receivers.empty()) outcome_.frame_from_local = frame_around(chosen->middle());
    for (const auto& [sighting, name] : best.names)
      name_sighting(search_.sightings[sighting], name);
  }

  void name_sighting(Mark& sighting, const std::string& name) {
    sighting.point = name;
    survey_.marks.push_back(sighting);
  }

  /// Now that the map is placed: further visits, and points with a mistake in their coordinates.
  void take_leftovers() {
    constexpr double kSameMarkM = 0.1;
    std::set<Mark::Kind> kinds;
    for (const Mark& mark : survey_.marks) kinds.insert(mark.kind);
    std::vector<std::pair<Mark*, Vector3>> free;
    for (Mark& sighting : search_.sightings) {
      const std::optional<Tie> tie = tie_of(sighting);
      if (sighting.point.empty() && tie && tie->motion.segment == map_.atlas.graph[held_].segment)
        free.emplace_back(&sighting, outcome_.frame_from_local *
                                         (outcome_.local_from_map * in_map(mounts_, *tie)));
    }
    const Quaternion to_local = outcome_.frame_from_local.rotation.conjugate();
    for (const bool takes_slips : {false, true}) {
      for (const ControlPoint& point : survey_.points) {
        std::ranges::stable_sort(
            free, {}, [&](const auto& one) { return (one.second - point.position).squaredNorm(); });
        for (const auto& [sighting, place] : free) {
          const Vector3 miss = to_local * (place - point.position);
          const bool is_it =
              takes_slips ? kinds.contains(sighting->kind) && is_slip(miss) &&
                                std::ranges::count(survey_.marks, point.name, &Mark::point) == 0
                          : miss.norm() < kSameMarkM;
          if (is_it && sighting->point.empty()) name_sighting(*sighting, point.name);
        }
      }
    }
  }

  [[nodiscard]] Network network_of(const std::set<int>& left_out) {
    Network network{&map_.atlas.graph, &track_, map_.trust, !survey_.is_site, {}, fix_ties(), {}};
    for (const Mark& mark : survey_.marks) {
      if (mark.lacks_foot && !outcome_.foot) {
        outcome_.foot = mounts_.size();
        mounts_.push_back(
            {.sigmas = (Vector6() << Vector3::Constant(kUnknownLeverM), 1e-6, 1e-9, 1).finished(),
             .epoch_ns = mark.stamp_ns});
      }
      const ControlPoint* point = point_of(mark);
      const std::optional<Tie> tie = tie_of(mark);
      if (point != nullptr && !point->is_check && tie && tie->place.norm() < kWidestSiteM)
        network.ties.push_back(*tie);
    }
    network.mounts = mounts_;
    for (const int segment : loops::list_segments(map_.atlas)) {
      const auto fit = left_out.contains(segment)
                           ? std::nullopt
                           : fit_rigidly(network.ties, segment, up_in(segment));
      if (!fit) continue;
      const auto first = std::ranges::find(network.ties, segment,
                                           [](const Tie& tie) { return tie.motion.segment; });
      network.segments[segment] = {first->motion.node, *fit,
                                   levels_.contains(segment) ? kLevelledTiltRad : kGuessedTiltRad};
    }
    std::erase_if(network.ties,
                  [&](const Tie& tie) { return !network.segments.contains(tie.motion.segment); });
    return network;
  }

  [[nodiscard]] std::vector<Track::Stop> stops_in(const Network& network) const {
    constexpr std::int64_t kPeriodNs = 1'000'000'000;
    std::size_t count = 0;
    for (const auto& own : track_.recordings()) count += own.size();
    std::vector<Track::Stop> stops;
    for (const auto& own : track_.recordings()) {
      for (std::size_t i = 0; i < own.size(); i += 1 + count / kMostStops) {
        const bool is_due = stops.empty() || stops.back().recording != own[i].recording ||
                            stops.back().segment != own[i].segment ||
                            own[i].stamp_ns - stops.back().stamp_ns >= kPeriodNs;
        if (is_due && network.segments.contains(own[i].segment)) stops.push_back(own[i]);
      }
    }
    return stops;
  }

  /// False if no segment can be placed.
  bool adjust_and_bend() {
    const auto factor =
        outcome_.adjusted ? std::optional(outcome_.adjusted->drift_factor) : std::nullopt;
    for (std::set<int> left_out;;) {
      const Network network = network_of(left_out);
      outcome_.stops = stops_in(network);
      outcome_.adjusted =
          network.segments.empty() ? std::nullopt : adjust(network, outcome_.stops, factor);
      if (!outcome_.adjusted) return false;
      const auto& turns_rad = outcome_.adjusted->turn_sigmas_rad;
      const auto weakest =
          std::ranges::max_element(turns_rad, {}, [](const auto& one) { return one.second; });
      if (weakest->second < (turns_rad.size() > 1 ? kJoinedTurnRad : kPlacedTurnRad)) {
        bend(network);
        return true;
      }
      left_out.insert(weakest->first);
    }
  }

  /// The most that a stop moves, beyond one rigid motion of them all.
  [[nodiscard]] double bend_m(int segment) const {
    std::vector<Tie> moved;
    for (const Track::Stop& stop : outcome_.stops) {
      if (stop.segment != segment) continue;
      moved.push_back(
          {.place = outcome_.adjusted->local_from_map[stop.node] * stop.map_from_body.translation,
           .motion = {stop}});
    }
    const Pose rigid =
        fit_rigidly(moved, segment, Vector3::Zero()).value_or(outcome_.local_from_map);
    double most_m = 0;
    for (const Tie& one : moved)
      most_m = std::max(most_m, (rigid * one.motion.map_from_body.translation - one.place).norm());
    return most_m;
  }

  void bend(const Network& network) {
    constexpr double kNegligibleM = 0.001;
    loops::Atlas& atlas = map_.atlas;
    const Adjusted& adjusted = *outcome_.adjusted;
    const auto& [kept, placement] = *network.segments.begin();
    held_ = placement.root;
    mounts_ = adjusted.mounts;
    outcome_.local_from_map = adjusted.local_from_map[held_];
    std::vector<loops::NodeMotion> motions(atlas.graph.end());
    double most_m = 0;
    for (SubmapId id = 0; id < atlas.graph.end(); ++id) {
      const loops::Node& node = atlas.graph[id];
      if (node.kept != id || !network.segments.contains(node.segment)) continue;
      motions[id] = {loops::NodeMotion::Kind::kBlended,
                     outcome_.local_from_map.inverse() * adjusted.local_from_map[id]};
      most_m = std::max(most_m, (motions[id].motion * node.centre - node.centre).norm());
    }
    if (most_m < kNegligibleM && network.segments.size() == 1) return;
    outcome_.bent_m = std::max(outcome_.bent_m, bend_m(kept));
    atlas.deactivate_all();
    atlas.deform(std::move(motions));
    for (const auto& [segment, other] : network.segments) {
      if (segment != kept) join(segment);
    }
    track_ = Track(atlas, map_.trajectory());
  }

  /// By a factor so loose that it only gates closures, and leaves the ties to hold the two.
  void join(int segment) {
    constexpr double kLoosening = 10;
    loops::DeformationGraph& graph = map_.atlas.graph;
    const Adjusted& adjusted = *outcome_.adjusted;
    const int kept = graph[held_].segment;
    std::pair<SubmapId, SubmapId> nearest;
    double least_m = HUGE_VAL;
    double sigma_m = 0.05;
    for (std::size_t i = 0; i < outcome_.stops.size(); ++i) {
      const SubmapId own = outcome_.stops[i].node;
      if (graph[own].segment != segment) continue;
      sigma_m = std::max(sigma_m, adjusted.position_sigmas_m[i]);
      for (const Track::Stop& other : outcome_.stops) {
        const double apart_m = (graph[other.node].centre - graph[own].centre).norm();
        if (graph[other.node].segment != kept || apart_m >= least_m) continue;
        least_m = apart_m;
        nearest = {other.node, own};
      }
    }
    loops::GraphFactor factor =
        graph.as_they_lie(loops::GraphFactor::Kind::kDeadReckoning, nearest.first, nearest.second,
                          graph[nearest.second].centre);
    const double turn_rad = std::max(0.002, adjusted.turn_sigmas_rad.at(segment));
    factor.covariance =
        (PoseVariance{turn_rad * turn_rad, sigma_m * sigma_m} * (kLoosening * kLoosening)).matrix();
    graph.join_segments(segment, kept);
    graph.add(factor);
    ++outcome_.joined_pieces;
  }

  /// What is reported is of the map that the user gets, and not of the solver's model of it.
  void measure_bent_map() {
    const auto measure = [&](Tie& tie) {
      locate(track_, mounts_, tie);
      tie.residual = outcome_.local_from_map * in_map(mounts_, tie) - tie.place;
      if (tie.fix_class) tie.residual += outcome_.adjusted->fix_offset;
      if (!tie.has_height) tie.residual.z() = 0;
    };
    std::ranges::for_each(outcome_.adjusted->ties, measure);
    for (const Mark& mark : survey_.marks) {
      std::optional<Tie>& tie = outcome_.of_marks.emplace_back(tie_of(mark));
      if (tie && tie->motion.segment != map_.atlas.graph[held_].segment) tie.reset();
      if (tie) measure(*tie);
    }
  }

  Survey& survey_;
  Search search_;
  const MapToTie& map_;
  Track track_;
  std::map<int, Vector3> levels_;  ///< Up by floors and walls, of segments without an IMU.
  std::vector<Mount> mounts_;
  SubmapId held_ = 0;  ///< The node that the map is bent about.
  Outcome outcome_;
};

}  // namespace

Tied tie_map(Survey& survey, Search search, const MapToTie& map) {
  return Surveyor(survey, std::move(search), map).tie();
}

}  // namespace lissom::survey
