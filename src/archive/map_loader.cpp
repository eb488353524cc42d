#include "archive/map_loader.hpp"

#include <algorithm>

#include "archive/graph_tables.hpp"
#include "archive/surfel_rows.hpp"
#include "edits/region.hpp"
#include "map/dense/model.hpp"

namespace lissom::archive {
namespace {

using SharedReader = std::shared_ptr<const ChunkReader>;

/// What an earlier recording saw counts as seen this long before, whatever its clock said.
constexpr float kLongAgoS = -3600;

std::vector<edits::StampedEdit> edits_in(const ChunkReader& reader) {
  std::vector<edits::StampedEdit> all;
  for (const auto& [kind, stamps_ns, distance_m] : reader.read_table<EditRow>()) {
    if (kind > static_cast<std::uint64_t>(Edit::Kind::kErase) ||
        kind == static_cast<std::uint64_t>(Edit::Kind::kPin) || !std::isfinite(distance_m)) {
      reader.refuse_as_damaged("an edit makes no sense");
    }
    all.push_back({static_cast<Edit::Kind>(kind),
                   {{{stamps_ns[0], stamps_ns[1]}, {stamps_ns[2], stamps_ns[3]}}},
                   distance_m});
  }
  for (const auto& [edit, list, value] : reader.read_table<EditNumberRow>()) {
    if (edit >= all.size() || list >= EditNumberRow::lists_of(all[edit]).size())
      reader.refuse_as_damaged("an edit makes no sense");
    EditNumberRow::lists_of(all[edit])[list]->push_back(value);
  }
  for (const edits::StampedEdit& edit : all) {
    if (!edits::is_well_formed(edit.region, edit.pose))
      reader.refuse_as_damaged("an edit makes no sense");
  }
  return all;
}

/// The sparse surfels of one submap, read from the file at each visit.
class OnDiskSurfels final : public loops::InactiveSurfels {
 public:
  OnDiskSurfels(SharedReader reader, SubmapId id, Vector3 centre, bool keeps_times)
      : reader_(std::move(reader)),
        id_(id),
        centre_(std::move(centre)),
        keeps_times_(keeps_times) {}

  [[nodiscard]] std::size_t count(int level) const override {
    return entries[level] == nullptr ? 0 : entries[level]->rows;
  }

  void visit(int level, const loops::SurfelVisitor& visitor) const override {
    if (entries[level] == nullptr) return;
    for (const SparseRow& row : reader_->read<SparseRow>(*entries[level])) {
      const auto& c = row.covariance;
      Matrix3 covariance;
      covariance << c[0], c[1], c[2], c[1], c[3], c[4], c[2], c[4], c[5];
      const Vector3 mean = centre_ + Vector3f(row.mean.data()).cast<double>();
      if (!is_valid_position(mean) || !covariance.allFinite() || !(row.weight > 0) ||
          row.count == 0) {
        reader_->refuse_as_damaged("a surfel lies nowhere");
      }
      visitor({.moments = {mean, covariance, row.weight, row.count},
               .beam_sum = Vector3f(row.beam_sum.data()),
               .facing = Vector3f(row.facing.data()),
               .first_seen_s = keeps_times_ ? row.first_seen_s : kLongAgoS,
               .last_seen_s = keeps_times_ ? row.last_seen_s : kLongAgoS,
               .longest_absence_s = row.longest_absence_s,
               .submap = id_});
    }
  }

  [[nodiscard]] Eigen::AlignedBox3d bounds() const {
    Eigen::AlignedBox3d all;
    for (int level = 0; level < SparseMap::kLevels; ++level) {
      if (entries[level] == nullptr) continue;
      const Eigen::Map<const Vector6> corners(entries[level]->bounds.data());
      if (corners.isZero(0)) {
        visit(level, [&](const SparseSurfel& surfel) { all.extend(surfel.moments.mean()); });
      } else {
        all.extend(Vector3(corners.head<3>())).extend(Vector3(corners.tail<3>()));
      }
    }
    return all;
  }

  std::array<const Entry*, SparseMap::kLevels> entries{};

 private:
  SharedReader reader_;
  SubmapId id_;
  Vector3 centre_;
  bool keeps_times_;
};

/// Reads and validates a saved map's graph, and indexes its surfels, keypoints and tiles.
class Loader {
 public:
  Loader(const std::filesystem::path& path, SubmapId first_id, bool keeps_times)
      : reader_(std::make_shared<const ChunkReader>(map_file_in(path))),
        first_id_(first_id),
        keeps_times_(keeps_times) {}

