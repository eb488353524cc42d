#include "export/mesh/simplification.hpp"

#include <algorithm>
#include <numeric>

namespace lissom::exports {
namespace {

// Lengths are in voxels.

/// A rim is known no better than the surfels' spacing.
constexpr float kRimTolerance = 0.3F;
/// Out of 255.
constexpr float kColourTolerance = 9;
constexpr float kLongestEdge = 40;
/// Twice the area over the longest side's square. Less is a sliver, which has no normal to trust.
constexpr float kSliver = 0.02F;
constexpr float kMostTurnCosine = 0.5F;

/// The sum of squared distances from weighted planes (Garland and Heckbert, SIGGRAPH 1997).
struct Quadric {
  Eigen::Matrix4d sums = Eigen::Matrix4d::Zero();
  double weight = 0;
  bool is_of_rim = false;

  void add(const Vector3f& normal, const Vector3f& through, double area) {
    const Eigen::Vector4d plane(normal.x(), normal.y(), normal.z(),
                                -normal.cast<double>().dot(through.cast<double>()));
    sums.noalias() += (area * plane) * plane.transpose();
  }
  [[nodiscard]] float mean_at(const Vector3f& point) const {
    const Eigen::Vector4d place(point.x(), point.y(), point.z(), 1);
    return static_cast<float>(std::max(0.0, place.dot(sums * place)) / (weight + 1e-9));
  }
};

/// Half-edge collapses, in passes. Each takes the cheapest first, and none next to another.
class Simplifier {
 public:
  Simplifier(Mesh& mesh, float tolerance)
      : mesh_(mesh),
        tolerance_(tolerance),
        quadrics_(mesh.vertices.size()),
        is_stale_(mesh.vertices.size(), true) {
    link();
    drop_flaws();
    link();
    for (std::uint32_t vertex = 0; vertex < quadrics_.size(); ++vertex) add_planes_of(vertex);
  }

  void run() {
    constexpr int kMostPasses = 60;
    for (int pass = 0; pass < kMostPasses && collapse_some(); ++pass) link();
    std::vector<std::uint32_t> numbers(mesh_.vertices.size());
    std::uint32_t count = 0;
    for (std::uint32_t vertex = 0; vertex < numbers.size(); ++vertex) {
      if (!fan_of(vertex).empty())
        mesh_.vertices[numbers[vertex] = count++] = mesh_.vertices[vertex];
    }
    mesh_.vertices.resize(count);
    for (Mesh::Triangle& triangle : mesh_.triangles) {
      for (std::uint32_t& vertex : triangle) vertex = numbers[vertex];
    }
  }

 private:
  /// A triangle, as one of its vertices sees it.
  struct Wedge {
    std::uint32_t next;
    std::uint32_t last;
  };
  using Fan = std::span<const Wedge>;

  [[nodiscard]] Fan fan_of(std::uint32_t vertex) const {
    return std::span(wedges_).subspan(firsts_[vertex], firsts_[vertex + 1] - firsts_[vertex]);
  }
  [[nodiscard]] const Vector3f& at(std::uint32_t vertex) const {
    return mesh_.vertices[vertex].position;
  }
  [[nodiscard]] Vector3f area_of(std::uint32_t apex, const Wedge& wedge) const {
    return (at(wedge.next) - at(apex)).cross(at(wedge.last) - at(apex));
  }
  [[nodiscard]] float shape_of(std::uint32_t apex, const Wedge& wedge, const Vector3f& area) const {
    return area.norm() / (1e-6F + std::max({(at(wedge.next) - at(apex)).squaredNorm(),
                                            (at(wedge.last) - at(apex)).squaredNorm(),
                                            (at(wedge.next) - at(wedge.last)).squaredNorm()}));
  }
  static int count_in(Fan fan, std::uint32_t vertex) {
    int count = 0;
    for (const Wedge& wedge : fan)
      count += static_cast<int>(wedge.next == vertex) + static_cast<int>(wedge.last == vertex);
    return count;
  }

