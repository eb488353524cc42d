// Times the hot kernels on one thread, on ten seconds of a simulated walk.

#include <benchmark/benchmark.h>
#include <tbb/global_control.h>

#include <bit>

#include "map/dense/free_space.hpp"
#include "map/dense_map.hpp"
#include "mapper/dense_fusion.hpp"
#include "output/surfel_ply.hpp"
#include "recording/points/point_reader.hpp"
#include "simulation/simulation.hpp"
#include "tracking/adaptive_resolution.hpp"
#include "tracking/local_mapping.hpp"
#include "tracking/window_plane_factors.hpp"

namespace lissom {
namespace {

constexpr double kResolutionM = 0.02;
constexpr int kWindowIntervals = 10;

/// What each stage is given in a real run.
struct Walked {
  Walked() {
    simulation::Scenario scenario;
    scenario.duration_s = 10;
    scenario.scanner.firings = 1800;
    simulation::Simulation source(simulation::furnished_rooms(), scenario);
    LocalMapping tracking(map, source.rig());
    std::vector<Observation> fused;
    const auto step = [&] {
      while (auto output = tracking.next()) {
        for (MarginalisedInterval& one : output->intervals) {
          fuse_into(map, intervals.emplace_back(std::move(one)), fused);
        }
      }
    };
    while (auto measurement = source.next()) {
      if (auto* sweep = std::get_if<Sweep>(&*measurement)) {
        tracking.add({simulation::Simulation::time_at(sweep->stamp_ns), std::move(sweep->returns)});
        step();
      } else if (const auto* sample = std::get_if<ImuSample>(&*measurement)) {
        tracking.add(simulation::Simulation::time_at(sample->stamp_ns),
                     {sample->gyro_rad_s, sample->accel_m_s2});
      }
    }
    tracking.finish();
    step();
    for (const MarginalisedInterval& one : intervals) {
      if (&one == intervals.data() || is_complete(stretches.back())) stretches.emplace_back();
      deskew_returns(one.interval, stretches.back());
      returns += one.interval.slice.returns.size();
      resolution.observe(one.interval.slice);
    }
    for (int i = 0; i < kWindowIntervals; ++i) {
      const Interval& interval = intervals[intervals.size() - kWindowIntervals + i].interval;
      for (const Centroid& centroid : interval.centroids) {
        window.push_back(observation_of(centroid, interval.motion.trajectory));
        times.push_back({i, centroid.fraction});
      }
    }
  }

  [[nodiscard]] bool is_complete(const DeskewedPoints& stretch) const {
    return stretch.points.size() > intervals.front().interval.slice.returns.size() * 3 / 2;
  }

