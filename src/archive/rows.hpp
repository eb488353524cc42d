#pragma once

#include <array>
#include <cstdint>

#include "archive/chunk_file.hpp"
#include "geometry/pose.hpp"

// The tables of a saved map. These layouts are the format: to change one, raise kFormat and keep
// reading the old. Geometry is in the map's own frame, which HeadRow relates to the world's.

namespace lissom::archive {

using Triple = std::array<double, 3>;
using FloatTriple = std::array<float, 3>;
using PoseCells = std::array<double, 7>;       ///< x y z qx qy qz qw
using TriangleCells = std::array<double, 21>;  ///< The upper triangle of a covariance, by rows.

inline Triple cells_of(const Vector3& vector) {
  return {vector.x(), vector.y(), vector.z()};
}
inline FloatTriple cells_of(const Vector3f& vector) {
  return {vector.x(), vector.y(), vector.z()};
}
inline PoseCells cells_of(const Pose& pose) {
  const auto& [rotation, position] = pose;
  return {position.x(), position.y(), position.z(), rotation.x(),
          rotation.y(), rotation.z(), rotation.w()};
}
inline TriangleCells cells_of(const Matrix6& covariance) {
  TriangleCells cells{};
  for (int i = 0, next = 0; i < 6; ++i) {
    for (int j = i; j < 6; ++j) cells[next++] = covariance(i, j);
  }
  return cells;
}
inline Matrix6 covariance_of(const TriangleCells& cells) {
  Matrix6 covariance;
  for (int i = 0, next = 0; i < 6; ++i) {
    for (int j = i; j < 6; ++j) covariance(i, j) = covariance(j, i) = cells[next++];
  }
  return covariance;
}
inline Vector3 vector_of(const Triple& cells) {
  return {cells[0], cells[1], cells[2]};
}
inline Pose pose_of(const PoseCells& cells) {
  return {{cells[6], cells[3], cells[4], cells[5]}, {cells[0], cells[1], cells[2]}};
}

/// What holds for the whole map. There is one.
struct HeadRow {
  static constexpr Kind kKind{'H', 'E', 'A', 'D'};
  std::int64_t origin_ns;  ///< The stamp from which times in seconds count.
  PoseCells world_from_map;
  double resolution_m;
  double tile_m;  ///< The edge of a tile of level 0.
  double area_m2;
  PoseCells imu_from_lidar;
  double imu_lag_s;
  Triple gyro_bias_rad_s;
  Triple accel_bias_m_s2;
  float along_variance_m2;  ///< The two scales of the noise model.
  float across_variance_m2;
  std::uint32_t used_imu;
  std::uint32_t coloured;
};
static_assert(sizeof(HeadRow) == 216);

/// A state of the body, in the world frame.
struct StateRow {
  std::int64_t stamp_ns;
  PoseCells world_from_body;
  Triple velocity_m_s;
  TriangleCells covariance;
};
static_assert(sizeof(StateRow) == 256);

struct TrajectoryRow : StateRow {
  static constexpr Kind kKind{'T', 'R', 'A', 'J'};
};
/// For each row of TRAJ, the index of its recording in RECS. A map of one recording has none.
struct PoseSourceRow {
  static constexpr Kind kKind{'P', 'S', 'R', 'C'};
  std::uint32_t of_trajectory;
  std::uint32_t of_odometry;
};
struct OdometryRow : StateRow {
  static constexpr Kind kKind{'O', 'D', 'O', 'M'};
};

/// A loop closure.
struct ClosureRow {
  static constexpr Kind kKind{'C', 'L', 'O', 'S'};
  static constexpr std::int64_t kUnknown = INT64_MIN;
  std::int64_t stamp_ns;
  std::int64_t revisited_ns;
  double correction_m;
  std::uint32_t nodes;
  std::uint32_t source;  ///< As LoopClosure::Source.
};
static_assert(sizeof(ClosureRow) == 32);

/// What holds for the whole deformation graph. There is one.
struct GraphRow {
  static constexpr Kind kKind{'G', 'R', 'P', 'H'};
  double drift_scale;
  double closed_length_m;  ///< Of the loops that it was learnt from.
};
static_assert(sizeof(GraphRow) == 16);

/// A submap's node. Its id is its place in the table, and its axes are the map's.
struct SubmapRow {
  static constexpr Kind kKind{'S', 'U', 'B', 'M'};
  Triple centre;
  double radius_m;
  std::int32_t segment;
  std::uint32_t kept;  ///< Its own id, or that of the earlier submap which it was merged into.
};
static_assert(sizeof(SubmapRow) == 40);

/// See loops::GraphFactor.
struct FactorRow {
  static constexpr Kind kKind{'F', 'A', 'C', 'T'};
  std::uint32_t id;
  std::uint32_t kind;
  std::array<std::uint32_t, 2> submaps;
  std::array<PoseCells, 2> node_from_frame;
  double distance_m;
  TriangleCells covariance;
  double drift_rad2;
  double drift_m2;
};
static_assert(sizeof(FactorRow) == 320);

/// The rig saw one submap while it was at another.
struct ViewRow {
  static constexpr Kind kKind{'V', 'I', 'E', 'W'};
  std::uint32_t submap;
  std::uint32_t viewer;
};
static_assert(sizeof(ViewRow) == 8);

/// A trajectory anchor.
struct AnchorRow {
  static constexpr Kind kKind{'A', 'N', 'C', 'H'};
  std::int64_t stamp_ns;
  Triple position;
  std::uint32_t submap;
  std::uint32_t begins_segment;
};
static_assert(sizeof(AnchorRow) == 40);

/// One of the recordings that the map was made from.
struct RecordingRow {
  static constexpr Kind kKind{'R', 'E', 'C', 'S'};
  std::int64_t start_ns;
  std::int64_t first_ns;
  std::int64_t last_ns;
  std::uint64_t stamps_at_sweep_end;
  std::array<char, 256> name;  ///< Filled up with zeros.
};
static_assert(sizeof(RecordingRow) == 288);

/// Only in the checkpoint of a run: bytes that only the build that wrote them can read.
struct TapeRow {
  static constexpr Kind kKind{'T', 'A', 'P', 'E'};
  std::array<char, 8> bytes;
};

/// An edit that has been applied, in the order in which they were given.
struct EditRow {
  static constexpr Kind kKind{'E', 'D', 'I', 'T'};
  std::uint64_t kind;                     ///< As Edit::Kind.
  std::array<std::int64_t, 4> stamps_ns;  ///< From and to, of each span.
  double distance_m;
};
static_assert(sizeof(EditRow) == 48);

/// One number of an edit's lists, in order.
struct EditNumberRow {
  static constexpr Kind kKind{'E', 'N', 'U', 'M'};
  std::uint32_t edit;  ///< Its place among the rows of EditRow.
  std::uint32_t list;  ///< The place in lists_of().
  double value;

