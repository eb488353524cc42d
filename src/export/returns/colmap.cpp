#include "export/returns/colmap.hpp"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <utility>

#include "common/error.hpp"
#include "export/pending_folder.hpp"
#include "export/returns/pinhole_view.hpp"
#include "export/returns/placed_returns.hpp"
#include "export/returns/pose_history.hpp"
#include "sensors/pixels.hpp"

namespace lissom::exports {
namespace {

/// One image is taken for each such turn, or move against the typical range: the stillest.
constexpr double kViewStepRad = 0.2;
constexpr double kViewStepRanges = 0.1;
/// Only so many of the returns are looked for, to tell the recording and the range.
constexpr std::size_t kReturnStride = 17;

class ColmapFolder {
 public:
  ColmapFolder(const Selection& selection, Job& job)
      : selection_(selection),
        job_(job),
        folder_(job.output, job.options.overwrite),
        recording_(selection.map(), job),
        placer_(recording_, selection, job) {}

  void write() {
    recording_.replay("Writing images", {[&](const ReplayedInterval& replayed) { add(replayed); },
                                         [&](Image image) { hold(std::move(image)); }});
    for (auto& [name, series] : series_) write_best(series);
    if (count_ == 0) {
      throw Error(fmt::format(
          "No image of {} can be used: {}.", job_.options.recording.inputs.front().string(),
          !failure_.empty() ? failure_
          : series_.empty() ? "it has no calibrated camera. `lissom info` says what is missing"
                            : "none was taken while the rig was tracked and within the crop"));
    }
    if (!failure_.empty()) job_.options.on_warning("Some images were left out: " + failure_ + ".");
    folder_.write("sparse/0/cameras.txt", cameras_);
    folder_.write("sparse/0/images.txt", images_);
    folder_.write("sparse/0/points3D.txt", [&](OutputFile& file) { write_seeds(file); });
    folder_.commit();
  }

 private:
  struct Shot {
    Image image;
    Pose pose;
    double blur_rad_s = 0;
  };
  /// Of one camera.
  struct Series {
    int number = 0;
    std::optional<PinholeView> view;
    std::optional<Pose> first;  ///< Of the images that now compete.
    std::optional<Shot> best;
  };

  void hold(Image image) {
    constexpr std::int64_t kLongestWaitNs = 5'000'000'000;
    series_.try_emplace(image.camera->name);
    while (!waiting_.empty() && waiting_.front().stamp_ns < image.stamp_ns - kLongestWaitNs)
      waiting_.pop_front();
    waiting_.push_back(std::move(image));
  }

  void add(const ReplayedInterval& replayed) {
    constexpr double kShutterS = 0.01;
    history_.add(replayed);
    placer_.place(replayed.interval, kReturnStride);
    const std::vector<LidarReturn>& returns = replayed.interval.slice.returns;
    for (std::size_t i = 0; i < returns.size(); i += kReturnStride * kReturnStride)
      range_m_ *= returns[i].position.norm() > range_m_ ? 1.002 : 0.998;  // Toward the median.
    const InertialState& inertial = replayed.solved.inertial;
    for (; !waiting_.empty(); waiting_.pop_front()) {
      const Camera& camera = *waiting_.front().camera;
      double time_s = recording_.time_at(waiting_.front().stamp_ns);
      if (camera.is_on_imu) time_s -= inertial.time_offset_at(time_s);
      if (time_s > history_.end_s()) return;
      const std::optional<Pose> pose = history_.at(time_s);
      const bool is_placed = !camera.is_on_imu || selection_.map().summary().used_imu;
      if (!pose || !is_placed || !selection_.crop().holds_time(placer_.map_time_at(time_s)))
        continue;
      const Pose step = pose->inverse() * history_.at(time_s - kShutterS).value_or(*pose);
      const Pose lidar_from_camera =
          (camera.is_on_imu ? inertial.lidar_from_imu : Pose()) * camera.sensor_from_camera;
      consider({std::move(waiting_.front()), selection_.frame()(*pose * lidar_from_camera),
                (step.rotation.angularDistance(Quaternion::Identity()) +
                 step.translation.norm() / range_m_) /
                    kShutterS});
    }
  }

  void consider(Shot shot) {
    if (!selection_.crop().holds(shot.pose.translation)) return;
    Series& series = series_[shot.image.camera->name];
    const Pose step = series.first.value_or(shot.pose).inverse() * shot.pose;
    if (step.rotation.angularDistance(Quaternion::Identity()) > kViewStepRad ||
        step.translation.norm() > kViewStepRanges * range_m_)
      write_best(series);
    if (!series.first) series.first = shot.pose;
    if (!series.best || shot.blur_rad_s < series.best->blur_rad_s) series.best = std::move(shot);
  }

  void write_best(Series& series) {
    series.first.reset();
    const std::optional<Shot> shot = std::exchange(series.best, {});
    if (!shot) return;
    std::string jpeg;
    try {
      if (!series.view) begin_series(series, shot->image);
      jpeg = series.view->jpeg_of(shot->image);
    } catch (const Error& cause) {
      failure_ = fmt::format("of one from {}, {}", shot->image.camera->name, cause.what());
      return;
    }
    const std::string name = fmt::format("{}_{:06}.jpg", series.number, ++count_);
    folder_.write("images/" + name, jpeg);
    const auto [turn, shift] = shot->pose.inverse();
    images_ += fmt::format("{} {:.9f} {:.9f} {:.6f} {} {}\n\n", count_, turn.w(),
                           fmt::join(Vector3(turn.vec()), " "), fmt::join(shift, " "),
                           series.number, name);
  }

  void begin_series(Series& series, const Image& image) {
    const Pixels pixels = decode(image, 1);
    const Lens& lens =
        series.view.emplace(image.camera->lens, pixels.recorded_width, pixels.recorded_height)
            .lens();
    series.number = ++numbered_;
    cameras_ += fmt::format("{} PINHOLE {} {} {:.6f} {:.6f} {} {}\n", series.number, lens.width,
                            lens.height, lens.fx, lens.fy, lens.cx, lens.cy);
  }

  void write_seeds(OutputFile& file) {
    /// Trainers want no more to begin with.
    constexpr double kUsualSeeds = 5e5;
    const SavedMapSummary& summary = selection_.map().summary();
    const Shading shading(selection_, job_);
    std::size_t count = 0;
    file.write("# POINT3D_ID X Y Z R G B ERROR TRACK[]\n");
    selection_.thinned(job_.options.resolution_m.value_or(std::sqrt(summary.area_m2 / kUsualSeeds)))
        .visit(job_, "Writing points", [&](auto batch) {
          for (const DenseSurfel& surfel : batch)
            file.write(fmt::format("{} {:.4f} {} 0\n", ++count, fmt::join(surfel.position, " "),
                                   fmt::join(shading(surfel), " ")));
        });
  }

  const Selection& selection_;
  Job& job_;
  PendingFolder folder_;
  OwnRecording recording_;
  ReturnPlacer placer_;
  PoseHistory history_;
  double range_m_ = 5;
  std::deque<Image> waiting_;
  std::map<std::string, Series> series_;
  int numbered_ = 0;
  int count_ = 0;
  std::string failure_;
  std::string cameras_ = "# CAMERA_ID MODEL WIDTH HEIGHT PARAMS[]\n";
  std::string images_ = "# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, and a line of no points\n";
};

}  // namespace

void write_colmap(const Selection& selection, Job& job) {
  ColmapFolder(selection, job).write();
}

}  // namespace lissom::exports
