#include "archive/saved_map.hpp"

#include <fstream>
#include <map>

#include "archive/format_1.hpp"
#include "archive/surfel_rows.hpp"
#include "archive/survey_tables.hpp"

namespace lissom {
namespace {

using archive::Entry;

constexpr int kMaxTileLevel = 31;

std::string text_in(std::span<const char> cells) {
  return {cells.begin(), std::ranges::find(cells, '\0')};
}

template <typename Row>
std::vector<BodyState> read_states(const archive::ChunkReader& reader,
                                   std::span<const MappedRecording> recordings,
                                   std::uint32_t archive::PoseSourceRow::*source) {
  std::vector<BodyState> states;
  for (const Row& row : reader.read_table<Row>()) {
    states.push_back({row.stamp_ns, archive::pose_of(row.world_from_body),
                      archive::vector_of(row.velocity_m_s),
                      archive::covariance_of(row.covariance)});
  }
  const auto sources = reader.read_table<archive::PoseSourceRow>();
  for (std::size_t i = 0; i < states.size(); ++i) {
    // A map of format 1 has only the stamps to go by.
    const auto nearest = std::ranges::min_element(recordings, {}, [&](const MappedRecording& one) {
      return std::max(one.seconds_at(one.first_ns) - one.seconds_at(states[i].stamp_ns),
                      one.seconds_at(states[i].stamp_ns) - one.seconds_at(one.last_ns));
    });
    states[i].recording = i < sources.size()
                              ? sources[i].*source
                              : static_cast<std::uint32_t>(nearest - recordings.begin());
    if (states[i].recording >= recordings.size())
      reader.refuse_as_damaged("a pose has no recording");
  }
  return states;
}

}  // namespace

struct SavedMap::Implementation {
  explicit Implementation(const std::filesystem::path& path)
      : file(archive::map_file_in(path)), reader(file) {
    read_summary();
    list_tiles();
  }

  void read_summary() {
    const auto heads = reader.read_table<archive::HeadRow>();
    if (heads.size() != 1 || !(heads[0].resolution_m > 0) || !(heads[0].tile_m > 0)) {
      reader.refuse_as_damaged("it does not describe its map");
    }
    const archive::HeadRow& head = heads[0];
    tile_m = head.tile_m;
    world_from_map = archive::pose_of(head.world_from_map);
    summary.format = static_cast<int>(reader.format());
    summary.resolution_m = head.resolution_m;
    summary.area_m2 = head.area_m2;
    summary.used_imu = head.used_imu != 0;
    summary.coloured = head.coloured != 0;
    summary.calibration = {archive::pose_of(head.imu_from_lidar), head.imu_lag_s,
                           archive::vector_of(head.gyro_bias_rad_s),
                           archive::vector_of(head.accel_bias_m_s2)};
    read_closures();
    origin_ns = head.origin_ns;
    read_recordings();
    read_judgement();
    archive::read_georeference(reader, summary);
  }

  void read_judgement() {
    for (const auto& row : reader.read_table<archive::AccuracyRow>())
      summary.accuracy = {row.trajectory_m};
    const auto time_of = [](double time_s) {
      return std::isfinite(time_s) ? std::optional(time_s) : std::nullopt;
    };
    for (const archive::FindingRow& row : reader.read_table<archive::FindingRow>()) {
      if (row.verdict > static_cast<std::uint64_t>(Verdict::kBad))
        reader.refuse_as_damaged("a finding makes no sense");
      summary.findings.push_back({text_in(row.code), text_in(row.text), text_in(row.advice),
                                  time_of(row.from_s), time_of(row.to_s),
                                  static_cast<Verdict>(row.verdict)});
    }
  }

  void read_closures() {
    using archive::ClosureRow;
    for (const ClosureRow& row : reader.format() == 1 ? archive::format_1::read_closures(reader)
                                                      : reader.read_table<ClosureRow>()) {
      if (row.source > static_cast<std::uint32_t>(LoopClosure::Source::kEdit)) {
        reader.refuse_as_damaged("a loop closure makes no sense");
      }
      LoopClosure& closure = summary.loops.emplace_back(LoopClosure{
          row.stamp_ns, static_cast<LoopClosure::Source>(row.source), row.correction_m, row.nodes});
      if (row.revisited_ns != ClosureRow::kUnknown) closure.revisited_ns = row.revisited_ns;
    }
  }