  void link() {
    firsts_.assign(mesh_.vertices.size() + 2, 0);
    for (const Mesh::Triangle& triangle : mesh_.triangles) {
      for (const std::uint32_t vertex : triangle) ++firsts_[vertex + 2];
    }
    std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
    wedges_.resize(3 * mesh_.triangles.size());
    for (const Mesh::Triangle& triangle : mesh_.triangles) {
      for (int i = 0; i < 3; ++i)
        wedges_[firsts_[triangle[i] + 1]++] = {triangle[(i + 1) % 3], triangle[(i + 2) % 3]};
    }
  }

  /// Triangles at an edge that has more than two, and specks.
  void drop_flaws() {
    constexpr std::size_t kLeastVertices = 12;
    std::vector<bool> is_speck(mesh_.vertices.size());
    std::vector<bool> is_reached(mesh_.vertices.size());
    std::vector<std::uint32_t> piece;
    for (std::uint32_t first = 0; first < is_reached.size(); ++first) {
      if (is_reached[first]) continue;
      is_reached[first] = true;
      piece = {first};
      bool has_seam = false;
      for (std::size_t next = 0; next < piece.size(); ++next) {
        has_seam = has_seam || mesh_.vertices[piece[next]].is_on_seam();
        for (const Wedge& wedge : fan_of(piece[next])) {
          if (!is_reached[wedge.next]) piece.push_back(wedge.next);
          is_reached[wedge.next] = true;
        }
      }
      for (const std::uint32_t vertex : piece)
        is_speck[vertex] = !has_seam && piece.size() < kLeastVertices;
    }
    std::erase_if(mesh_.triangles, [&](const Mesh::Triangle& one) {
      const auto is_shared = [&](int i) {
        return std::ranges::count(fan_of(one[i]), one[(i + 1) % 3], &Wedge::next) > 1;
      };
      return is_speck[one[0]] || is_shared(0) || is_shared(1) || is_shared(2);
    });
  }

  void add_planes_of(std::uint32_t vertex) {
    Quadric& quadric = quadrics_[vertex];
    const Fan fan = fan_of(vertex);
    for (const Wedge& wedge : fan) {
      const Vector3f area = area_of(vertex, wedge);
      quadric.add(area.normalized(), at(vertex), area.norm());
      quadric.weight += area.norm();
      for (const std::uint32_t other : {wedge.next, wedge.last}) {
        if (count_in(fan, other) != 1) continue;
        quadric.is_of_rim = true;
        quadric.add(area.cross(at(other) - at(vertex)).normalized(), at(vertex),
                    area.norm() * std::pow(tolerance_ / kRimTolerance, 2));
      }
    }
  }

  /// The link condition: the two share no neighbour but those of their common triangles. A vertex
  /// of a rim may move only along it.
  [[nodiscard]] bool keeps_topology(std::uint32_t from, std::uint32_t to) const {
    const Fan fan = fan_of(from);
    const Fan other = fan_of(to);
    const int common = count_in(fan, to);
    int rims = 0;
    int shared_twice = 0;
    for (const Wedge& wedge : fan) {
      for (const std::uint32_t vertex : {wedge.next, wedge.last}) {
        const int count = count_in(fan, vertex);
        rims += static_cast<int>(count == 1);
        if (vertex == to) continue;
        if (count_in(other, vertex) > 0) {
          shared_twice += count == 1 ? 2 : 1;
        } else if (mesh_.vertices[to].is_on_seam() && mesh_.vertices[vertex].is_on_seam()) {
          return false;  // The neighbouring part might make the same edge.
        }
      }
    }
    return (rims == 0 || common == 1) && shared_twice == 2 * common &&
           (rims > 0 || fan.size() > 3 || other.size() > 3);
  }

