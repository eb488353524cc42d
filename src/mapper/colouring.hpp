#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/tape.hpp"
#include "map/colour/exposure.hpp"
#include "map/dense_map.hpp"
#include "mapper/pose_buffer.hpp"

namespace lissom {

/// Colours the dense map: selects images, holds them until the surfaces that they show have been
/// fused, and then paints them (docs/colour.md).
class Colouring {
 public:
  explicit Colouring(DenseMap& map) : map_(map) {}

  void add(const MarginalisedInterval& marginalised) { poses_.add(marginalised); }
  /// Call once marginalisation is PoseBuffer::kNeededAfterS past the stamp, or the input has ended.
  void add(Image image, double stamp_s);
  /// Paints the images that have waited long enough.
  void catch_up();
  /// Call before the map applies the changes: it paints the images of submaps being deactivated.
  void prepare_for(const SubmapChanges& changes);
  /// Paints all that are left. Call before the map reactivates the submaps that may lie anywhere.
  void finish();

  [[nodiscard]] bool has_painted() const;
  [[nodiscard]] std::vector<std::string> warnings() const;
  [[nodiscard]] double busy_s() const { return busy_s_; }
  /// Of the images that wait, it carries all but the pixels. Those are to be added again.
  void transfer(Tape& tape);

 private:
  /// What is known of one camera, and what became of its images.
  struct CameraState {
    std::shared_ptr<const Camera> camera;
    std::shared_ptr<const colour::Optics> optics;  ///< Null if the camera has a fault.
    std::string fault;
    colour::Exposure exposure;
    std::optional<PoseBuffer::Viewpoint> chosen;  ///< Of the latest image that was chosen.
    std::optional<colour::PosedImage> earlier;    ///< Without pixels; to find the rig's returns.
    bool has_painted = false;
    std::size_t undecodable = 0;
    std::string cause;  ///< Of the first of those.

    void transfer(Tape& tape) { tape(exposure, chosen, has_painted, undecodable, cause); }
  };

  /// A chosen image that waits to be painted.
  struct PendingImage {
    CameraState* state = nullptr;
    double stamp_s = 0;
    double time_s = 0;
    colour::PosedImage posed;
    std::optional<Image> image;  ///< Until it is decoded into `posed`.
    std::string failure;

    void decode_pixels();
    [[nodiscard]] std::size_t bytes() const;
  };

  struct AwaitedImage {
    PoseBuffer::Viewpoint viewpoint;
    Vector3f up;
    std::vector<colour::RangeImage::Return> returns;

    void transfer(Tape& tape) { tape(viewpoint, up, returns); }
  };

  void hold(CameraState& state, Image image, double stamp_s, double time_s,
            colour::PosedImage posed);
  CameraState& state_of(const std::shared_ptr<const Camera>& camera);
  [[nodiscard]] bool is_new(const CameraState& state, const PoseBuffer::Viewpoint& viewpoint) const;
  [[nodiscard]] double fullness() const;
  void paint_until(double time_s);
  void paint(std::span<PendingImage> group);

  DenseMap& map_;
  PoseBuffer poses_;
  std::map<std::string, CameraState> cameras_;  // By name.
  std::deque<PendingImage> pending_;
  std::map<std::string, std::map<double, AwaitedImage>> awaited_;  // By camera and stamp.
  std::map<SubmapId, double> last_visible_s_;                      // Infinite while it still is.
  double busy_s_ = 0;
};

}  // namespace lissom
