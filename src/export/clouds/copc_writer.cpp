// COPC 1.0: LAZ whose chunks are the nodes of an octree, each with an even sample of what is left.
#include <algorithm>
#include <utility>

#include "common/error.hpp"
#include "export/clouds/laz_stream.hpp"
#include "export/spool.hpp"
#include "output/byte_rows.hpp"

namespace lissom::exports {
namespace {

/// A node keeps one point in each cell of a grid this fine, and hands the others down.
constexpr int kNodeCells = 128;
/// A node of no more keeps them all.
constexpr std::size_t kLeafPoints = 60'000;
/// Further down, the cells would be finer than the coordinates.
constexpr int kDeepestLevel = 24;

class CopcWriter final : public CloudWriter {
 public:
  CopcWriter(OutputFile& file, const CloudFacts& facts, Job& job)
      : file_(file),
        facts_(facts),
        job_(job),
        layout_(facts),
        stream_(file, layout_, true, job),
        spool_(job.scratch_folder(), job.memory_bytes()),
        middle_(facts.bounds.isEmpty() ? Vector3::Zero() : Vector3(facts.bounds.center())),
        half_(facts.bounds.isEmpty() ? 1 : facts.bounds.sizes().maxCoeff() / 2 + 0.01) {
    if (facts.frame->is_angular())
      throw UsageError("COPC cannot be in degrees. Choose a projected --crs, or .laz.");
  }

  void write(std::span<const CloudPoint> points) override {
    const std::string packed = layout_.pack(points);
    Packed one{};
    for (std::size_t i = 0; i < points.size(); ++i) {
      std::copy_n(&packed[i * layout_.point_bytes()], layout_.point_bytes(), one.begin());
      spool_.add(bucket_of({}), one);
      times_s_.extend(Eigen::Matrix<double, 1, 1>(facts_.time_of(points[i])));
    }
  }

  void finish() override {
    const std::size_t start = header(0).size();
    file_.write(header(0));
    job_.begin("Sorting", spool_.size_of(bucket_of({})));
    divide({});
    const std::vector<std::uint64_t> sizes = stream_.finish();
    if (sizes.size() < nodes_.size()) throw Error("The library for LAZ lost count of its chunks.");
    file_.flush();
    const std::uint64_t end = std::filesystem::file_size(file_.path());
    ByteRows rows(kExtendedHeaderBytes + kEntryBytes * nodes_.size());
    rows.skip(2);
    rows.put_text("copc", 16);
    rows.put(std::uint16_t{1000}, std::uint64_t{kEntryBytes * nodes_.size()});
    rows.put_text("Hierarchy", 32);
    std::uint64_t offset = start + sizeof(std::uint64_t);
    for (std::size_t i = 0; i < nodes_.size(); offset += sizes[i++]) {
      const auto& [node, count] = nodes_[i];
      rows.put(node.level, node.place.x(), node.place.y(), node.place.z(), offset,
               static_cast<std::int32_t>(sizes[i]), count);
    }
    file_.write_bytes(rows.bytes());
    file_.rewrite_start(header(end));
  }

 private:
  using Packed = std::array<char, LasLayout::kLongestPoint>;
  static constexpr std::size_t kExtendedHeaderBytes = 60;
  static constexpr std::size_t kEntryBytes = 32;

  struct Node {
    int level = 0;
    Eigen::Array3i place = Eigen::Array3i::Zero();

    [[nodiscard]] Node child(const Eigen::Array3i& octant) const {
      return {level + 1, 2 * place + octant};
    }
  };

  static Cell bucket_of(const Node& node) {
    return {(std::int64_t{1} << node.level) + node.place.x(), node.place.y(), node.place.z()};
  }

  [[nodiscard]] std::string header(std::uint64_t hierarchy_at) const {
    ByteRows info(160);
    info.put(middle_.x(), middle_.y(), middle_.z(), half_, 2 * half_ / kNodeCells,
             hierarchy_at + kExtendedHeaderBytes, std::uint64_t{kEntryBytes * nodes_.size()});
    if (!times_s_.isEmpty()) info.put(times_s_.min()[0], times_s_.max()[0]);
    return layout_.header({{"copc", 1, "COPC", info.text()}, stream_.record()}, hierarchy_at);
  }

  void divide(const Node& node) {
    const std::size_t count = spool_.size_of(bucket_of(node));
    if (count == 0) return;
    const bool is_leaf = count <= kLeafPoints || node.level == kDeepestLevel;
    const double cell = std::ldexp(2 * half_ / kNodeCells, -node.level);
    const Eigen::Array3d corner =
        middle_.array() - half_ + kNodeCells * cell * node.place.cast<double>();
    std::vector<bool> is_filled(is_leaf ? 0 : kNodeCells * kNodeCells * kNodeCells);
    std::string kept;
    spool_.take(bucket_of(node), [&](std::span<const Packed> run) {
      const std::size_t before = kept.size();
      for (const Packed& point : run) {
        if (!is_leaf) {
          const Eigen::Array3i at = ((layout_.position_in(point.data()).array() - corner) / cell)
                                        .max(0)
                                        .min(kNodeCells - 1)
                                        .cast<int>();
          auto filled = is_filled[at.x() + kNodeCells * (at.y() + kNodeCells * at.z())];
          if (filled) {
            spool_.add(bucket_of(node.child(at / (kNodeCells / 2))), point);
            continue;
          }
          filled = true;
        }
        kept.append(point.data(), layout_.point_bytes());
      }
      job_.advance((kept.size() - before) / layout_.point_bytes());
    });
    nodes_.emplace_back(node, kept.size() / layout_.point_bytes());
    stream_.add(std::exchange(kept, {}));
    for (int octant = 0; octant < 8 && !is_leaf; ++octant)
      divide(node.child({octant % 2, octant / 2 % 2, octant / 4}));
  }

  OutputFile& file_;
  const CloudFacts& facts_;
  Job& job_;
  LasLayout layout_;
  LazStream stream_;
  Spool<Packed> spool_;
  Vector3 middle_;
  double half_;
  Eigen::AlignedBox1d times_s_;
  std::vector<std::pair<Node, std::int32_t>> nodes_;  ///< With their counts, in the file's order.
};

}  // namespace

std::unique_ptr<CloudWriter> make_copc_writer(OutputFile& file, const CloudFacts& facts, Job& job) {
  return std::make_unique<CopcWriter>(file, facts, job);
}

}  // namespace lissom::exports
