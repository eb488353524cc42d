#include "recording/libraries/library_source.hpp"

#include <fmt/core.h>

#include <utility>

#include "recording/points/sweep_timing.hpp"
#include "recording/stream/imu_units.hpp"

namespace lissom {
namespace {

SweepTiming library_timing(const Settings::Lidar& settings) {
  SweepTiming timing;
  timing.method = SweepTiming::Method::kField;
  timing.field = "time";
  timing.max_duration_s = 0.3;  // One and a half of the slowest revolutions.
  timing.deskewed = settings.deskewed.value_or(false);
  return timing;
}

/// Asks for one piece after another. Damage costs the rest of its piece.
class LibrarySource final : public Source {
 public:
  LibrarySource(LibraryFiles input, const Settings& settings)
      : input_(std::move(input)),
        decoder_(library_timing(settings.lidar), settings.lidar.min_range_m,
                 settings.lidar.max_range_m) {
    empty_files_ = static_cast<std::int64_t>(std::erase_if(input_.files, is_empty_file));
    try {
      ask("describe");
      describe(process_->receive().bytes);
    } catch (const Malformed& cause) {
      throw Error(cannot_be_read(cause));
    }
    if (!settings.imu.enabled) overview_.rig = {};
  }

  [[nodiscard]] const Overview& overview() const override { return overview_; }
  [[nodiscard]] double progress() const override {
    return (static_cast<double>(piece_) + share_) / static_cast<double>(input_.files.size());
  }

  std::optional<Reading> next(std::int64_t skip_before_ns, Warnings& warnings) override {
    warnings.count(Fault::kDroppedData, "Skipped files that are empty",
                   std::exchange(empty_files_, 0));
    while (piece_ < input_.files.size()) {
      try {
        if (!std::exchange(is_reading_, true)) ask("read");
        if (auto reading = take(process_->receive(), skip_before_ns, warnings)) return reading;
      } catch (const Malformed& cause) {
        if (first_damage_.empty()) first_damage_ = cannot_be_read(cause);
        warnings.count(
            Fault::kDamagedInput,
            fmt::format("Files that are damaged or cut off, and were read up to there ({})",
                        input_.files[piece_].filename().string()));
        end_piece();
      }
    }
    if (!has_sweeps_ && !first_damage_.empty()) throw Error(first_damage_);
    return std::nullopt;
  }

 private:
  void ask(Bytes request) {
    if (!process_ || !process_->is_running())
      process_.emplace(*input_.format, input_.files[piece_]);
    process_->send(request);
    process_->send(input_.files[piece_].native());
  }

  [[nodiscard]] std::string cannot_be_read(const Malformed& cause) const {
    return fmt::format("{} cannot be read: {}. Check that it is a recording, copied whole.",
                       input_.files[piece_].string(), cause.what());
  }

  void describe(Bytes bytes) {
    ByteReader reader(bytes);
    overview_.format = reader.counted();
    if (reader.done()) return;
    overview_.extrinsics_origin = reader.counted();
    const auto translation = reader.read<std::array<double, 3>>();
    overview_.rig = {true, Pose{Quaternion::Identity(), Vector3(translation.data())},
                     reader.read<std::uint8_t>() != 0};
  }

  void end_piece() {
    ++piece_;
    share_ = 0;
    is_reading_ = false;
  }

  std::optional<Reading> take(const LibraryReply& reply, std::int64_t skip_before_ns,
                              Warnings& warnings) {
    if (reply.kind == 'w') warnings.count(Fault::kDroppedData, reply.bytes);
    if (reply.kind == 'e') end_piece();
    if (reply.kind != 's' && reply.kind != 'i') return std::nullopt;
    ByteReader reader(reply.bytes);
    const std::int64_t stamp_ns = bounded_stamp(reader.read<std::int64_t>());
    if (reply.kind == 'i') {
      if (!overview_.rig.has_imu) return std::nullopt;
      const auto values = reader.read<std::array<double, 6>>();
      return checks_.apply({stamp_ns, Vector3(values.data()), Vector3(&values[3])}, warnings);
    }
    has_sweeps_ = true;
    share_ = reader.read<double>();
    if (stamp_ns < skip_before_ns) return std::nullopt;
    return decoder_.decode(timed_points(reader.rest()), stamp_ns, warnings);
  }

  LibraryFiles input_;
  std::optional<LibraryProcess> process_;
  Overview overview_;
  SweepDecoder decoder_;
  ImuConversion checks_;
  std::int64_t empty_files_ = 0;
  std::size_t piece_ = 0;
  double share_ = 0;  // Of that piece, which has been read.
  bool is_reading_ = false;
  bool has_sweeps_ = false;
  std::string first_damage_;
};

}  // namespace

std::unique_ptr<Source> open_with_library(const LibraryFiles& input, const Settings& settings) {
  if (std::ranges::all_of(input.files, is_empty_file)) {
    throw Error(input.files.front().string() +
                " is empty. Check that it was recorded and copied whole.");
  }
  return std::make_unique<LibrarySource>(input, settings);
}

}  // namespace lissom
