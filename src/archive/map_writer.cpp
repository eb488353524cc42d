#include "archive/map_writer.hpp"

#include <tbb/parallel_for.h>

#include "archive/graph_tables.hpp"
#include "archive/survey_tables.hpp"
#include "archive/tile_tree.hpp"
#include "common/memory.hpp"

namespace lissom::archive {
namespace {

/// So many submaps are compressed in parallel, which bounds the memory that saving takes.
constexpr SubmapId kSubmapsAtOnce = 16;
constexpr std::size_t kStatesAtOnce = 4096;

HeadRow head_of(const MapContents& contents, const DenseMap& dense_map) {
  const Calibration& calibration = contents.summary.calibration;
  const BeamSpread<float> noise = dense_map.model().noise.spread(0.0F, 1.0F);
  return {.origin_ns = contents.origin_ns,
          .world_from_map = cells_of(contents.world_from_map),
          .resolution_m = contents.summary.resolution_m,
          .tile_m = dense_map.tile_m(),
          .area_m2 = contents.summary.area_m2,
          .imu_from_lidar = cells_of(calibration.imu_from_lidar),
          .imu_lag_s = calibration.imu_lag_s,
          .gyro_bias_rad_s = cells_of(calibration.gyro_bias_rad_s),
          .accel_bias_m_s2 = cells_of(calibration.accel_bias_m_s2),
          .along_variance_m2 = noise.along_m2,
          .across_variance_m2 = noise.across_m2,
          .used_imu = contents.summary.used_imu ? 1U : 0U,
          .coloured = contents.summary.coloured ? 1U : 0U};
}

template <typename Row>
void write_states(const StateView& states, ChunkWriter& writer) {
  std::vector<Row> rows;
  for (const BodyState& state : states) {
    rows.push_back({{state.stamp_ns, cells_of(state.world_from_body), cells_of(state.velocity_m_s),
                     cells_of(state.covariance)}});
    if (rows.size() == kStatesAtOnce) writer.append_table(std::exchange(rows, {}));
  }
  writer.append_table(rows);
}

void write_sources(const MapContents& contents, ChunkWriter& writer) {
  if (contents.summary.recordings.size() < 2) return;
  std::vector<PoseSourceRow> rows(std::min(contents.trajectory.size(), contents.odometry.size()));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = {contents.trajectory[i].recording, contents.odometry[i].recording};
  }
  writer.append_table(rows);
}

void write_history(const MapContents& contents, ChunkWriter& writer) {
  std::vector<ClosureRow> closures;
  for (const LoopClosure& closure : contents.summary.loops) {
    closures.push_back({closure.stamp_ns, closure.revisited_ns.value_or(ClosureRow::kUnknown),
                        closure.correction_m, static_cast<std::uint32_t>(closure.nodes),
                        static_cast<std::uint32_t>(closure.source)});
  }
  std::vector<RecordingRow> recordings;
  for (const auto& [name, start_ns, first_ns, last_ns, at_end] : contents.summary.recordings) {
    RecordingRow& row =
        recordings.emplace_back(RecordingRow{start_ns, first_ns, last_ns, at_end ? 1U : 0U, {}});
    name.copy(row.name.data(), row.name.size());
  }
  std::vector<EditRow> edits;
  std::vector<EditNumberRow> numbers;
  for (const edits::StampedEdit& edit : contents.edits) {
    const auto lists = EditNumberRow::lists_of(edit);
    for (std::uint32_t list = 0; list < lists.size(); ++list) {
      for (const double value : *lists[list])
        numbers.push_back({static_cast<std::uint32_t>(edits.size()), list, value});
    }
    const auto& [first, second] = edit.spans;
    edits.push_back({static_cast<std::uint64_t>(edit.kind),
                     {first.from_ns, first.to_ns, second.from_ns, second.to_ns},
                     edit.distance_m});
  }
  writer.append_table(closures);
  writer.append_table(recordings);
  writer.append_table(edits);
  writer.append_table(numbers);
}

void write_judgement(const MapContents& contents, ChunkWriter& writer) {
  if (const std::optional<Accuracy>& accuracy = contents.summary.accuracy) {
    writer.append_table(std::vector{AccuracyRow{
        accuracy->trajectory_m, contents.error_sources.local_m, contents.error_sources.roughness}});
  }
  std::vector<FindingRow> rows;
  for (const auto& [code, text, advice, from_s, to_s, verdict] : contents.summary.findings) {
    FindingRow& row = rows.emplace_back(FindingRow{
        static_cast<std::uint64_t>(verdict), from_s.value_or(NAN), to_s.value_or(NAN), {}, {}, {}});
    code.copy(row.code.data(), row.code.size());
    advice.copy(row.advice.data(), row.advice.size());
    text.copy(row.text.data(), row.text.size());
  }
  writer.append_table(rows);
}

SparseRow sparse_row_of(const SparseSurfel& surfel, const Vector3& centre) {
  const Eigen::Matrix3f c = surfel.moments.covariance().cast<float>();
  return {.mean = cells_of(Vector3f((surfel.moments.mean() - centre).cast<float>())),
          .covariance = {c(0, 0), c(0, 1), c(0, 2), c(1, 1), c(1, 2), c(2, 2)},
          .weight = static_cast<float>(surfel.moments.weight()),
          .count = surfel.moments.count(),
          .beam_sum = cells_of(surfel.beam_sum),
          .facing = cells_of(surfel.facing),
          .first_seen_s = surfel.first_seen_s,
          .last_seen_s = surfel.last_seen_s,
          .longest_absence_s = surfel.longest_absence_s};
}

std::vector<Chunk> pack_submap(const loops::AtlasContents& atlas, SubmapId id) {
  std::vector<Chunk> chunks;
  for (int level = 0; level < SparseMap::kLevels; ++level) {
    std::vector<SparseRow> rows;
    Eigen::AlignedBox3d bounds;
    atlas.visit(id, level, [&](const SparseSurfel& surfel) {
      rows.push_back(sparse_row_of(surfel, atlas.graph[id].centre));
      bounds.extend(surfel.moments.mean());
    });
    if (rows.empty()) continue;
    Entry entry{.submap = id, .level = level};
    Eigen::Map<Vector6>(entry.bounds.data()) << bounds.min(), bounds.max();
    chunks.push_back(pack<SparseRow>(entry, rows));
  }
  if (chunks.empty() || !atlas.keypoints) return chunks;

  std::vector<KeypointRow> rows;
  for (const loops::Keypoint& keypoint : atlas.keypoints(id)) {
    KeypointRow& row = rows.emplace_back(KeypointRow{cells_of(keypoint.map_from_keypoint), {}});
    Eigen::Map<Eigen::Matrix<float, 384, 1>>(row.descriptor.data()) = keypoint.descriptor;
  }
  if (!rows.empty())
    chunks.push_back(pack<KeypointRow>({.submap = id, .level = atlas.keypoint_level}, rows));
  return chunks;
}

void write_submaps(const loops::AtlasContents& atlas, ChunkWriter& writer) {
  HeapTidier heap;
  for (SubmapId first = 0; first < atlas.graph.end(); first += kSubmapsAtOnce) {
    heap.tidy_if_grown();
    std::vector<std::vector<Chunk>> packed(std::min(kSubmapsAtOnce, atlas.graph.end() - first));
    tbb::parallel_for(SubmapId{0}, static_cast<SubmapId>(packed.size()),
                      [&](SubmapId i) { packed[i] = pack_submap(atlas, first + i); });
    for (const std::vector<Chunk>& chunks : packed) {
      for (const Chunk& chunk : chunks) writer.append(chunk);
    }
  }
}

}  // namespace

void write_all_but_tiles(const MapContents& contents, const DenseMap& dense_map,
                         ChunkWriter& writer) {
  writer.append_table(std::vector{head_of(contents, dense_map)});
  write_states<TrajectoryRow>(contents.trajectory, writer);
  write_states<OdometryRow>(contents.odometry, writer);
  write_sources(contents, writer);
  write_history(contents, writer);
  write_judgement(contents, writer);
  write_survey(contents.survey, contents.summary, writer);
  write_graph(contents.atlas, writer);
  write_submaps(contents.atlas, writer);
}

void write_map(const MapContents& contents, const DenseMap& dense_map, const ByteSink& sink) {
  ChunkWriter writer(sink);
  write_all_but_tiles(contents, dense_map, writer);
  write_tile_tree(dense_map, contents.world_from_map, writer);
  writer.finish();
}

}  // namespace lissom::archive
