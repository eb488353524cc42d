#include "export/mesh/contouring.hpp"

#include <bit>
#include <cstring>
#include <utility>

#include "geometry/lanes.hpp"

namespace lissom::exports {
namespace {

// Lengths are in voxels.

constexpr float kContourHeight = 0.52F;
/// An edge that crosses the contour ends below this height, but for noise. Behind a disc, it claims
/// the nodes that another surface would otherwise reach through it.
constexpr float kHighestNode = kContourHeight + 1.2F;
constexpr float kLowestNode = -1.2F;
/// A disc vouches for a surface so far beyond its rim, which takes the contour round an edge.
constexpr float kBeyondRim = 0.55F;
constexpr float kWidestRadius = 2;
/// The other end of an edge may be so much further from a disc.
constexpr float kNodeMargin = 0.55F;

/// Height counts less than the distance beside a disc. So round a convex edge the face that a node
/// is further in front of wins, and in a concave one the nearer. Of a sheet's two faces, the front.
Floats cost_of(Floats height, Floats squared_distance) {
  constexpr float kOfHeight = 0.5F;
  constexpr float kOfDepth = 0.5F;
  return squared_distance - (1 - kOfHeight) * height * height +
         kOfDepth * (height < 0 ? -height : 0);
}

Eigen::Array3i corner_at(int corner) {
  return {corner % 2, corner / 2 % 2, corner / 4};
}

/// The point nearest to some planes. Along what they leave open, it stays at the mean of the
/// points.
class PlaneFit {
 public:
  void add_plane(const Vector3f& normal, const Vector3f& through) {
    squares_ += normal * normal.transpose();
    sums_ += normal.dot(through) * normal;
  }
  void add_point(const Vector3f& point) {
    points_ += point;
    ++count_;
  }

  [[nodiscard]] Vector3f solve() const {
    /// Iterated Tikhonov regularisation: planes that differ by some degrees make no edge.
    constexpr float kDamping = 0.04F;
    constexpr int kRounds = 3;
    constexpr float kFurthest = 1.5F;
    const Vector3f mean = points_ / count_;
    const Eigen::Matrix3f inverse =
        (squares_ + kDamping * squares_.trace() * Eigen::Matrix3f::Identity()).inverse();
    Vector3f point = mean;
    for (int round = 0; round < kRounds; ++round) point += inverse * (sums_ - squares_ * point);
    return (point - mean).norm() < kFurthest ? point : mean;
  }

 private:
  Eigen::Matrix3f squares_ = Eigen::Matrix3f::Zero();
  Vector3f sums_ = Vector3f::Zero();
  Vector3f points_ = Vector3f::Zero();
  float count_ = 0;
};

}  // namespace

bool Contouring::Sample::is_outside() const {
  return height > kContourHeight;
}

bool Contouring::Sample::is_back_of(const Sample& other) const {
  constexpr float kOpposedCosine = -0.7F;
  return disc->normal.dot(other.disc->normal) < kOpposedCosine;
}

void Contouring::begin(const Cell& cube) {
  for (int axis = 0; axis < 3; ++axis) first_[axis] = kCubeVoxels * cube[axis];
  // Four nodes are written at once, also at the very end.
  costs_.resize(std::size_t{kSide} * kSide * kSide + 3, HUGE_VALF);
  nearest_.resize(costs_.size());
  rows_.resize(std::size_t{kSide} * kSide);
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    const auto [first, last] = std::exchange(rows_[row], {});
    if (first <= last) std::fill_n(&costs_[kSide * row + 1 + first], last - first + 1, HUGE_VALF);
  }
  discs_.clear();
  vertices_.clear();
}

