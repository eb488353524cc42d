// Exports of simulated places, against their true geometry.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "export/export_map.hpp"
#include "export/terrain/ground.hpp"
#include "export/terrain/occupancy_grid.hpp"
#include "mapper/mapper.hpp"
#include "output/output_file.hpp"
#include "simulation/simulation.hpp"
#include "support/scratch_folder.hpp"

namespace lissom::exports {
namespace {

using simulation::Solid;
using testing::DoubleNear;
using testing::ElementsAre;
using State = OccupancyGrid::State;

/// 14 × 8 m. It has a pit, a table, a beam overhead, a closed booth, and a ramp up to a stage.
simulation::World hall() {
  std::vector<Solid> solids{
      Solid::box({0, 0, -1}, {14, 6, 0}),      Solid::box({3, 6, -1}, {14, 8, 0}),
      Solid::box({0, 6, -1}, {3, 8, -0.5}),    Solid::box({-1, -1, 3}, {15, 9, 4}),
      Solid::box({-1, -1, -1}, {0, 9, 3}),     Solid::box({14, -1, -1}, {15, 9, 3}),
      Solid::box({0, -1, -1}, {14, 0, 3}),     Solid::box({0, 8, -1}, {14, 9, 3}),
      Solid::box({4, 3, 0.7}, {5.5, 4, 0.75}), Solid::cylinder({4.75, 3.5, 0}, 0.1, 0.7),
      Solid::box({7, 0, 2.1}, {7.4, 8, 3}),    Solid::box({5, 6.5, 0}, {7, 8, 3}),
      Solid::box({12, 0, 0}, {14, 8, 0.3})};
  for (int step = 0; step < 30; ++step)
    solids.push_back(Solid::box({9 + 0.1 * step, 2, 0}, {12, 5, 0.01 * (step + 1)}));
  return {simulation::Scene(std::move(solids)), {{2, 1.5, 0}, {8, 2, 0}, {8, 5.2, 0}, {2, 5.2, 0}}};
}

class Places : public testing::Test {
 protected:
  void map_walk(simulation::World world, double duration_s, double resolution_m) {
    truth.emplace(
        std::move(world),
        simulation::Scenario{.duration_s = duration_s,
                             .walk = {.speed_m_s = 1.8},
                             .scanner = {.firings = 400, .beams = 32, .vertical_field_deg = 90}});
    Settings settings;
    settings.map.resolution_m = resolution_m;
    settings.calibration.learn = false;
    Mapper mapper(settings, truth->rig());
    while (auto measurement = truth->next())
      std::visit([&](auto& one) { mapper.add(std::move(one)); }, *measurement);
    mapper.finish();
    write_whole_file(scratch / "map.lissom", false, [&](OutputFile& file) {
      mapper.save([&](auto bytes) { file.write_bytes(bytes); });
    });
    const BodyState first = map.emplace(scratch.path()).trajectory().front();
    const auto [turn, shift] =
        truth->imu_state(first.stamp_ns).world_from_body * first.world_from_body.inverse();
    // Both frames are level, so all that differs is a heading.
    const Quaternion heading = Quaternion(turn.w(), 0, 0, turn.z()).normalized();
    to_truth = {heading, shift};
    options.transform = fmt::format("{} {} {} 0 0 {} {}", shift.x(), shift.y(), shift.z(),
                                    heading.z(), heading.w());
  }

  [[nodiscard]] Selection in_truth() const { return Selection(*map, Frame().moved(to_truth)); }

  [[nodiscard]] std::string exported(const std::string& name) const {
    export_map(*map, scratch / name, options);
    return contents_of(scratch / name);
  }

  /// The polylines of a DXF file.
  static std::vector<std::vector<Vector2>> lines_in(const std::string& dxf) {
    std::vector<std::vector<Vector2>> lines;
    std::istringstream text(dxf);
    std::string entity;
    bool is_closed = false;
    for (std::string code, value; std::getline(text, code) && std::getline(text, value);) {
      if (code == "0") entity = value;
      if (code == "0" && value == "POLYLINE") lines.emplace_back();
      if (code == "70") is_closed = value == "1";
      if (entity == "VERTEX" && code == "10") lines.back().emplace_back(std::stod(value), 0);
      if (entity == "VERTEX" && code == "20") lines.back().back().y() = std::stod(value);
      if (code == "0" && value == "SEQEND" && is_closed)
        lines.back().push_back(lines.back().front());
    }
    return lines;
  }

  /// How many of its strokes run from one place to the other, either way.
  static int strokes_in(const std::string& dxf, const Vector2& from, const Vector2& to) {
    int count = 0;
    for (const std::vector<Vector2>& line : lines_in(dxf)) {
      for (std::size_t i = 1; i < line.size(); ++i) {
        const auto joins = [&](const Vector2& first, const Vector2& second) {
          return (first - from).norm() < 0.05 && (second - to).norm() < 0.05;
        };
        count += static_cast<int>(joins(line[i - 1], line[i]) || joins(line[i], line[i - 1]));
      }
    }
    return count;
  }

  static State state_at(const OccupancyGrid& grid, double x, double y) {
    const Square cell = ((Vector2(x, y) - grid.origin) / grid.pixel_m).cast<int>();
    const bool is_on_it =
        cell.minCoeff() >= 0 && cell.x() < grid.states.rows() && cell.y() < grid.states.cols();
    return is_on_it ? static_cast<State>(grid.states(cell.x(), cell.y())) : State::kUnknown;
  }