  template <typename Edit>
  static auto lists_of(Edit& one) {
    return std::array{&one.pose, &one.region.outline, &one.region.heights, &one.region.lasso,
                      &one.region.eye};
  }
};
static_assert(sizeof(EditNumberRow) == 16);

/// The expected error of the positions. There is one.
struct AccuracyRow {
  static constexpr Kind kKind{'A', 'C', 'C', 'U'};
  double trajectory_m;
  double local_m;  ///< See ErrorSources, as for the next.
  double roughness;
};
static_assert(sizeof(AccuracyRow) == 24);

/// The bytes of one document in CBOR, with zeros after it: see survey_tables.cpp.
struct GeoreferenceRow {
  static constexpr Kind kKind{'G', 'E', 'O', 'R'};
  std::array<std::uint8_t, 8> bytes;
};
struct SurveyRow : GeoreferenceRow {
  static constexpr Kind kKind{'S', 'U', 'R', 'V'};
};

/// A Fix, whose height is above the ellipsoid.
struct FixRow {
  static constexpr Kind kKind{'F', 'I', 'X', 'S'};
  std::int64_t stamp_ns;
  Triple place;  ///< Latitude, longitude and height. That is NaN if there is none.
  std::array<float, 2> sigmas_m;
  std::uint32_t receiver;  ///< Its place among those of SURV.
  std::uint16_t quality;
  std::uint16_t is_utc;
};
static_assert(sizeof(FixRow) == 48);

/// See ResultFinding. Texts are filled up with zeros.
struct FindingRow {
  static constexpr Kind kKind{'F', 'I', 'N', 'D'};
  std::uint64_t verdict;
  double from_s;  ///< Each is NaN if there is none.
  double to_s;
  std::array<char, 40> code;
  std::array<char, 256> advice;
  std::array<char, 1024> text;
};
static_assert(sizeof(FindingRow) == 1344);

/// A chunk holds one level of one submap, and its entry names both. The entry's bounds are those of
/// the means, or all zero.
struct SparseRow {
  static constexpr Kind kKind{'S', 'P', 'R', 'S'};
  FloatTriple mean;                 ///< From the submap's centre.
  std::array<float, 6> covariance;  ///< xx xy xz yy yz zz
  float weight;
  std::uint32_t count;
  FloatTriple beam_sum;
  FloatTriple facing;
  float first_seen_s;
  float last_seen_s;
  float longest_absence_s;
};
static_assert(sizeof(SparseRow) == 80);

/// A chunk holds those of one submap, at the entry's level. A submap need not have one.
struct KeypointRow {
  static constexpr Kind kKind{'K', 'E', 'Y', 'S'};
  PoseCells map_from_keypoint;
  std::array<float, 384> descriptor;
};
static_assert(sizeof(KeypointRow) == 1592);

/// A chunk holds one tile. Its entry has the level, the key, the bounds in the world frame, and at
/// level 0 the submap. A `Half` is the upper half of a float.
struct SurfelRow {
  static constexpr Kind kKind{'T', 'I', 'L', 'E'};
  static constexpr float kStepsPerEdge = 16384;
  static constexpr float kStepsPerUnit = 2047;
  using Half = std::uint16_t;

  std::uint32_t count;
  float intensity;
  float time_s;
  std::array<std::int16_t, 3> position;  ///< From the middle of the tile, in its kStepsPerEdge.
  std::array<std::int16_t, 3> normal;    ///< In kStepsPerUnit.
  Half radius_m;
  Half sigma_m;
  std::array<std::uint8_t, 3> rgb;
  // The rest lets fusion go on, and is zero above level 0. See dense::Surfel.
  std::array<std::int8_t, 3> view;  ///< In 127ths.
  Half weight;
  Half offset_m;
  Half colour_confidence;
  std::uint8_t range_m;
  std::uint8_t tilt_deg;
  std::uint8_t sparseness;
  std::uint8_t is_doubtful;  ///< At every level.
};
static_assert(sizeof(SurfelRow) == 44);

}  // namespace lissom::archive