[[gnu::flatten]] void Contouring::add(const DenseSurfel& surfel, const Rgb& rgb) {
  const Eigen::Array3d scaled = surfel.position / voxel_m_;
  const Eigen::Array3d voxel =
      scaled.floor() - Eigen::Array<std::int64_t, 3, 1>(first_.data()).cast<double>();
  if (!(voxel >= -kHaloVoxels && voxel < kCubeVoxels + kHaloVoxels).all()) return;
  const Disc disc{voxel.cast<int>(), (scaled - scaled.floor()).cast<float>(), surfel.normal,
                  std::min(kWidestRadius, static_cast<float>(surfel.radius_m / voxel_m_)), rgb};
  const float beside = disc.radius + kBeyondRim + kNodeMargin;
  const Eigen::Array3f middle = disc.offset + (kHighestNode + kLowestNode) / 2 * disc.normal;
  const Eigen::Array3f extent = (kHighestNode - kLowestNode) / 2 * disc.normal.array().abs() +
                                beside * (1 - disc.normal.array().square()).max(0).sqrt();
  const Index low = (middle - extent).ceil().cast<int>().max(-1 - disc.voxel);
  const Index high = (middle + extent).floor().cast<int>().min(kCubeVoxels - disc.voxel);
  const auto number = static_cast<std::int32_t>(discs_.size());
  discs_.push_back(disc);
  for (int z = low.z(); z <= high.z() && low.x() <= high.x(); ++z) {
    for (int y = low.y(); y <= high.y(); ++y) {
      const int place = place_of(disc.voxel + Index(0, y, z));
      Touched& row = rows_[disc.voxel.y() + y + 1 + kSide * (disc.voxel.z() + z + 1)];
      row = {std::min(row.first, disc.voxel.x() + low.x()),
             std::max(row.last, disc.voxel.x() + high.x())};
      const Eigen::Vector2f across = Eigen::Vector2i(y, z).cast<float>() - disc.offset.tail<2>();
      for (int x = low.x(); x <= high.x(); x += 4) {
        const Floats xs = static_cast<float>(x) + Floats{0, 1, 2, 3};
        const Floats along = xs - disc.offset.x();
        const Floats height = disc.normal.x() * along + disc.normal.tail<2>().dot(across);
        const Floats squared = along * along + across.squaredNorm();
        const Floats cost = cost_of(height, squared);
        Floats costs{};
        Integers nearest{};
        std::memcpy(&costs, &costs_[place + x], sizeof costs);
        std::memcpy(&nearest, &nearest_[place + x], sizeof nearest);
        const auto wins = (cost < costs) & (height > kLowestNode) & (height < kHighestNode) &
                          (squared - height * height < beside * beside) &
                          (xs <= static_cast<float>(high.x()));
        costs = wins ? cost : costs;
        nearest = wins ? number : nearest;
        std::memcpy(&costs_[place + x], &costs, sizeof costs);
        std::memcpy(&nearest_[place + x], &nearest, sizeof nearest);
      }
    }
  }
}

[[gnu::flatten]] inline Contouring::Sample Contouring::sample_at(const Index& node) const {
  if (costs_[place_of(node)] == HUGE_VALF) return {nullptr, Vector3f::Zero(), 0};
  const Disc& disc = discs_[nearest_[place_of(node)]];
  const Vector3f from_disc = (node - disc.voxel).cast<float>().matrix() - disc.offset;
  return {&disc, from_disc, disc.normal.dot(from_disc)};
}

/// Not where the distance leaps, as behind a wall, and not beyond what was seen.
bool Contouring::is_crossed(const Sample& outer, const Sample& inner, const Index& outward) {
  constexpr float kSteepest = 1.6F;
  constexpr float kMostFall = -0.85F;
  if (outer.disc == nullptr || inner.disc == nullptr || !outer.is_outside() || inner.is_outside())
    return false;
  const auto is_seen = [](const Sample& one) {
    const float reach = one.disc->radius + kBeyondRim;
    return one.from_disc.squaredNorm() - one.height * one.height < reach * reach;
  };
  const auto rises = [&](const Sample& one) {
    return one.disc->normal.dot(outward.cast<float>().matrix()) > kMostFall;
  };
  return outer.height - inner.height < kSteepest && (is_seen(outer) || is_seen(inner)) &&
         rises(outer) && (rises(inner) || inner.is_back_of(outer));
}

unsigned Contouring::group_of(const std::array<Sample, 8>& samples, int outer_corner) {
  // The far corners of a voxel may lie beyond what the discs reach.
  unsigned outside = 0;
  for (unsigned corner = 0; corner < 8; ++corner) {
    if (!samples[corner].is_outside()) continue;
    outside |= 1U << corner;
    for (unsigned axis = 0; axis < 3; ++axis) {
      const unsigned other = corner ^ 1U << axis;
      const float rise = samples[corner].disc->normal[axis] * (other > corner ? 1.0F : -1.0F);
      if (samples[other].disc == nullptr && samples[corner].height + rise > kContourHeight)
        outside |= 1U << other;
    }
  }
  unsigned group = 1U << static_cast<unsigned>(outer_corner);
  for (unsigned before = 0; before != group;) {
    before = group;
    for (unsigned corner = 0; corner < 8; ++corner) {
      const unsigned beside = 1U << (corner ^ 1U) | 1U << (corner ^ 2U) | 1U << (corner ^ 4U);
      if ((group & beside) != 0) group |= outside & 1U << corner;
    }
  }
  return group;
}

