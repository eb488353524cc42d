#include "map/dense/fused_returns.hpp"

#include <algorithm>
#include <span>

#include "geometry/vectorised.hpp"

namespace lissom::dense {
namespace {

// A zone has converged when nearly all its returns join surfels with converged planes. It then
// fuses one return in so many as its surfels have had multiples of a count, up to a limit.
// From that count on, a plane is known to a sixtieth of the range noise, far below any sensor's
// bias.
constexpr float kConvergedShare = 0.9F;
constexpr std::uint32_t kLeastZoneReturns = 4;
constexpr std::uint64_t kCountPerPeriod = 48;
constexpr std::uint64_t kLongestPeriod = 10;
static_assert(kLongestPeriod + kLongestPeriod / 2 <= WaitingReturn::kMostSkipped + 1);

}  // namespace

void FusedReturns::set_periods(Tile& tile) const {
  for (int zone = 0; zone < kZones; ++zone) {
    const Tally& tally = tallies_[zone];
    const bool has_converged = static_cast<float>(tally.on_converged) >=
                               kConvergedShare * static_cast<float>(tally.returns);
    if (has_converged && tally.returns < kLeastZoneReturns) continue;
    const std::uint64_t period =
        has_converged ? tally.counts / (kCountPerPeriod * tally.returns) + 1 : 1;
    if (period > 1 && !tile.sampler) tile.sampler = std::make_unique<ReturnSampler>();
    if (tile.sampler)
      tile.sampler->zones[zone].period =
          static_cast<std::uint8_t>(std::min(period, kLongestPeriod));
  }
}

void FusedReturns::apply(Tile& tile) {
  make_room(workspace_.size());
  touched_.resize(sums_.size());
  fully_vectorised([&] {
    std::size_t count = 0;
    for (SurfelId id = 0; id < workspace_.size(); ++id) {
      touched_[count] = id;
      count += static_cast<std::size_t>(sums_[id].count > 0);
    }
    const float unit_m2 = model_.unit_m2();
    for (const SurfelId id : std::span(touched_).first(count))
      workspace_[id].absorb(take(id), unit_m2);
  });
  set_periods(tile);
  tallies_.fill({});
}

}  // namespace lissom::dense
