// From Livox's "LVX Specifications" v1.0.0.0 and v1.1.0.0, and "LVX2 Specifications" v1.0.

#include "recording/containers/lvx.hpp"

#include <fmt/core.h>

#include <array>
#include <chrono>
#include <map>

#include "recording/io/byte_source.hpp"
#include "recording/stamps.hpp"

namespace lissom {
namespace {

struct LvxVersion {
  bool is_second = false;
  std::uint64_t device_count_at = 0;
  std::uint64_t device_bytes = 0;
  std::uint64_t frame_header_bytes = 0;
  std::uint64_t package_header_bytes = 0;
};

LvxVersion lvx_version(Bytes number) {
  if (number[0] == 2) return {true, 28, 63, 24, 27};
  if (number[0] != 1) {
    throw Malformed(fmt::format("its LVX version, {:d}, is not known", number[0]));
  }
  return number[1] == 0 ? LvxVersion{false, 24, 58, 32, 19} : LvxVersion{false, 28, 59, 24, 19};
}

struct LvxPackage {
  std::uint32_t device = 0;
  LivoxPoints kind = LivoxPoints::kCartesian;
  std::int64_t stamp_ns = 0;
  bool is_since_pulse = false;  ///< The stamp starts again every second.
  std::uint64_t data_at = 0;
  std::uint64_t data_bytes = 0;
};

/// Year, month, day and hour, and microseconds past that.
std::int64_t utc_stamp_ns(Bytes stamp) {
  const auto part = [&](std::size_t at) { return load<std::uint8_t>(&stamp[at]); };
  const std::chrono::sys_days day = std::chrono::year(2000 + part(0) % 100) /
                                    std::chrono::month(part(1) % 13) / std::chrono::day(part(2));
  const std::int64_t hours = day.time_since_epoch().count() * std::int64_t{24} + part(3);
  return hours * 3600 * kSecondNs + std::int64_t{1000} * load<std::uint32_t>(&stamp[4]);
}

std::optional<LvxPackage> first_lvx_package(Bytes header) {
  constexpr std::array<std::uint64_t, 9> kDataBytes{1300, 900, 1344, 960, 1344, 768, 24, 1260, 660};
  constexpr char kUtcClock = 3;
  constexpr char kPulseClock = 4;
  const auto kind = load<std::uint8_t>(&header[10]);
  if (kind >= kDataBytes.size()) return std::nullopt;
  return LvxPackage{.device = load<std::uint8_t>(header.data()),
                    .kind = static_cast<LivoxPoints>(kind),
                    .stamp_ns = header[9] == kUtcClock ? utc_stamp_ns(header.substr(11))
                                                       : load<std::int64_t>(&header[11]),
                    .is_since_pulse = header[9] == kPulseClock,
                    .data_bytes = kDataBytes[kind]};
}

std::optional<LvxPackage> second_lvx_package(Bytes header) {
  constexpr std::array kKinds{LivoxPoints::kImu, LivoxPoints::kTaggedCartesian,
                              LivoxPoints::kCentimetres};
  constexpr std::uint32_t kMostDataBytes = 65'536;
  const auto kind = load<std::uint8_t>(&header[17]);
  const auto length = load<std::uint32_t>(&header[18]);
  if (kind >= kKinds.size() || length == 0 || length > kMostDataBytes) return std::nullopt;
  return LvxPackage{.device = load<std::uint32_t>(&header[1]),
                    .kind = kKinds[kind],
                    .stamp_ns = load<std::int64_t>(&header[7]),
                    .data_bytes = length};
}

/// Walks through the frames. Each starts with its own offset, by which it is found after damage.
class LvxPackages {
 public:
  explicit LvxPackages(ByteSource& file) : file_(file), version_(lvx_version(file.view(16, 2))) {
    const auto devices = load<std::uint8_t>(file.view(version_.device_count_at, 1).data());
    position_ = frame_end_ = version_.device_count_at + 1 + devices * version_.device_bytes;
  }

  std::optional<LvxPackage> next() {
    while (position_ < file_.size()) {
      if (position_ >= frame_end_) {
        enter_frame();
      } else if (auto package = take_package()) {
        if (package->is_since_pulse) count_pulses(*package);
        return package;
      }
    }
    return std::nullopt;
  }

  bool is_cut_off = false;
  std::int64_t damaged_stretches = 0;

