#pragma once

#include <memory>

#include "export/shading.hpp"
#include "output/output_file.hpp"

namespace lissom::exports {

/// A surfel, or a return with the normal and the colour of its surfel.
struct CloudPoint : DenseSurfel {
  double exact_time_s = 0;  ///< On the same clock as `time_s`.
  bool is_ground = false;
  std::uint8_t laser = 0;
};

using PointVisitor = std::function<void(std::span<const CloudPoint>)>;

/// What a file must know before its points come. They are in the frame's own units.
struct CloudFacts {
  const Frame* frame = nullptr;
  bool are_returns = false;
  bool coloured = false;
  bool is_classified = false;
  /// Where there is one, the format colours every point.
  const Shading* shading = nullptr;
  Box3 bounds = {};  ///< Round all of them.
  float top_intensity = 0;
  std::optional<std::size_t> count = {};  ///< If it is known.
  std::vector<GpsClock> clocks = {};

  /// Adjusted standard GPS time if there are clocks, and otherwise the seconds since the start.
  [[nodiscard]] double time_of(const CloudPoint& point) const;
};

class CloudWriter {
 public:
  CloudWriter() = default;
  CloudWriter(const CloudWriter&) = delete;
  CloudWriter& operator=(const CloudWriter&) = delete;
  virtual ~CloudWriter() = default;

  virtual void write(std::span<const CloudPoint> points) = 0;
  virtual void finish() = 0;
};

// The file, the facts and the job outlive a writer.
std::unique_ptr<CloudWriter> make_ply_writer(OutputFile& file, const CloudFacts& facts);
/// `viewpoint` is the pose of the points' frame.
std::unique_ptr<CloudWriter> make_pcd_writer(OutputFile& file, const CloudFacts& facts,
                                             const Pose& viewpoint = {});
std::unique_ptr<CloudWriter> make_las_writer(OutputFile& file, const CloudFacts& facts);
std::unique_ptr<CloudWriter> make_laz_writer(OutputFile& file, const CloudFacts& facts, Job& job);
std::unique_ptr<CloudWriter> make_copc_writer(OutputFile& file, const CloudFacts& facts, Job& job);
std::unique_ptr<CloudWriter> make_e57_writer(OutputFile& file, const CloudFacts& facts);

}  // namespace lissom::exports
