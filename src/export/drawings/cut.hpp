#pragma once

#include "export/selection.hpp"
#include "output/output_file.hpp"

namespace lissom::exports {

/// Above a storey's floor.
constexpr double kUsualCutM = 1.2;

/// Where a drawing cuts the map, and from where it is seen: from above, or for a section from the
/// right of its line. A drawing's axes are right, up, and toward the eye.
class Cut {
 public:
  /// A plan at one height.
  explicit Cut(double height_m, std::string suffix = {});
  /// A plan as high as the rig's lowest pass nearby.
  explicit Cut(std::vector<Vector3> waypoints) : waypoints_(std::move(waypoints)) {}
  /// A section. Its axes are the distance along the line, and the height.
  Cut(const Vector2& from, const Vector2& to);

  [[nodiscard]] const Pose& drawing_from_frame() const { return drawing_from_frame_; }
  [[nodiscard]] Box3 in_drawing(const Box3& box) const;
  /// Along the drawing's third axis, about that place of the frame.
  [[nodiscard]] double depth_at(const Vector3& place) const;
  [[nodiscard]] bool is_section() const { return length_m_ > 0; }
  /// What the drawing may show, along its first two axes.
  [[nodiscard]] Box2 limits() const;
  /// For its file's name.
  [[nodiscard]] const std::string& suffix() const { return suffix_; }

 private:
  Pose drawing_from_frame_;
  double height_m_ = 0;
  double length_m_ = 0;
  std::vector<Vector3> waypoints_;
  std::string suffix_;
};

/// Those that the options ask for.
std::vector<Cut> cuts_of(const Selection& selection, Job& job);

/// Writes a file for each cut, all or none.
void write_each(const std::vector<Cut>& cuts, const Job& job,
                const std::function<void(OutputFile&, const Cut&)>& write);

}  // namespace lissom::exports