  /// No triangle may turn over or become a sliver, and the colour where the vertex was must stay.
  [[nodiscard]] bool keeps_looks(std::uint32_t from, std::uint32_t to) const {
    const auto colour_of = [&](std::uint32_t vertex) -> Vector3f {
      return Eigen::Matrix<std::uint8_t, 3, 1>(mesh_.vertices[vertex].rgb.data()).cast<float>();
    };
    const bool is_tiny = (at(from) - at(to)).norm() < 2 * tolerance_;
    float most_inside = -HUGE_VALF;
    Vector3f colour = colour_of(to);
    for (const Wedge& wedge : is_tiny ? Fan() : fan_of(from)) {
      if (wedge.next == to || wedge.last == to) continue;
      const Vector3f before = area_of(from, wedge);
      const Vector3f after = area_of(to, wedge);
      const float shape = shape_of(from, wedge, before);
      if ((at(wedge.next) - at(to)).squaredNorm() > kLongestEdge * kLongestEdge ||
          shape_of(to, wedge, after) < std::min(kSliver, shape) ||
          (shape > kSliver && before.dot(after) < kMostTurnCosine * before.norm() * after.norm()))
        return false;
      const Vector3f across = after / (after.squaredNorm() + 1e-12F);
      Vector3f shares(before.dot(across), area_of(from, {wedge.last, to}).dot(across), 0);
      shares.z() = 1 - shares.sum();
      if (shares.minCoeff() <= most_inside) continue;
      most_inside = shares.minCoeff();
      if (most_inside > -0.01F &&
          std::abs(after.normalized().dot(at(from) - at(to))) > 3 * tolerance_)
        return false;
      shares = shares.cwiseMax(0) / shares.cwiseMax(0).sum();
      colour = shares.x() * colour_of(to) + shares.y() * colour_of(wedge.next) +
               shares.z() * colour_of(wedge.last);
    }
    return is_tiny || (colour - colour_of(from)).cwiseAbs().mean() < kColourTolerance;
  }

  /// The neighbours that a vertex could move to, with their costs.
  [[gnu::flatten]] void list_targets(std::uint32_t from) {
    /// Short edges first keep the triangles plump.
    constexpr float kOfLength = 2e-3F;
    targets_.clear();
    const Fan fan = fan_of(from);
    for (const Wedge& wedge : fan) {
      for (const std::uint32_t to : {wedge.next, wedge.last}) {
        if (to == wedge.last && !(quadrics_[from].is_of_rim && count_in(fan, to) == 1)) continue;
        const float error = quadrics_[from].mean_at(at(to)) / (tolerance_ * tolerance_);
        if (error < 1)
          targets_.emplace_back(error + kOfLength * (at(to) - at(from)).squaredNorm(), to);
      }
    }
  }

  bool collapse_some() {
    std::vector<std::pair<float, std::uint32_t>> order;
    for (std::uint32_t vertex = 0; vertex < quadrics_.size(); ++vertex) {
      if (!is_stale_[vertex] || mesh_.vertices[vertex].is_on_seam()) continue;
      list_targets(vertex);
      is_stale_[vertex] = false;
      if (!targets_.empty()) order.emplace_back(std::ranges::min(targets_).first, vertex);
    }
    std::ranges::sort(order);
    std::vector<std::uint32_t> places(quadrics_.size());
    std::iota(places.begin(), places.end(), 0);
    bool has_changed = false;
    // The fan of a stale vertex is out of date until the next pass.
    for (const auto& [cost, from] : order) {
      if (is_stale_[from]) continue;
      list_targets(from);
      std::ranges::sort(targets_);
      for (const auto& [own_cost, to] : targets_) {
        if (is_stale_[to] || !keeps_topology(from, to) || !keeps_looks(from, to)) continue;
        places[from] = to;
        quadrics_[to].sums += quadrics_[from].sums;
        quadrics_[to].weight += quadrics_[from].weight;
        for (const Wedge& wedge : fan_of(from))
          is_stale_[wedge.next] = is_stale_[wedge.last] = true;
        has_changed = true;
        break;
      }
    }
    for (Mesh::Triangle& triangle : mesh_.triangles) {
      for (std::uint32_t& vertex : triangle) vertex = places[vertex];
    }
    std::erase_if(mesh_.triangles, [](const Mesh::Triangle& one) {
      return one[0] == one[1] || one[1] == one[2] || one[2] == one[0];
    });
    return has_changed;
  }

  Mesh& mesh_;
  float tolerance_;
  std::vector<Quadric> quadrics_;
  std::vector<bool> is_stale_;  ///< Its fan has changed since it was last tried.
  std::vector<std::uint32_t> firsts_;
  std::vector<Wedge> wedges_;
  std::vector<std::pair<float, std::uint32_t>> targets_;
};

}  // namespace

void simplify(Mesh& mesh, float tolerance) {
  Simplifier(mesh, tolerance).run();
}

}  // namespace lissom::exports
