#include <fmt/core.h>
#include <fmt/ranges.h>

#include <utility>

#include "common/error.hpp"
#include "export/clouds/cloud_writer.hpp"
#include "export/clouds/library_writer.hpp"
#include "output/byte_rows.hpp"
#include "output/surfel_ply.hpp"

namespace lissom::exports {
namespace {

constexpr LibraryFormat kE57Output{"E57", "lissom_write_e57", "pye57", "e57"};

/// One scan, whose pose has any large offset.
class E57Writer final : public CloudWriter {
 public:
  E57Writer(OutputFile& file, const CloudFacts& facts) : facts_(facts), library_(kE57Output, file) {
    if (facts.frame->is_angular())
      throw UsageError("E57 cannot be in degrees. Choose a projected --crs.");
    const Box3 bounds = facts.bounds.isEmpty() ? Box3(Vector3::Zero()) : facts.bounds;
    if (facts.frame->is_far()) origin_ = bounds.center().array().round();
    if (!facts.clocks.empty()) start_s_ = std::floor(facts.time_of({}));
    /// GPS time is so much more than the adjusted one.
    constexpr double kAdjustedByS = 1e9;
    library_.request(
        "begin", fmt::format("{} {} {} {} {}\n{}", fmt::join(origin_, " "),
                             fmt::join(Vector3(bounds.min() - origin_), " "),
                             fmt::join(Vector3(bounds.max() - origin_), " "), facts.top_intensity,
                             facts.clocks.empty() ? 0 : start_s_ + kAdjustedByS,
                             facts.frame->definition().empty() ? "" : facts.frame->wkt()));
  }

  void write(std::span<const CloudPoint> points) override {
    constexpr std::size_t kBatchBytes = 4U << 20U;
    ByteRows rows(points.size() * 11 * sizeof(double));
    for (const CloudPoint& point : points) {
      put_position(point.position - origin_, true, rows);
      put_position(point.normal.cast<double>(), true, rows);
      for (const double level : (*facts_.shading)(point)) rows.put(level);
      rows.put(double{point.intensity}, facts_.time_of(point) - start_s_);
    }
    waiting_ += rows.text();
    if (waiting_.size() > kBatchBytes) library_.request("append", std::exchange(waiting_, {}));
  }

  void finish() override {
    library_.request("append", waiting_);
    library_.request("finish", "");
    library_.wait();
  }

 private:
  const CloudFacts& facts_;
  LibraryWriter library_;
  Vector3 origin_ = Vector3::Zero();
  double start_s_ = 0;
  std::string waiting_;
};

}  // namespace

std::unique_ptr<CloudWriter> make_e57_writer(OutputFile& file, const CloudFacts& facts) {
  return std::make_unique<E57Writer>(file, facts);
}

}  // namespace lissom::exports
