#include "survey/fix_noise.hpp"

#include <algorithm>
#include <map>

#include "common/quantile.hpp"
#include "recording/stamps.hpp"

namespace lissom::survey {
namespace {

/// No receiver is better, whatever it says.
constexpr double kBestFixM = 0.008;
/// Most of a fix's error is slow, and so is not in its scatter.
constexpr double kErrorPerScatter = 1.5;
/// The median lengths of standard normal errors, in two dimensions and in one.
constexpr std::array kMedianSigmas{1.177, 0.674};
constexpr std::size_t kFewFixes = 10;

/// A float solution that calls itself fixed gives itself away by this.
void find_scatter(std::span<Tie> ties) {
  constexpr std::size_t kHalfWindow = 7;
  constexpr double kLongestStepS = 2.5;
  std::vector<double> kinks_m(ties.size(), NAN);
  for (std::size_t i = 1; i + 1 < ties.size(); ++i) {
    if (!ties[i].fix_class || ties[i - 1].fix_class != ties[i].fix_class ||
        ties[i + 1].fix_class != ties[i].fix_class ||
        seconds_of(ties[i + 1].stamp_ns - ties[i - 1].stamp_ns) > kLongestStepS)
      continue;
    kinks_m[i] =
        (ties[i - 1].residual - 2 * ties[i].residual + ties[i + 1].residual).head<2>().norm() /
        std::sqrt(6);
  }
  std::vector<double> near_m;
  for (std::size_t i = 0; i < ties.size(); ++i) {
    near_m.clear();
    for (std::size_t j = i - std::min(i, kHalfWindow);
         j < std::min(ties.size(), i + kHalfWindow + 1); ++j) {
      if (!std::isnan(kinks_m[j]) && ties[j].fix_class == ties[i].fix_class)
        near_m.push_back(kinks_m[j]);
    }
    ties[i].scatter_m = near_m.empty() ? 0 : median(near_m) / kMedianSigmas[0];
  }
}

}  // namespace

void share_out(std::span<Tie> fixes) {
  /// However short a recording, what its fixes share cancels in their differences, which give its
  /// heading.
  constexpr double kLeastCount = 3;
  double count = 0;
  for (std::size_t i = 0; i < fixes.size(); ++i) {
    double step_s = kFixMemoryS;
    if (i > 0) step_s = std::min(step_s, seconds_of(fixes[i].stamp_ns - fixes[i - 1].stamp_ns));
    if (i + 1 < fixes.size())
      step_s = std::min(step_s, seconds_of(fixes[i + 1].stamp_ns - fixes[i].stamp_ns));
    count += fixes[i].share = step_s / kFixMemoryS;
  }
  for (Tie& fix : fixes) fix.share = std::min(1.0, fix.share * std::max(1.0, kLeastCount / count));
}

double learn_fix_noise(std::span<Tie> ties) {
  find_scatter(ties);
  std::map<int, std::vector<Tie*>> classes;
  for (Tie& tie : ties) {
    if (!tie.fix_class) continue;
    classes[*tie.fix_class].push_back(&tie);
    tie.sigma_m = tie.claimed_m.max(Eigen::Array2d(1, 2) *
                                    std::max(kBestFixM, kErrorPerScatter * tie.scatter_m));
  }
  double cost = 0;
  for (const auto& [number, members] : classes) {
    for (const int part : {0, 1}) {
      std::vector<double> ratios;
      for (const Tie* tie : members) {
        if (part == 0 || tie->has_height)
          ratios.push_back(
              (part == 0 ? tie->residual.head<2>().norm() : std::abs(tie->residual.z())) /
              tie->sigma_m[part]);
      }
      if (ratios.empty()) continue;
      const double factor = std::max(members.size() < kFewFixes ? 2.0 : 1.0,
                                     median(std::move(ratios)) / kMedianSigmas.at(part));
      for (Tie* tie : members) {
        tie->sigma_m[part] *= factor;
        if (part == 0 || tie->has_height)
          cost += (2 - part) * tie->share * std::log(tie->sigma_m[part]);
      }
      // A claim is seldom off tenfold, and one who claims nothing is likelier good to a metre than
      // to a centimetre.
      const Tie& any = *members.front();
      cost +=
          std::pow(any.claimed_m[0] > 0 ? std::log(factor) / 0.8 : std::log(any.sigma_m[part]) / 2,
                   2) /
          2;
    }
  }
  return cost;
}

}  // namespace lissom::survey
