#include "survey/drifting_walk.hpp"

#include "geodesy/earth.hpp"
#include "survey/rests.hpp"
#include "survey/rigid_fit.hpp"

namespace lissom::survey {
namespace {

constexpr double kStepS = 0.1;
constexpr std::int64_t kWalkStartNs = 1'700'000'000'000'000'000;
constexpr PoseVariance kDriftPerM{4e-9, 1e-6};

}  // namespace

DriftingWalk::DriftingWalk(const WalkPlan& plan)
    : plan_(plan),
      random_(plan.seed, simulation::Random::Stream::kWalk),
      earth_from_site_(geodesy::ecef_from_local(geodesy::ecef_of({-33.9, 151.2, 40}))) {
  const Vector3 phases = random_.normal_vector(3);
  Pose walker{exp_rotation({0, 0, phases.x()}), {20, -30, 2}};
  Pose drift = walker.inverse();
  double moving_s = 0;
  for (int i = 0; i < plan.duration_s / kStepS; ++i) {
    const double time_s = i * kStepS;
    const double into_period_s =
        plan.rest_period_s > 0 ? std::fmod(time_s, plan.rest_period_s) : HUGE_VAL;
    const double step_s = into_period_s < 3 ? 0 : kStepS;
    if (std::abs(into_period_s - 1.5) < kStepS / 2) rests_.push_back(i);
    moving_s += step_s;
    const double step_m =
        step_s * plan.speed_m_s * (1 + 0.2 * std::sin(0.23 * moving_s + phases.y()));
    const double turn_rad =
        plan.winding * step_s * (0.03 + 0.12 * std::sin(0.17 * moving_s + phases.z()));
    walker = walker * Pose{exp_rotation({0, 0, turn_rad}), {step_m, 0, 0}};
    const Pose body =
        walker *
        Pose{exp_rotation({0.15 * std::sin(1.3 * moving_s), 0.15 * std::sin(0.8 * moving_s), 0})};
    const double size = plan.drift_factor * std::sqrt(step_m);
    const bool is_lost = time_s >= plan.lost_s && time_s < plan.lost_s + kStepS;
    const Pose slip =
        is_lost
            ? Pose{exp_rotation({0, 0, 2}), {30, 5, 3}}
            : Pose{exp_rotation(random_.normal_vector(size * std::sqrt(kDriftPerM.rotation_rad2))),
                   random_.normal_vector(size * std::sqrt(kDriftPerM.translation_m2))};
    drift = drift * walker * slip * walker.inverse();
    truth_.push_back({kWalkStartNs + std::llround(1e9 * time_s), body});
    tracked_.push_back({truth_.back().stamp_ns, drift * body});
    extend_graph(drift * body, time_s, i == 0 || is_lost);
    if (plan.has_imu)
      atlas.graph.set_up(atlas.graph.end() - 1, drift.rotation * Vector3::UnitZ(), 1e-6);
  }
}

void DriftingWalk::extend_graph(const Pose& tracked, double time_s, bool begins_segment) {
  constexpr double kRadiusM = 5;
  loops::DeformationGraph& graph = atlas.graph;
  const Vector3& here = tracked.translation;
  const SubmapId last = graph.end() - 1;
  if (begins_segment || (graph[last].centre - here).norm() > kRadiusM) {
    const SubmapId id = atlas.create_submap(
        here, kRadiusM, begins_segment ? static_cast<int>(graph.end()) : graph[last].segment);
    if (!begins_segment) {
      loops::GraphFactor factor = graph.as_they_lie(loops::GraphFactor::Kind::kNeighbours, last, id,
                                                    (here + graph[last].centre) / 2);
      factor.drift = kDriftPerM * kRadiusM;
      graph.add(factor);
    }
  }
  if (begins_segment || time_s + kStepS >= plan_.lost_s ||
      (atlas.anchors.anchors().back().position - here).norm() > kRadiusM / 4)
    atlas.anchors.add(
        {time_s, here, graph.end() - 1, {}, begins_segment, tracked_.back().stamp_ns});
}

std::vector<BodyState> DriftingWalk::trajectory() const {
  std::vector<BodyState> states = tracked_;
  for (std::size_t i = 0; i < states.size(); ++i) {
    Pose& pose = states[i].world_from_body;
    pose = atlas.anchors.correction(static_cast<int>(i) * kStepS, pose.translation) * pose;
  }
  return states;
}

Receiver DriftingWalk::receive(const ReceiverPlan& plan) {
  const double memory = std::exp(-2 * kStepS / 20);
  Receiver receiver;
  Vector3 slow = random_.normal_vector(1);
  Vector3 smooth = slow;
  for (std::size_t i = 0; i < truth_.size(); i += 2) {
    slow = memory * slow + random_.normal_vector(std::sqrt(1 - memory * memory));
    smooth +=
        (plan.white_share > 0 ? 1 : 0.05) * (slow - smooth);  // As from a receiver's own filter.
    const Vector3 error =
        plan.sigma_m *
        (0.85 * smooth + random_.normal_vector(plan.white_share)).cwiseProduct(Vector3(1, 1, 2));
    const auto [latitude_deg, longitude_deg, height_m] =
        geodesy::geodetic_of(earth_from_site_ * (truth_[i].world_from_body * kAntenna + error));
    receiver.fixes.push_back(
        {truth_[i].stamp_ns + plan.lag_ns, latitude_deg, longitude_deg, height_m, plan.claimed_m});
  }
  return receiver;
}

std::vector<ControlPoint> DriftingWalk::rested_points() {
  std::vector<ControlPoint> points;
  for (const std::size_t i : rests_)
    points.push_back({"P" + std::to_string(points.size() + 1),
                      truth_[i].world_from_body * kFoot + random_.normal_vector(0.003)});
  return points;
}

Tied DriftingWalk::tie(Survey& survey, std::vector<ListReading> readings) {
  return tie_map(
      survey, {std::move(readings), find_rests(Track(atlas, trajectory()).recordings()[0], kFoot)},
      {.atlas = atlas,
       .trajectory = [&] { return trajectory(); },
       .local_error_m = 0.002,
       .drift_share = 3e-4});
}

double DriftingWalk::error_m(const Tied& tied) const {
  const Georeference& found = tied.georeference;
  const Pose site_from_map =
      (found.frame == Georeference::Frame::kEarth ? earth_from_site_.inverse() : Pose()) *
      found.frame_from_world;
  const std::vector<BodyState> states = trajectory();
  double squares_m2 = 0;
  for (std::size_t i = 0; i < states.size(); ++i)
    squares_m2 += (site_from_map * states[i].world_from_body.translation -
                   truth_[i].world_from_body.translation)
                      .squaredNorm();
  return std::sqrt(squares_m2 / static_cast<double>(states.size()));
}

double DriftingWalk::shape_error_m() const {
  std::vector<Tie> pairs;
  for (const BodyState& state : trajectory())
    pairs.push_back({.place = truth_[pairs.size()].world_from_body.translation,
                     .motion = {{.map_from_body = state.world_from_body}}});
  return error_m({.georeference = {.frame_from_world = *fit_rigidly(pairs, 0, Vector3::Zero())}});
}

}  // namespace lissom::survey
