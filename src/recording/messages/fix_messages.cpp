#include "recording/messages/fix_messages.hpp"

#include <array>

#include "sensors/fix_errors.hpp"

namespace lissom {

bool is_fix(const Topic& topic) {
  return topic.type == "sensor_msgs/NavSatFix";
}

FixMessage decode_fix(const Message& message) {
  constexpr int kNoFix = -1;
  MessageReader reader(message);
  Header header = reader.header();
  const auto status = reader.read<std::int8_t>();
  reader.read<std::uint16_t>();
  std::array<double, 12> values{};
  for (double& value : values) value = reader.read<double>();
  const auto sigma_of = [](double variance_m2) {
    return variance_m2 > 0 && std::isfinite(variance_m2) ? std::sqrt(variance_m2) : 0;
  };
  // Drivers disagree on what the other statuses mean, so those say no more than the covariance
  // does.
  const Fix fix{header.stamp_ns != 0 ? header.stamp_ns : message.arrival_ns,
                values[0],
                values[1],
                std::isfinite(values[2]) ? std::optional(values[2]) : std::nullopt,
                sigma_of((values[3] + values[7]) / 2),
                sigma_of(values[11])};
  return {std::move(header.frame),
          status != kNoFix && is_on_earth(fix) ? std::optional(fix) : std::nullopt};
}

}  // namespace lissom