 private:
  void enter_frame() {
    for (const std::uint64_t start = position_; position_ < file_.size(); ++position_) {
      const Bytes header = file_.view_up_to(position_, version_.frame_header_bytes);
      if (header.size() < version_.frame_header_bytes) continue;
      frame_end_ = load<std::uint64_t>(&header[8]);
      if (load<std::uint64_t>(header.data()) != position_ || frame_end_ <= position_) continue;
      if (position_ > start) ++damaged_stretches;
      position_ += header.size();
      is_cut_off = is_cut_off || frame_end_ > file_.size();
      return;
    }
    is_cut_off = true;
  }

  std::optional<LvxPackage> take_package() {
    const std::uint64_t data_at = position_ + version_.package_header_bytes;
    const std::uint64_t end = std::min(frame_end_, file_.size());
    std::optional<LvxPackage> package;
    if (data_at <= end) {
      const Bytes header = file_.view(position_, version_.package_header_bytes);
      package = version_.is_second ? second_lvx_package(header) : first_lvx_package(header);
    }
    if (!package || data_at + package->data_bytes > end) {
      frame_end_ = position_;
      return std::nullopt;
    }
    package->data_at = data_at;
    package->stamp_ns = bounded_stamp(package->stamp_ns);
    position_ = data_at + package->data_bytes;
    return package;
  }

  void count_pulses(LvxPackage& package) {
    std::int64_t& latest_ns =
        latest_ns_.try_emplace(package.device, package.stamp_ns).first->second;
    const std::int64_t seconds = std::llround(seconds_of(latest_ns - package.stamp_ns));
    latest_ns = package.stamp_ns = bounded_stamp(package.stamp_ns + seconds * kSecondNs);
  }

  ByteSource& file_;
  LvxVersion version_;
  std::uint64_t position_ = 0;
  std::uint64_t frame_end_ = 0;
  std::map<std::uint32_t, std::int64_t> latest_ns_;  // By device.
};

class LvxFile final : public Container {
 public:
  explicit LvxFile(const std::filesystem::path& path) : file_(path) {
    constexpr std::size_t kMostTopics = 512;
    LvxPackages packages(file_);
    while (const auto package = packages.next()) {
      if (topics_.empty()) contents_.first_arrival_ns = package->stamp_ns;
      contents_.last_arrival_ns = std::max(contents_.first_arrival_ns, package->stamp_ns);
      const auto key = key_of(*package);
      if (!topics_.contains(key)) {
        if (topics_.size() == kMostTopics) continue;
        topics_[key] = make_topic(fmt::format("{}/{}", key.first, key.second ? "imu" : "points"),
                                  key.second ? kLivoxImuType : kLivoxPointsType, Encoding::kBare);
      }
      ++topics_[key].messages;
    }
    contents_.format = file_.view(16, 1)[0] == 2 ? "LVX2" : "LVX";
    contents_.cut_off = packages.is_cut_off;
    contents_.damaged_stretches = packages.damaged_stretches;
    for (const auto& [key, topic] : topics_) contents_.topics.push_back(topic);
  }

  [[nodiscard]] const Contents& contents() const override { return contents_; }

  void start(const TopicNames& topics) override {
    wanted_ = topics;
    packages_.emplace(file_);
  }

  std::optional<Message> next(Warnings& /*warnings*/) override {
    while (const auto package = packages_->next()) {
      const auto topic = topics_.find(key_of(*package));
      if (topic == topics_.end() || !wanted_.contains(topic->second.name)) continue;
      payload_.assign(package->kind == LivoxPoints::kImu ? 0 : 1, static_cast<char>(package->kind));
      payload_ += file_.view(package->data_at, package->data_bytes);
      return Message{&topic->second, package->stamp_ns, payload_};
    }
    return std::nullopt;
  }

 private:
  /// The device, and whether it is its IMU.
  using Key = std::pair<std::uint32_t, bool>;

  static Key key_of(const LvxPackage& package) {
    return {package.device, package.kind == LivoxPoints::kImu};
  }

  InputFile file_;
  std::map<Key, Topic> topics_;
  Contents contents_;
  TopicNames wanted_;
  std::optional<LvxPackages> packages_;
  std::string payload_;
};

}  // namespace

std::unique_ptr<Container> open_lvx(const std::filesystem::path& path) {
  return std::make_unique<LvxFile>(path);
}

}  // namespace lissom
