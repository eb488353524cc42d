#include "recording/points/repeated_echoes.hpp"

#include <bit>
#include <cstdint>

namespace lissom {

void drop_repeated_echoes(std::vector<LidarReturn>& returns) {
  // A slot holds the latest return of its hash. Echoes are at most a few hundred returns apart.
  constexpr unsigned kSlotBits = 14;
  constexpr std::uint32_t kGoldenRatio = 0x9E3779B1;
  std::vector<std::uint32_t> latest(1U << kSlotBits);
  std::uint32_t kept = 0;
  for (const LidarReturn& point : returns) {
    std::uint32_t hash = 0;
    for (const float value : point.position) {
      hash = (std::rotl(hash, kSlotBits) ^ std::bit_cast<std::uint32_t>(value)) * kGoldenRatio;
    }
    std::uint32_t& slot = latest[hash >> (32 - kSlotBits)];
    if (slot < kept && returns[slot].position == point.position) continue;
    slot = kept;
    returns[kept++] = point;
  }
  returns.resize(kept);
}

}  // namespace lissom
