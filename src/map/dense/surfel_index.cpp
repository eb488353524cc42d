#include "map/dense/surfel_index.hpp"

#include "map/dense/model.hpp"

namespace lissom::dense {
namespace {

// A flat surface leaves about 16 surfels in a cell, and a probe meets about four such cells.
constexpr int kCellSpacings = 4;
constexpr int kHaloCells = kHaloSpacings / kCellSpacings;
constexpr int kCellsPerEdge = kTileSpacings / kCellSpacings + 2 * kHaloCells;

// Where the empty lanes of a packet are, and the distance of a surfel that does not count.
constexpr float kFarM = 1e9F;

std::uint32_t cell_number(int x, int y, int z) {
  return static_cast<std::uint32_t>((z * kCellsPerEdge + y) * kCellsPerEdge + x);
}

}  // namespace

void SurfelIndex::reset(float resolution_m) {
  cells_per_m_ = 1 / (kCellSpacings * resolution_m);
  first_packet_.resize(cell_number(0, 0, kCellsPerEdge));
  for (const Packet& packet : packets_) first_packet_[packet.cell] = 0;
  // Packet zero stands for none. It counts as full, so that an empty cell starts a new one.
  packets_.assign(1, {.groups = {}, .next = 0, .size = kPacketSize, .cell = 0});
}

inline Eigen::Array3i SurfelIndex::cell_of(const Vector3f& position) const {
  const Eigen::Array4f padded(position.x(), position.y(), position.z(), 0);
  const Eigen::Array4f cells = (padded * cells_per_m_ + kHaloCells).max(0).min(kCellsPerEdge - 1);
  return cells.cast<int>().eval().head<3>();
}

void SurfelIndex::insert(Id id, const Vector3f& position, const Vector3f& normal) {
  const Eigen::Array3i at = cell_of(position);
  const std::uint32_t cell = cell_number(at.x(), at.y(), at.z());
  std::uint32_t& first = first_packet_[cell];
  if (packets_[first].size == kPacketSize) {
    Packet& added = packets_.emplace_back();
    for (Group& group : added.groups) group.x += kFarM;
    added.next = first;
    added.cell = cell;
    first = static_cast<std::uint32_t>(packets_.size() - 1);
  }
  Packet& packet = packets_[first];
  Group& group = packet.groups[packet.size / kLanes];
  const std::uint32_t lane = packet.size++ % kLanes;
  group.x[lane] = position.x();
  group.y[lane] = position.y();
  group.z[lane] = position.z();
  group.normal_x[lane] = normal.x();
  group.normal_y[lane] = normal.y();
  group.normal_z[lane] = normal.z();
  group.id[lane] = static_cast<std::int32_t>(id);
}

template <typename Visitor>
void SurfelIndex::visit_box(const Vector3f& centre, const Vector3f& reach, Visitor visitor) const {
  const Eigen::Array3i low = cell_of(centre - reach);
  const Eigen::Array3i high = cell_of(centre + reach);
  for (int z = low.z(); z <= high.z(); ++z) {
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int x = low.x(); x <= high.x(); ++x) {
        for (auto i = first_packet_[cell_number(x, y, z)]; i != 0; i = packets_[i].next) {
          for (const Group& group : packets_[i].groups) visitor(group);
        }
      }
    }
  }
}

std::optional<SurfelIndex::Id> SurfelIndex::nearest(const Probe& probe) const {
  const Vector3f& centre = probe.centre;
  const Vector3f& axis = probe.axis;
  const float radius_m2 = squared(probe.radius_m);
  const float stretch_m2 = squared(probe.half_length_m) - radius_m2;
  const float discount = stretch_m2 / squared(probe.half_length_m);
  const Vector3f reach = (radius_m2 + stretch_m2 * axis.array().square()).sqrt();

  Floats least = Floats{} + kFarM;
  Integers best{};
  visit_box(centre, reach, [&](const Group& group) {
    const Floats x = group.x - centre.x();
    const Floats y = group.y - centre.y();
    const Floats z = group.z - centre.z();
    const Floats along = x * axis.x() + y * axis.y() + z * axis.z();
    const Floats distance = x * x + y * y + z * z - discount * along * along;
    const Floats facing =
        group.normal_x * axis.x() + group.normal_y * axis.y() + group.normal_z * axis.z();
    const Integers nearer = (distance < least) & (facing > 0);
    least = nearer ? distance : least;
    best = nearer ? group.id : best;
  });
  int lane = 0;
  for (int other = 1; other < kLanes; ++other) lane = least[other] < least[lane] ? other : lane;
  if (least[lane] == kFarM) return std::nullopt;
  return static_cast<Id>(best[lane]);
}

std::span<const SurfelIndex::Id> SurfelIndex::within(const Vector3f& centre, float radius_m) {
  if (found_.size() < packets_.size() * kPacketSize) found_.resize(packets_.size() * kPacketSize);
  Id* end = found_.data();
  visit_box(centre, Vector3f::Constant(radius_m), [&](const Group& group) {
    const Floats x = group.x - centre.x();
    const Floats y = group.y - centre.y();
    const Floats z = group.z - centre.z();
    const Integers inside = x * x + y * y + z * z < squared(radius_m);  // −1 where true.
    for (int lane = 0; lane < kLanes; ++lane) {
      *end = static_cast<Id>(group.id[lane]);
      end -= inside[lane];
    }
  });
  return {found_.data(), end};
}

}  // namespace lissom::dense