  ScratchFolder scratch;
  std::optional<simulation::Simulation> truth;
  std::optional<SavedMap> map;
  Pose to_truth;
  ExportOptions options;
};

TEST_F(Places, TheGridHasRampsFreeAndTablesAndDropsOccupiedAndTheGroundIsTheFloor) {
  map_walk(hall(), 13, 0.04);
  Job job(scratch / "none", options);
  const Selection selection = in_truth();
  const Floors floors(selection, job);
  EXPECT_THAT(floors.storeys_m(), ElementsAre(DoubleNear(0, 0.02)));
  const OccupancyGrid grid = make_occupancy_grid(selection, floors, {}, job);
  for (const double x : {1.0, 7.2, 9.5, 10.5, 11.5, 12.5})
    EXPECT_EQ(state_at(grid, x, 3.5), State::kFree) << x;
  EXPECT_EQ(state_at(grid, 4.2, 3.2), State::kOccupied);
  EXPECT_EQ(state_at(grid, 1.5, 6.4), State::kOccupied);
  EXPECT_EQ(state_at(grid, 1.5, 7.3), State::kUnknown);
  EXPECT_EQ(state_at(grid, 6, 7.3), State::kUnknown);
  EXPECT_EQ(state_at(grid, 6, -0.5), State::kUnknown);
  options.band_m = {0.1, 0.5};
  EXPECT_EQ(state_at(make_occupancy_grid(selection, floors, {}, job), 4.2, 3.2), State::kFree);
  options.band_m = {0.1, 2.5};
  EXPECT_EQ(state_at(make_occupancy_grid(selection, floors, {}, job), 7.2, 3.5), State::kOccupied);

  const Ground ground(selection, job);
  for (const Vector3& place :
       {Vector3(2, 2, 0), Vector3(4.2, 3.2, 0), Vector3(10.5, 3.5, 0.15), Vector3(1.5, 7.5, -0.5)})
    EXPECT_TRUE(ground.holds(place)) << place.transpose();
  for (const Vector3& place : {Vector3(4.2, 3.2, 0.75), Vector3(0, 3, 0.3), Vector3(3, 3, 3)})
    EXPECT_FALSE(ground.holds(place)) << place.transpose();
}

TEST_F(Places, WallsAreSingleStrokesAndTheMeshHasNoCracks) {
  map_walk(hall(), 13, 0.04);
  options.height_m = 1.3;
  const std::string plan = exported("plan.dxf");
  EXPECT_EQ(strokes_in(plan, {0, 0}, {14, 0}), 1);
  EXPECT_EQ(strokes_in(plan, {0, 0}, {0, 8}), 1);
  EXPECT_EQ(strokes_in(plan, {5, 6.5}, {7, 6.5}), 1);
  options.height_m.reset();
  options.section = {-1, 1, 15, 1};
  EXPECT_EQ(strokes_in(exported("section.dxf"), {1, 0}, {1, 3}), 1);

  // Several cubes meet on this part of the wall, and only its own rim is open.
  options.section.clear();
  options.transform =
      fmt::format("{} {} {} 0 0 {} {}", to_truth.translation.x() - 3, to_truth.translation.y(),
                  to_truth.translation.z() - 1.5, to_truth.rotation.z(), to_truth.rotation.w());
  options.box = {-2.5, -0.2, -1, 3.5, 0.2, 1};
  std::istringstream obj(exported("wall.obj"));
  std::vector<Vector3> vertices;
  std::set<std::pair<int, int>> edges;
  for (std::string line; std::getline(obj, line);) {
    Vector3 values;
    std::istringstream(line.substr(1)) >> values.x() >> values.y() >> values.z();
    if (line[0] == 'v') vertices.push_back(values);
    for (int i = 0; i < 3 && line[0] == 'f'; ++i)
      edges.emplace(values[i] - 1, values[(i + 1) % 3] - 1);
  }
  double rim_m = 0;
  for (const auto& [from, to] : edges)
    rim_m += edges.contains({to, from}) ? 0 : (vertices[from] - vertices[to]).norm();
  EXPECT_NEAR(rim_m, 16, 0.7);
}

TEST_F(Places, EachStoreyHasItsOwnPlanAndGridSquaredToTheWalls) {
  map_walk(simulation::twin_storeys(12), 22, 0.08);
  Job job(scratch / "none", options);
  EXPECT_THAT(Floors(in_truth(), job).storeys_m(),
              ElementsAre(DoubleNear(0, 0.05), DoubleNear(3, 0.05)));
  options = {.storeys = true, .square = true, .floor_at_zero = true};
  export_map(*map, scratch / "plan.dxf", options);
  export_map(*map, scratch / "grid.yaml", options);
  EXPECT_THAT(names_in(scratch.path()),
              ElementsAre("grid-1.pgm", "grid-1.yaml", "grid-2.pgm", "grid-2.yaml", "map.lissom",
                          "plan-1.dxf", "plan-2.dxf"));
  EXPECT_THAT(contents_of(scratch / "grid-1.yaml"), testing::ContainsRegex("z = -?0.00"));
  int walls = 0;
  for (const std::vector<Vector2>& line : lines_in(contents_of(scratch / "plan-2.dxf"))) {
    for (std::size_t i = 1; i < line.size(); ++i) {
      const Vector2 step = (line[i] - line[i - 1]).cwiseAbs();
      if (step.norm() < 2) continue;
      EXPECT_LT(step.minCoeff(), 0.01 * step.norm());
      ++walls;
    }
  }
  EXPECT_GE(walls, 3);
}

}  // namespace
}  // namespace lissom::exports