  SparseMap map;
  std::vector<MarginalisedInterval> intervals;
  std::vector<DeskewedPoints> stretches;
  std::size_t returns = 0;
  AdaptiveResolution resolution;
  std::vector<Observation> window;
  std::vector<TimeIndex> times;
};

const Walked& walked() {
  static const Walked once;
  return once;
}

/// Runs `work` again and again, and reports the time for each of its items.
template <typename Work>
void measure(benchmark::State& state, const char* item, std::size_t items, Work work) {
  while (state.KeepRunning()) work();
  state.counters[item] = {
      static_cast<double>(items),
      benchmark::Counter::kIsIterationInvariantRate | benchmark::Counter::kInvert};
}

void decoding(benchmark::State& state) {
  const std::vector<LidarReturn>& returns = walked().intervals.back().interval.slice.returns;
  const PointTable table(
      {reinterpret_cast<const char*>(returns.data()), returns.size() * sizeof(LidarReturn)},
      returns.size(), packed_columns({"x", "y", "z", "time", "intensity"}, Scalar::kF32));
  PointReader reader(0.3, 100);
  measure(state, "return", returns.size(),
          [&] { benchmark::DoNotOptimize(reader.read(table, "time")); });
}

void centroids(benchmark::State& state) {
  CentroidFinder finder;
  measure(state, "return", walked().returns, [&] {
    for (const MarginalisedInterval& one : walked().intervals) {
      benchmark::DoNotOptimize(finder.find(one.interval.slice, one.interval.motion.trajectory,
                                           {walked().resolution.cell_size_m()}));
    }
  });
}

void voxel_lookup(benchmark::State& state) {
  const Walked& walk = walked();
  const int level = walk.resolution.levels().finest;
  measure(state, "observation", walk.window.size(), [&] {
    for (const Observation& one : walk.window) {
      benchmark::DoNotOptimize(walk.map.find(level, one.position, one.beam));
    }
  });
}

void association(benchmark::State& state) {
  const Walked& walk = walked();
  PlaneMatcher matcher;
  measure(state, "observation", walk.window.size(), [&] {
    benchmark::DoNotOptimize(
        matcher.match(walk.map, walk.resolution.matched_levels(), walk.window));
  });
}

void normal_equations(benchmark::State& state) {
  const Walked& walk = walked();
  PlaneMatcher matcher;
  const auto matches = matcher.match(walk.map, walk.resolution.matched_levels(), walk.window);
  WindowPlaneFactors factors;
  NormalEquations equations;
  measure(state, "observation", walk.window.size(), [&] {
    equations.reset({Knot::kBlocks, InertialState::kBlocks, kWindowIntervals + 1});
    factors.add_to(equations, {matches, walk.window, walk.times, {}, kWindowIntervals});
  });
}

void sparse_fusion(benchmark::State& state) {
  const Walked& walk = walked();
  SparseMap map;
  measure(state, "observation", walk.window.size(),
          [&] { map.fuse(walk.window, 0, walk.resolution.finest_fused_level()); });
}

void fuse_all(DenseMap& map) {
  for (const DeskewedPoints& stretch : walked().stretches) map.fuse(stretch);
  map.finish();
}

/// With free space and the final pass.
void dense_fusion(benchmark::State& state) {
  measure(state, "return", walked().returns, [] {
    DenseMap map(kResolutionM);
    fuse_all(map);
  });
}

void free_space(benchmark::State& state) {
  const dense::VisibleSubmaps visible;
  measure(state, "return", walked().returns, [&] {
    dense::FreeSpace space(kResolutionM, visible);
    for (const DeskewedPoints& stretch : walked().stretches) space.add(stretch, 0.01F);
  });
}

void writing(benchmark::State& state) {
  DenseMap map(kResolutionM);
  fuse_all(map);
  OutputFile sink("/dev/null", "/dev/null");
  measure(state, "surfel", map.size(),
          [&] { map.visit([&](auto batch) { write_ply_surfels(sink, batch); }); });
}

/// Larger than any cache.
constexpr std::size_t kMemoryWords = 64 << 20;

void memory_bandwidth(benchmark::State& state) {
  std::vector<std::uint32_t> from(kMemoryWords, 1);
  std::vector<std::uint32_t> to(kMemoryWords, 2);
  measure(state, "byte", 2 * kMemoryWords * sizeof(from[0]), [&] {
    to = from;
    benchmark::DoNotOptimize(to.data());
  });
}

void memory_latency(benchmark::State& state) {
  constexpr std::size_t kLoads = 1'000'000;
  // A congruential generator of full period leads through every word.
  std::vector<std::uint32_t> next(kMemoryWords);
  for (std::size_t i = 0; i < kMemoryWords; ++i)
    next[i] = (1664525 * i + 1013904223) % kMemoryWords;
  std::uint32_t at = 0;
  measure(state, "load", kLoads, [&] {
    for (std::size_t i = 0; i < kLoads; ++i) at = next[at];
    benchmark::DoNotOptimize(at);
  });
}

}  // namespace
}  // namespace lissom

int main(int argc, char** argv) {
  using namespace lissom;  // NOLINT(google-build-using-namespace)
  const tbb::global_control one_thread(tbb::global_control::max_allowed_parallelism, 1);
  for (const auto& [name, kernel] : {std::pair{"decoding", &decoding},
                                     {"centroids", &centroids},
                                     {"voxel_lookup", &voxel_lookup},
                                     {"association", &association},
                                     {"normal_equations", &normal_equations},
                                     {"sparse_fusion", &sparse_fusion},
                                     {"dense_fusion", &dense_fusion},
                                     {"free_space", &free_space},
                                     {"writing", &writing},
                                     {"memory_bandwidth", &memory_bandwidth},
                                     {"memory_latency", &memory_latency}}) {
    benchmark::RegisterBenchmark(name, kernel)->Unit(benchmark::kMillisecond);
  }
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
}
