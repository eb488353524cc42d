#include <map>
#include <mutex>

#include "common/error.hpp"
#include "python/bindings/columns.hpp"
#include "run/result_folder.hpp"
#include "run/thread_limit.hpp"

namespace lissom::python {
namespace {

template <typename Value, typename Shape>
using InputArray = nb::ndarray<const Value, Shape, nb::c_contig, nb::device::cpu>;
using Floats = InputArray<float, nb::ndim<1>>;

Rig rig_of(bool has_imu, const std::vector<std::string>& lidars) {
  Rig rig{.has_imu = has_imu, .imu_from_lidar = {}};
  for (const std::string& name : lidars) rig.lidars.push_back({name});
  return rig;
}

/// A Mapper that any number of Python's threads may call.
class SharedMapper {
 public:
  SharedMapper(std::optional<std::filesystem::path> config,
               const std::vector<std::string>& settings, bool has_imu,
               const std::vector<std::string>& lidars)
      : settings_(load_settings(sources_of({}, std::move(config), settings))),
        mapper_(settings_, rig_of(has_imu, lidars)) {}

  void add_sweep(std::int64_t stamp_ns, const InputArray<float, nb::shape<-1, 3>>& points,
                 const Floats& offsets_s, const Floats& intensities, std::uint8_t lidar) {
    alone([&] {
      const bool is_instant = settings_.lidar.deskewed.value_or(false);
      Sweep sweep{stamp_ns, {}};
      sweep.returns.reserve(points.shape(0));
      for (std::size_t i = 0; i < points.shape(0); ++i) {
        const Vector3f position(&points(i, 0));
        if (!position.allFinite() || position.isZero(0)) continue;
        sweep.returns.push_back(
            {position, is_instant ? 0 : offsets_s(i), intensities(i), 0, lidar});
      }
      if (input_.sweeps++ == 0) first_ns_ = stamp_ns;
      input_.points += std::ssize(sweep.returns);
      input_.seconds = 1e-9 * static_cast<double>(stamp_ns - first_ns_);
      if (!sweep.returns.empty()) mapper_.add(std::move(sweep));
    });
  }

  void add_imu(std::int64_t stamp_ns, const std::array<double, 3>& gyro_rad_s,
               const std::array<double, 3>& accel_m_s2) {
    alone([&] {
      mapper_.add(ImuSample{stamp_ns, Vector3(gyro_rad_s.data()), Vector3(accel_m_s2.data())});
      ++input_.imu_samples;
    });
  }

  void add_wheels(std::int64_t stamp_ns, const PoseCells& odom_from_base) {
    alone([&] {
      mapper_.add_wheels({stamp_ns, pose_from(odom_from_base)});
      ++input_.odometry_samples;
    });
  }

  void add_fix(std::int64_t stamp_ns, const std::array<double, 2>& place_deg,
               std::optional<double> height_m, const std::array<double, 2>& sigmas_m) {
    alone([&] {
      mapper_.add_fix({stamp_ns, place_deg[0], place_deg[1], height_m, sigmas_m[0], sigmas_m[1]});
      ++input_.fixes;
    });
  }

  void add_camera(const std::string& name, bool is_fisheye, const std::array<int, 2>& size,
                  const std::array<double, 4>& intrinsics, const std::array<double, 8>& distortion,
                  const PoseCells& lidar_from_camera) {
    const auto [fx, fy, cx, cy] = intrinsics;
    const Lens::Model model = is_fisheye ? Lens::Model::kFisheye : Lens::Model::kPinhole;
    const Camera camera{
        name, {model, size[0], size[1], fx, fy, cx, cy, distortion}, pose_from(lidar_from_camera)};
    alone([&] { cameras_[name] = std::make_shared<const Camera>(camera); });
  }

  void add_image(std::int64_t stamp_ns, const std::string& camera,
                 const InputArray<std::uint8_t, nb::shape<-1, -1, 3>>& rgb) {
    alone([&] {
      mapper_.add(Image{.stamp_ns = stamp_ns,
                        .camera = cameras_.at(camera),
                        .data = std::string(rgb.data(), rgb.data() + rgb.size()),
                        .width = static_cast<std::uint32_t>(rgb.shape(1)),
                        .height = static_cast<std::uint32_t>(rgb.shape(0))});
      ++input_.images;
    });
  }

  void finish() {
    alone([&] { mapper_.finish(); });
  }
  nb::dict trajectory() {
    return columns_of(alone([&] { return mapper_.trajectory(); }));
  }
  nb::dict odometry() {
    return columns_of(alone([&] { return mapper_.odometry(); }));
  }
  nb::dict surfels() {
    return alone([&] {
             SurfelColumns columns(mapper_.summary().surfels);
             mapper_.visit_surfels([&](auto batch) { columns.add(batch); });
             return columns;
           })
        .take();
  }

  /// As JSON, and whether tracking was lost. With a folder, it saves the result there too.
  nb::tuple report(const std::optional<std::filesystem::path>& folder, bool force) {
    const Report report = alone([&] {
      Report made;
      made.input = input_;
      made.input_name = "Mapped from Python";
      made.mapper = mapper_.summary();
      made.stage_times = made.mapper.stage_times;
      made.wall_s = wall_.seconds();
      if (!folder) return made;
      if (mapper_.trajectory_view().empty()) {
        throw Error("No pose was found, so there is nothing to save." +
                    (made.mapper.warnings.empty() ? "" : " " + made.mapper.warnings.front()));
      }
      ResultFolder(*folder, force).save(mapper_, made, wall_);
      return made;
    });
    return nb::make_tuple(as_json(report), report.mapper.lost);
  }

 private:
  template <typename Work>
  std::invoke_result_t<Work> alone(const Work& work) {
    const nb::gil_scoped_release release;
    const std::lock_guard lock(mutex_);
    return work();
  }

  ThreadLimit limit_{std::nullopt};
  std::mutex mutex_;
  Stopwatch wall_;
  Settings settings_;
  Mapper mapper_;
  std::map<std::string, std::shared_ptr<const Camera>> cameras_;
  InputTotals input_;
  std::int64_t first_ns_ = 0;
};

}  // namespace

void bind_mapper(nb::module_& module) {
  nb::class_<SharedMapper>(module, "Mapper")
      .def(nb::init<std::optional<std::filesystem::path>, const std::vector<std::string>&, bool,
                    const std::vector<std::string>&>(),
           nb::arg().none(), nb::arg(), nb::arg(), nb::arg())
      .def("add_wheels", &SharedMapper::add_wheels)
      .def("add_sweep", &SharedMapper::add_sweep)
      .def("add_imu", &SharedMapper::add_imu)
      .def("add_fix", &SharedMapper::add_fix, nb::arg(), nb::arg(), nb::arg().none(), nb::arg())
      .def("add_camera", &SharedMapper::add_camera)
      .def("add_image", &SharedMapper::add_image)
      .def("finish", &SharedMapper::finish)
      .def("trajectory", &SharedMapper::trajectory)
      .def("odometry", &SharedMapper::odometry)
      .def("surfels", &SharedMapper::surfels)
      .def("report", &SharedMapper::report, nb::arg().none(), nb::arg());
}

}  // namespace lissom::python
