#include "recording/drivers/topic_driver.hpp"

#include <algorithm>
#include <array>

#include "recording/stamps.hpp"

namespace lissom {
namespace {

class Ros1Writer {
 public:
  /// Starts with the header.
  Ros1Writer(std::string& payload, std::int64_t stamp_ns, std::string_view frame)
      : payload_(payload) {
    constexpr std::int64_t kLatestNs = 0xFFFFFFFF * kSecondNs;
    stamp_ns = std::clamp<std::int64_t>(stamp_ns, 0, kLatestNs);
    counts({0, static_cast<std::size_t>(stamp_ns / kSecondNs),
            static_cast<std::size_t>(stamp_ns % kSecondNs)});
    text(frame);
  }

  template <typename Value>
  void put(const Value* values, std::size_t count) {
    payload_.append(reinterpret_cast<const char*>(values), count * sizeof(Value));
  }
  void counts(std::initializer_list<std::size_t> values) {
    for (const std::size_t value : values) {
      const auto narrow = static_cast<std::uint32_t>(value);
      put(&narrow, 1);
    }
  }
  void text(std::string_view words) {
    counts({words.size()});
    payload_ += words;
  }
  void repeat(std::size_t count, char byte) { payload_.append(count, byte); }

 private:
  std::string& payload_;
};

}  // namespace

void Outbox::publish(std::vector<DrivenPoint>& points, std::int64_t origin_ns,
                     std::string_view frame) {
  constexpr std::array<std::string_view, 6> kFields{"x", "y", "z", "intensity", "time", "ring"};
  constexpr char kFloatType = 7;
  if (points.empty()) return;
  // Times that count up from zero would leave a doubt as to which end of the sweep is stamped.
  const float end_s = points.back().time_s;
  for (DrivenPoint& point : points) point.time_s -= end_s;
  const std::size_t data_bytes = points.size() * sizeof(DrivenPoint);
  std::string& payload = payloads.emplace_back();
  payload.reserve(data_bytes + frame.size() + 256);
  Ros1Writer writer(payload, bounded_stamp(origin_ns) + nanoseconds_of(end_s), frame);
  writer.counts({1, points.size(), kFields.size()});
  for (std::size_t i = 0; i < kFields.size(); ++i) {
    writer.text(kFields[i]);
    writer.counts({i * sizeof(float)});
    writer.repeat(1, kFloatType);
    writer.counts({1});
  }
  writer.repeat(1, 0);
  writer.counts({sizeof(DrivenPoint), data_bytes, data_bytes});
  writer.put(points.data(), points.size());
  writer.repeat(1, 0);
  points.clear();
}

void Outbox::publish(const ImuSample& sample, std::string_view frame) {
  constexpr std::size_t kCovarianceBytes = 9 * sizeof(double);
  Ros1Writer writer(payloads.emplace_back(), sample.stamp_ns, frame);
  writer.repeat(4 * sizeof(double) + kCovarianceBytes, 0);
  for (const Vector3& reading : {sample.gyro_rad_s, sample.accel_m_s2}) {
    writer.put(reading.data(), 3);
    writer.repeat(kCovarianceBytes, 0);
  }
}

}  // namespace lissom