  OpenedMap load() {
    const std::vector<HeadRow> heads = reader_->read_table<HeadRow>();
    if (heads.size() != 1 || !(heads[0].resolution_m > 0) || !(heads[0].along_variance_m2 > 0) ||
        !(heads[0].across_variance_m2 > 0)) {
      reader_->refuse_as_damaged("it does not describe its map");
    }
    const HeadRow& head = heads[0];
    map_.origin_ns = head.origin_ns;
    map_.world_from_map = pose_of(head.world_from_map);
    map_.noise = BeamNoise({head.along_variance_m2, head.across_variance_m2});
    map_.atlas = read_graph(*reader_, head.origin_ns);
    add_submaps();
    map_.edits = edits_in(*reader_);
    for (const AccuracyRow& row : reader_->read_table<AccuracyRow>())
      map_.error_sources = {row.local_m, row.roughness};
    for (const Entry& entry : reader_->index()) {
      if (entry.kind == SparseRow::kKind) {
        surfels_[checked(entry.submap)]->entries[level_of(entry)] = &entry;
      } else if (entry.kind == KeypointRow::kKind) {
        index_keypoints(entry);
      } else if (entry.kind == SurfelRow::kKind && entry.level == 0) {
        index_tile(entry, head);
      }
    }
    for (std::size_t i = 0; i < surfels_.size(); ++i) {
      map_.atlas.submaps[i].bounds = surfels_[i]->bounds();
    }
    return std::move(map_);
  }

 private:
  [[nodiscard]] std::uint32_t checked(std::uint32_t submap) const {
    if (submap >= map_.atlas.submaps.size()) reader_->refuse_as_damaged("a region is missing");
    return submap;
  }
  [[nodiscard]] int level_of(const Entry& entry) const {
    if (entry.level < 0 || entry.level >= SparseMap::kLevels) {
      reader_->refuse_as_damaged("a region has a level that there is not");
    }
    return entry.level;
  }
  /// The new id of the submap that stands for this one.
  [[nodiscard]] SubmapId id_of(std::uint32_t submap) const {
    return first_id_ + map_.atlas.graph.resolve(checked(submap));
  }

  void add_submaps() {
    const loops::DeformationGraph& graph = map_.atlas.graph;
    for (SubmapId id = 0; id < graph.end(); ++id) {
      surfels_.push_back(
          std::make_shared<OnDiskSurfels>(reader_, first_id_ + id, graph[id].centre, keeps_times_));
      map_.atlas.submaps.push_back({surfels_.back(), {}, 0, {}});
    }
  }

  void index_keypoints(const Entry& entry) {
    loops::SavedSubmap& submap = map_.atlas.submaps[checked(entry.submap)];
    submap.keypoint_level = level_of(entry);
    submap.read_keypoints = [reader = reader_, &entry] {
      std::vector<loops::Keypoint> keypoints;
      keypoints.reserve(entry.rows);
      for (const KeypointRow& row : reader->read<KeypointRow>(entry)) {
        keypoints.push_back(
            {pose_of(row.map_from_keypoint), loops::Keypoint::Descriptor(row.descriptor.data())});
      }
      return keypoints;
    };
  }

  void index_tile(const Entry& entry, const HeadRow& head) {
    const auto read = [reader = reader_, &entry, tile_m = head.tile_m] {
      const TileCoder coder(entry, tile_m);
      dense::Layer layer;
      layer.reserve(entry.rows);
      for (const SurfelRow& row : reader->read<SurfelRow>(entry)) {
        const dense::Surfel& surfel = layer.emplace_back(coder.state_of(row));
        if (!(surfel.weight > 0) || !(std::abs(surfel.offset_m) < tile_m)) {
          reader->refuse_as_damaged("a surfel lies nowhere");
        }
      }
      return layer;
    };
    map_.tiles.push_back({.submap = id_of(entry.submap),
                          .origin = TileCoder(entry, head.tile_m).origin(),
                          .size = entry.rows,
                          .resolution_m = static_cast<float>(head.resolution_m),
                          .unit_m2 = head.along_variance_m2,
                          .read = read});
  }

  SharedReader reader_;
  SubmapId first_id_;
  bool keeps_times_;
  OpenedMap map_;
  std::vector<std::shared_ptr<OnDiskSurfels>> surfels_;
};

}  // namespace

std::vector<edits::StampedEdit> read_edits(const std::filesystem::path& path) {
  return edits_in(ChunkReader(map_file_in(path)));
}

OpenedMap open_map(const std::filesystem::path& path, SubmapId first_id) {
  return Loader(path, first_id, false).load();
}

OpenedMap open_checkpoint(const std::filesystem::path& path) {
  return Loader(path, 0, true).load();
}

}  // namespace lissom::archive