/// A voxel has a vertex for each group of its corners that lie outside and hang together.
[[gnu::flatten]] std::uint32_t Contouring::vertex_in(const Index& voxel, int outer_corner) {
  const auto key_for = [&](int corner) {
    return 8 * static_cast<VoxelKey>(place_of(voxel)) + corner;
  };
  if (const auto known = vertices_.find(key_for(outer_corner)); known != vertices_.end())
    return known->second;
  std::array<Sample, 8> samples;
  for (int corner = 0; corner < 8; ++corner) samples[corner] = sample_at(voxel + corner_at(corner));
  const unsigned group = group_of(samples, outer_corner);
  const auto number = static_cast<std::uint32_t>(mesh_.vertices.size());
  PlaneFit fit;
  Eigen::Array4f colour = Eigen::Array4f::Zero();
  for (int corner = 0; corner < 8; ++corner) {
    if ((group >> static_cast<unsigned>(corner) & 1U) == 0) continue;
    vertices_[key_for(corner)] = number;
    for (const unsigned axis : {1U, 2U, 4U}) {
      const auto other = static_cast<int>(static_cast<unsigned>(corner) ^ axis);
      const Sample& outer = samples[corner];
      const Sample& inner = samples[other];
      if (!is_crossed(outer, inner, corner_at(corner) - corner_at(other))) continue;
      const float share = (outer.height - kContourHeight) / (outer.height - inner.height);
      const Vector3f crossing =
          (1 - share) * corner_at(corner).cast<float>() + share * corner_at(other).cast<float>();
      const auto& [nearer, at] = share < 0.5F || inner.is_back_of(outer) ? std::tie(outer, corner)
                                                                         : std::tie(inner, other);
      const Disc& disc = *nearer.disc;
      const Vector3f middle = corner_at(at).cast<float>().matrix() - nearer.from_disc;
      // On the disc, and no further from its middle than its rim.
      Vector3f along = crossing - middle - disc.normal.dot(crossing - middle) * disc.normal;
      along *= std::min(1.0F, disc.radius / (along.norm() + 1e-6F));
      fit.add_plane(disc.normal, middle);
      fit.add_point(middle + along);
      colour += Eigen::Array4f(disc.rgb[0], disc.rgb[1], disc.rgb[2], 1);
    }
  }
  // Several voxels may find the very same point, and readers would weld those.
  constexpr float kApart = 0.002F;
  const Vector3f place =
      (1 - kApart) * fit.solve() +
      kApart / 3 * (corner_at(std::countr_zero(group)) + 1).cast<float>().matrix();
  Mesh::Vertex& vertex =
      mesh_.vertices.emplace_back(Mesh::Vertex{voxel.cast<float>().matrix() + place});
  for (int i = 0; i < 3; ++i) {
    vertex.rgb[i] = static_cast<std::uint8_t>(std::lround(colour[i] / colour[3]));
    vertex.voxel[i] = static_cast<std::int16_t>(voxel[i]);
  }
  if ((voxel == -1 || voxel == kCubeVoxels - 1).any())
    vertex.corner = static_cast<std::int8_t>(std::countr_zero(group));
  return number;
}

void Contouring::add_quad(const Index& node, int axis, bool faces_ahead) {
  const int second = (axis + 1) % 3;
  const int third = (axis + 2) % 3;
  std::array<std::uint32_t, 4> quad{};
  for (int i = 0; i < 4; ++i) {
    Index corner = Index::Zero();
    corner[second] = i == 0 || i == 3 ? 1 : 0;
    corner[third] = i < 2 ? 1 : 0;
    const Index voxel = node - corner;
    corner[axis] = faces_ahead ? 1 : 0;
    quad[faces_ahead ? i : 3 - i] = vertex_in(voxel, corner.x() + 2 * corner.y() + 4 * corner.z());
  }
  // The diagonal along an edge of the surface is the one whose middle lies on it.
  const Index outer = node + (faces_ahead ? 1 : 0) * Eigen::Vector3i::Unit(axis).array();
  const Sample sample = sample_at(outer);
  const auto at = [&](int i) -> const Vector3f& { return mesh_.vertices[quad[i % 4]].position; };
  const auto fit_of = [&](int first) {
    const auto facing = [&](int i) {
      return (at(i + 1) - at(i)).cross(at(i + 2) - at(i)).normalized().dot(sample.disc->normal);
    };
    const auto [worse, better] = std::minmax({facing(first), facing(first + 2)});
    return worse < 0 ? worse : better;
  };
  const int first = fit_of(0) >= fit_of(1) ? 0 : 1;
  mesh_.triangles.push_back({quad[first], quad[first + 1], quad[first + 2]});
  mesh_.triangles.push_back({quad[first], quad[first + 2], quad[(first + 3) % 4]});
}

void Contouring::add_quads_from(const Index& node) {
  const Sample own = sample_at(node);
  for (int axis = 0; axis < 3 && own.disc != nullptr; ++axis) {
    const Index step = Eigen::Vector3i::Unit(axis);
    const Sample next = sample_at(node + step);
    if (own.is_outside() ? is_crossed(own, next, -step) : is_crossed(next, own, step))
      add_quad(node, axis, next.is_outside());
  }
}

Mesh Contouring::finish() {
  for (int z = 0; z < kCubeVoxels; ++z) {
    for (int y = 0; y < kCubeVoxels; ++y) {
      const auto [first, last] = rows_[y + 1 + kSide * (z + 1)];
      for (int x = std::max(first, 0); x <= std::min(last, kCubeVoxels - 1); ++x)
        add_quads_from({x, y, z});
    }
  }
  return std::exchange(mesh_, {});
}

}  // namespace lissom::exports
