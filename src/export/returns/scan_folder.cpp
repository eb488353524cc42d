#include "export/returns/scan_folder.hpp"

#include <fmt/core.h>

#include <utility>

#include "export/pending_folder.hpp"
#include "export/returns/placed_returns.hpp"
#include "export/returns/pose_history.hpp"
#include "output/trajectory_files.hpp"

namespace lissom::exports {
namespace {

class ScanFolder {
 public:
  ScanFolder(const Selection& selection, Job& job)
      : selection_(selection),
        folder_(job.output, job.options.overwrite),
        recording_(selection.map(), job),
        placer_(recording_, selection, job) {}

  void write() {
    recording_.replay("Writing",
                      {.interval = [&](const ReplayedInterval& replayed) { add(replayed); },
                       .sweep = [&](double time_s) { begin_scan(time_s); }});
    for (Scan& scan : open_) write_scan(scan);
    if (poses_.empty()) refuse_as_empty(selection_);
    std::string times;
    for (const BodyState& state : poses_) times += stamp_as_seconds(state.stamp_ns) + '\n';
    folder_.write("times.txt", times);
    folder_.write("poses.tum", [&](OutputFile& file) { write_tum(file, poses_); });
    folder_.write("poses.txt", [&](OutputFile& file) { write_pose_matrices(file, poses_); });
    folder_.write("lissom.toml", "[lidar]\ndeskewed = true\n");
    folder_.commit();
  }

 private:
  struct Scan {
    double time_s = 0;
    std::optional<Pose> pose = {};
    std::vector<CloudPoint> points = {};
  };

  /// A line scanner's lines are gathered, as one alone is no use.
  void begin_scan(double time_s) {
    constexpr double kLinePeriodS = 0.04;
    constexpr double kGatheredS = 0.1;
    const bool is_line = time_s - std::exchange(last_sweep_s_, time_s) < kLinePeriodS;
    if (open_.empty() || !is_line || time_s - open_.back().time_s >= kGatheredS)
      open_.push_back({time_s});
  }

  void add(const ReplayedInterval& replayed) {
    const Slice& slice = replayed.interval.slice;
    history_.add(replayed);
    for (Scan& scan : open_) {
      if (scan.pose || scan.time_s > slice.end_s + PoseHistory::kRoundingS) continue;
      scan.pose = history_.at(scan.time_s);
    }
    const double shift_s = placer_.map_time_at(0);
    for (const CloudPoint& point : placer_.place(replayed.interval)) {
      const auto next = std::ranges::upper_bound(
          open_, point.exact_time_s - shift_s + PoseHistory::kRoundingS, {}, &Scan::time_s);
      if (next != open_.begin()) std::prev(next)->points.push_back(point);
    }
    for (; open_.size() > 1 && open_[1].time_s < slice.end_s; open_.pop_front())
      write_scan(open_.front());
  }

  void write_scan(Scan& scan) {
    if (!scan.pose || scan.points.empty()) return;
    const Pose pose = selection_.frame()(*scan.pose);
    const Pose back = pose.inverse();
    for (CloudPoint& point : scan.points) {
      point.position = back * point.position;
      point.normal = back.rotation.cast<float>() * point.normal;
      point.exact_time_s -= placer_.map_time_at(scan.time_s);
    }
    const Frame own;
    const CloudFacts facts{.frame = &own,
                           .are_returns = true,
                           .coloured = selection_.map().summary().coloured,
                           .count = scan.points.size()};
    folder_.write(fmt::format("scans/{:06}.pcd", poses_.size()), [&](OutputFile& file) {
      const std::unique_ptr<CloudWriter> writer = make_pcd_writer(file, facts, pose);
      writer->write(scan.points);
      writer->finish();
    });
    poses_.push_back({recording_.stamp_at(scan.time_s), pose});
  }

  const Selection& selection_;
  PendingFolder folder_;
  OwnRecording recording_;
  ReturnPlacer placer_;
  PoseHistory history_;
  double last_sweep_s_ = -HUGE_VAL;
  std::deque<Scan> open_;
  std::vector<BodyState> poses_;
};

}  // namespace

void write_scan_folder(const Selection& selection, Job& job) {
  ScanFolder(selection, job).write();
}

}  // namespace lissom::exports