  void read_recordings() {
    if (reader.format() == 1)
      summary.recordings = archive::format_1::read_recordings(reader, origin_ns);
    for (const archive::RecordingRow& row : reader.read_table<archive::RecordingRow>()) {
      summary.recordings.push_back({text_in(row.name), row.start_ns, row.first_ns, row.last_ns,
                                    row.stamps_at_sweep_end != 0});
    }
    if (summary.recordings.empty()) reader.refuse_as_damaged("it holds no place");
  }

  void list_tiles() {
    for (const Entry& entry : reader.index()) {
      if (entry.kind == archive::SurfelRow::kKind) entries.push_back(&entry);
    }
    std::ranges::stable_sort(entries, std::greater{}, &Entry::level);
    std::map<std::array<int, 4>, std::size_t> places;
    for (const Entry* entry : entries) {
      const auto [x, y, z] = entry->key;
      const int level = entry->level;
      const Eigen::AlignedBox3d bounds(Vector3(entry->bounds.data()), Vector3(&entry->bounds[3]));
      if (level < 0 || level > kMaxTileLevel || !bounds.sizes().allFinite() || bounds.isEmpty()) {
        reader.refuse_as_damaged("a tile lies nowhere");
      }
      if (const auto parent = places.find({level + 1, x >> 1, y >> 1, z >> 1});
          parent != places.end()) {
        tiles[parent->second].children.push_back(tiles.size());
      }
      if (level > 0) places[{level, x, y, z}] = tiles.size();
      if (level == 0) summary.surfels += entry->rows;
      tiles.push_back({level, entry->rows, bounds, {}});
    }
  }

  std::filesystem::path file;
  archive::ChunkReader reader;
  SavedMapSummary summary;
  double tile_m = 0;
  std::int64_t origin_ns = 0;
  Pose world_from_map;
  std::vector<SavedTile> tiles;
  std::vector<const Entry*> entries;  ///< Of each tile.
};

SavedMap::SavedMap(const std::filesystem::path& path)
    : implementation_(std::make_unique<Implementation>(path)) {}

SavedMap::~SavedMap() = default;

const SavedMapSummary& SavedMap::summary() const {
  return implementation_->summary;
}

std::vector<BodyState> SavedMap::trajectory() const {
  return read_states<archive::TrajectoryRow>(implementation_->reader, summary().recordings,
                                             &archive::PoseSourceRow::of_trajectory);
}

std::vector<BodyState> SavedMap::odometry() const {
  return read_states<archive::OdometryRow>(implementation_->reader, summary().recordings,
                                           &archive::PoseSourceRow::of_odometry);
}

const std::vector<SavedTile>& SavedMap::tiles() const {
  return implementation_->tiles;
}

std::vector<DenseSurfel> SavedMap::read_tile(std::size_t index) const {
  const Implementation& self = *implementation_;
  const Entry& entry = *self.entries.at(index);
  const archive::TileCoder coder(entry, self.tile_m);
  const Matrix3 rotation = self.world_from_map.rotation.toRotationMatrix();
  const Eigen::Matrix3f normal_rotation = rotation.cast<float>();
  const std::vector<archive::SurfelRow> rows = self.reader.read<archive::SurfelRow>(entry);
  std::vector<DenseSurfel> surfels;
  surfels.reserve(rows.size());
  for (const archive::SurfelRow& row : rows) {
    DenseSurfel& surfel = surfels.emplace_back(coder.surfel_of(row));
    surfel.position = rotation * surfel.position + self.world_from_map.translation;
    surfel.normal = normal_rotation * surfel.normal;
  }
  return surfels;
}

const std::filesystem::path& SavedMap::path() const {
  return implementation_->file;
}

std::int64_t SavedMap::origin_ns() const {
  return implementation_->origin_ns;
}

void SavedMap::visit_surfels(const std::function<void(std::span<const DenseSurfel>)>& visit) const {
  for (std::size_t i = 0; i < tiles().size(); ++i) {
    if (tiles()[i].level == 0) visit(read_tile(i));
  }
}

void SavedMap::verify() const {
  const archive::ChunkReader& reader = implementation_->reader;
  for (const Entry& entry : reader.index()) std::ignore = reader.unpack(entry);
}

bool is_saved_map(const std::filesystem::path& file) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(file, ignored)) return false;
  std::array<char, archive::kMagic.size()> magic{};
  std::ifstream(file, std::ios::binary).read(magic.data(), magic.size());
  return magic == archive::kMagic || file.extension() == ".lissom";
}

}  // namespace lissom
