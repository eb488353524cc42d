#include "loops/loop_factors.hpp"

#include <algorithm>

#include "loops/evidence.hpp"

namespace lissom::loops {

LoopPrior weigh_prior(const DriftGate& gate, const Verification& verification,
                      const PoseMargin& margin, bool conflict) {
  const double expected = conflict ? kFaultyDrift : 1;
  double widening = 1;
  for (const auto& [recent, old] : verification.consistency.pairs) {
    widening = gate.least_widening(verification.refined.old_from_recent, old, margin, widening,
                                   expected * kFaultyDrift);
    if (std::isinf(widening)) return {HUGE_VAL, HUGE_VAL};
  }
  const SubmapId old = verification.refined.submap;
  if (gate.path_to(old) == nullptr) return unlinked_prior();
  return {std::max(1.0, widening / expected), gate.log_places(old, widening)};
}

void learn_drift(DeformationGraph& graph, const DriftGate& gate, const LoopHypothesis& closure,
                 const PoseMargin& margin) {
  // The drift at which the correction is on the gate, times this, is that at which it is typical.
  const double typical = std::sqrt(kGate / kPoseFreedoms);
  const double scale = graph.drift_scale.value();
  const double widening = gate.least_widening(closure.old_from_recent, closure.submap, margin,
                                              1 / (typical * scale), kFaultyDrift * kFaultyDrift);
  if (std::isinf(widening)) return;
  const double shown = typical * widening * scale;
  graph.drift_scale.add(shown, gate.path_to(closure.submap)->length_m);
  const Vector3& place = graph[closure.submap].centre;
  graph.drift_scale.unexpected_m =
      std::max(graph.drift_scale.unexpected_m,
               (1 - 1 / (shown * shown)) * (closure.old_from_recent * place - place).norm());
}

std::vector<GraphFactor> loop_factors(const DeformationGraph& graph,
                                      const Verification& verification, GraphFactor::Kind kind) {
  const Consistency& consistency = verification.consistency;
  const Pose in_old{Quaternion::Identity(), consistency.pivot};
  const Pose in_recent = verification.refined.old_from_recent.inverse() * in_old;
  const Matrix6 covariance = static_cast<double>(consistency.pairs.size()) * consistency.covariance;
  std::vector<GraphFactor> factors;
  for (const auto& [recent, old] : consistency.pairs) {
    factors.push_back(
        {kind, graph.attach(old, in_old), graph.attach(recent, in_recent), 0, covariance, {}});
  }
  return factors;
}

}  // namespace lissom::loops
