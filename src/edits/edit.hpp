#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace lissom {

/// A correction that the user makes to a map, as an edits file gives it (docs/editing.md).
struct Edit {
  /// The values are part of the saved format.
  enum class Kind : std::uint8_t {
    kJoin,      ///< The rig was at about the same place at both times.
    kApart,     ///< No loop is to be closed between the two spans.
    kDistance,  ///< The rig's positions at the two times are `distance_m` apart.
    kPin,       ///< A control point is at `place`, or where the rig's foot was at the first time.
    kErase,     ///< The surfels in `region` are removed.
  };
  /// A span of one recording, in seconds since its start. A moment has no length.
  struct Span {
    double from_s = 0;
    double to_s = 0;
    std::string recording = {};  ///< Its name, or its number from 1. Empty if there is no doubt.
  };
  /// An upright prism, or what a lasso encloses of it. Each list has its points' coordinates in a
  /// row.
  struct Region {
    std::vector<double> outline = {};  ///< Seen from above.
    std::vector<double> heights = {};  ///< The lowest and the highest.
    std::vector<double> lasso = {};    ///< A loop in space, or none,
    std::vector<double> eye = {};      ///< and the place from which it is seen.

    bool operator==(const Region&) const = default;
  };

  Kind kind = Kind::kJoin;
  std::array<Span, 2> spans;
  double distance_m = 0;
  std::string source = {};                          ///< For messages, such as "edits.toml, line 4".
  std::string point = {};                           ///< Of a pin: its name in the control list.
  std::optional<std::array<double, 3>> place = {};  ///< In the world frame.
  Region region = {};
  /// As x, y, z, qx, qy, qz, qw in the rig's frame at the first time, or empty. Of a join, it is
  /// about the rig's pose at the second time. Of an erasure, it is the region's frame, by default
  /// the world's.
  std::vector<double> pose = {};
};

/// In the file's order. Throws UsageError, which names the line and the cause.
std::vector<Edit> read_edits(const std::filesystem::path& file);

/// One of the recordings that a map was made from.
struct MappedRecording {
  std::string name;
  std::int64_t start_ns = 0;  ///< The stamp from which --from and the times of edits count.
  std::int64_t first_ns = 0;  ///< Of what was mapped of it.
  std::int64_t last_ns = 0;
  bool stamps_at_sweep_end = false;  ///< As in TrackingRecord.

  [[nodiscard]] double seconds_at(std::int64_t stamp_ns) const {
    return static_cast<double>(stamp_ns - start_ns) / 1e9;
  }
};

}  // namespace lissom
