#pragma once

#include <deque>
#include <optional>
#include <random>
#include <vector>

#include "common/remarks.hpp"
#include "map/dense_map.hpp"
#include "map/deskewed_points.hpp"
#include "map/submaps.hpp"
#include "mapper/background_task.hpp"
#include "mapper/colouring.hpp"
#include "mapper/screening/companions.hpp"
#include "mapper/screening/intensity_response.hpp"
#include "mapper/screening/own_vehicle.hpp"
#include "mapper/screening/stray_returns.hpp"
#include "mapper/work_queue.hpp"
#include "sensors/image_queue.hpp"
#include "settings/settings.hpp"
#include "tracking/marginalised_interval.hpp"

namespace lissom {

struct MapperSummary;

/// What was left out of the dense map to keep up.
struct ShedLoad {
  std::size_t returns = 0;
  std::size_t images = 0;
};

/// Deskews and appends the interval's returns. Empty `points` first take its time and origin.
void deskew_returns(const Interval& interval, DeskewedPoints& points, std::uint8_t lidar = 0);

/// Feeds the dense map beside tracking, and chooses its resolution when the user has not.
/// What is added and applied takes effect in the order of the calls.
class DenseFusion {
 public:
  DenseFusion(const Settings::Map& settings, const Settings::SelfCalibration& calibration,
              const BeamNoise& noise);

  /// Takes the tiles of saved maps, before all else. The resolution must have been set. What is
  /// read then counts its times from `time_shift_s` before the intervals' zero.
  void add(std::vector<dense::StoredTile> tiles, float time_shift_s);
  void add(MarginalisedInterval marginalised);
  void add(Image image);
  /// The stamp from which the intervals count their seconds.
  void set_origin(std::int64_t stamp_ns) { origin_ns_ = stamp_ns; }
  void apply(SubmapChanges changes);
  /// Passes the map, with all fused that has been added, beside the calling thread.
  void visit(std::function<void(const DenseMap&, bool is_coloured)> visitor);
  /// Passes it as it stands, some seconds behind. Unlike visit(), that has no effect on the result.
  /// The map must have started.
  void peek(std::function<void(const DenseMap&, bool is_coloured)> visitor);
  /// Until all that has been passed to visit() has been called.
  void wait() { queue_.wait(); }
  void finish();

  [[nodiscard]] bool has_started() const { return has_started_; }
  /// As visit(), with the colouring's state. The map is brought up to date whether or not it is
  /// used.
  void pause_for(std::function<void(const DenseMap&, Colouring&)> visitor);
  /// Before anything is added.
  void resume_colouring(std::string tape);
  /// For an image from before the checkpoint, which may be one that the colouring waits for.
  void add_again(Image image);

  /// From now on, what comes faster than it is fused is thinned, and add() does not wait.
  void shed_load() { sheds_load_ = queue_.never_wait(); }
  [[nodiscard]] const ShedLoad& shed() const { return shed_; }

  /// These four are for after finish(). The first returns how many surfels have gone.
  std::size_t erase(const Eigen::AlignedBox3d& box,
                    const std::function<bool(const Vector3&)>& is_gone);
  void list_gains_in(Intrinsics& listed) const { first_.intensities.list_in(listed); }
  [[nodiscard]] const DenseMap& map() const { return *map_; }
  /// Fills in the map's figures, and appends its stages and findings.
  void add_to(MapperSummary& summary, Remarks& remarks) const;

 private:
  /// What the choice of the resolution rests on.
  struct Evidence {
    std::optional<Vector3> start;
    std::size_t returns = 0;
    double range_m = 0;
    std::size_t image_bytes = 0;
  };

  /// What screens the returns of one LiDAR.
  struct Screens {
    screening::IntensityResponse intensities;
    screening::Companions companions = {};
  };

  [[nodiscard]] std::optional<double> choose_resolution(const MarginalisedInterval& latest);
  void make_map(double resolution_m);
  /// Lets the jobs run, with whatever is known by now.
  void start();
  /// Passes on the images that are stamped up to then.
  void release_images(std::int64_t until_ns);
  void push_image(Image image);
  void thin(std::vector<LidarReturn>& returns);
  void gather(MarginalisedInterval& marginalised);
  void gather(MarginalisedInterval& marginalised, std::uint8_t lidar, Screens& screens);
  /// Starts to fuse what has been gathered, and lets the next returns be gathered meanwhile.
  void start_fusing();
  /// Waits for that too. All other use of the map comes after this, or after `fusing_.wait()`.
  void fuse_gathered();

  std::optional<double> resolution_m_;
  MemoryLimit memory_;
  BeamNoise noise_;
  bool learns_;
  bool sheds_load_ = false;
  ShedLoad shed_;
  std::minstd_rand random_;
  std::int64_t origin_ns_ = 0;
  ImageQueue images_;
  bool has_images_ = false;
  Evidence evidence_;
  std::optional<DenseMap> map_;  ///< The queue's own once it has started, like the next nine.
  std::optional<Colouring> colouring_;
  Screens first_;
  std::deque<Screens> others_;
  screening::StrayReturns strays_;
  screening::SweptVolume swept_;
  DeskewedPoints points_;
  double gathered_until_s_ = -HUGE_VAL;
  DeskewedPoints fused_points_;
  BackgroundTask fusing_;
  bool has_started_ = false;
  WorkQueue queue_;
};

}  // namespace lissom
