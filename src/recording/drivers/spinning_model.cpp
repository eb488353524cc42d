#include "recording/drivers/spinning_model.hpp"

#include "common/quantile.hpp"

namespace lissom {

std::vector<float> even_delays_us(std::size_t count, float step_us, float first_us) {
  std::vector<float> delays_us(count);
  for (std::size_t i = 0; i < count; ++i) delays_us[i] = first_us + step_us * static_cast<float>(i);
  return delays_us;
}

std::int64_t packet_period_us(const SpinningModel& model, const PacketProbe& probe) {
  std::vector<std::int64_t> clocks_us;
  for (const Bytes packet : probe.packets) {
    if (is_data_packet(model.layout, packet)) clocks_us.push_back(model.clock_us(packet));
  }
  return median_step(clocks_us);
}

}  // namespace lissom
