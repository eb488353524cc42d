#include "simulation/worlds.hpp"

#include <utility>

#include "simulation/builder.hpp"
#include "simulation/random.hpp"

namespace lissom::simulation {
namespace {

/// Furnishes the 6 × 6 m room round `centre`. `side` is 1 or -1, and -1 rotates it by 180°.
void furnish_corridor_end(Builder& builder, const Vector3& centre, double side) {
  const auto at = [&](double x, double y) -> Vector3 { return centre + side * Vector3(x, y, 0); };
  builder.shelves(at(0.5, 2.8));
  builder.cabinet(at(2.4, 2.3), {0.6, 1.0, 1.9}, 35);
  builder.cabinet(at(-2.2, -2.6), {1.2, 0.6, 1.3});
  builder.table(at(1.4, -2.4), {1.6, 0.8, 0.75}, 8);
  builder.chair(at(0.1, -2.3), 20);
  builder.post(at(-2.0, 2.1), 0.2, kCeilingM);
}

constexpr double kHalfWidthM = 1.5;

/// Stands things of many sizes along both walls of a passage, which runs from `start` along the x
/// or the y axis. No two stretches come out alike.
void furnish_passage(Builder& builder, const Vector3& start, const Vector3& along, double length_m,
                     Random& random, double sparseness = 1) {
  const Vector3 across = Vector3::UnitZ().cross(along);
  for (const double side : {-1, 1}) {
    for (double way_m = random.uniform(0.6, 2); way_m < length_m - 0.6;) {
      const Vector3 size = {random.uniform(0.3, 1.2), random.uniform(0.3, 0.7),
                            random.uniform(0.7, kCeilingM)};
      const Vector3 place = start + way_m * along + side * (kHalfWidthM - size.y() / 2) * across;
      builder.cabinet(place, size, 90 * along.y() + random.uniform(-15, 15));
      way_m += sparseness * random.uniform(1.5, 4);
    }
  }
}

constexpr double kStoreyM = 3;
constexpr int kFlightSteps = 9;
constexpr double kTreadM = 0.28;
constexpr double kFlightM = kFlightSteps * kTreadM;
constexpr double kLandingM = 1.5;
constexpr double kLobbyM = 4.5;
constexpr double kSlabM = 0.2;

/// From the floor at `z` up along +x to the half landing, then back along -x to the next floor.
void add_storey(Builder& builder, double z, std::vector<Vector3>& ascent) {
  constexpr double kRiseM = kStoreyM / 2 / kFlightSteps;
  const double half = z + kStoreyM / 2;
  const double top = z + kStoreyM;
  for (int step = 0; step < kFlightSteps; ++step) {
    const double x = step * kTreadM;
    const double high = (step + 1) * kRiseM;
    const double low = high - kRiseM - kSlabM;
    builder.block({x, -kHalfWidthM, z + low}, {x + kTreadM, 0, z + high});
    builder.block({kFlightM - x - kTreadM, 0, half + low},
                  {kFlightM - x, kHalfWidthM, half + high});
  }
  const double far = kFlightM + kLandingM;
  builder.block({kFlightM, -kHalfWidthM, half - kSlabM}, {far, kHalfWidthM, half});
  builder.block({-kLobbyM, -kHalfWidthM, top - kSlabM}, {0, kHalfWidthM, top});
  builder.cabinet({far - 0.06, 0.2, half + 0.2}, {0.12, 1.0, 0.6});         // A radiator.
  builder.cabinet({-0.9, -kHalfWidthM + 0.08, top + 1}, {0.5, 0.16, 0.7});  // A hose box.

  constexpr double kLaneM = 0.8;
  constexpr double kTurnM = 0.9;  // Beyond the end of a flight.
  ascent.insert(ascent.end(), {{0, -kLaneM, z},
                               {kFlightM, -kLaneM, half},
                               {kFlightM + kTurnM, -kLaneM, half},
                               {kFlightM + kTurnM, kLaneM, half},
                               {kFlightM, kLaneM, half},
                               {0, kLaneM, top},
                               {-kTurnM, kLaneM, top},
                               {-kTurnM, -kLaneM, top}});
}

}  // namespace

World furnished_rooms() {
  Builder builder;
  builder.shell({0, 0, 0}, {12, 7, kCeilingM});
  for (const auto& [from, to] : {std::pair{0.0, 0.9}, {2.1, 4.9}, {6.1, 7.0}}) {
    builder.block({6.96, from, 0}, {7.04, to, kCeilingM});
  }
  builder.block({6.96, 0, 2.1}, {7.04, 7, kCeilingM});  // Above the doors.
  builder.block({3.4, 0, 2.5}, {3.7, 7, kCeilingM});    // A beam.

  builder.table({4.2, 3.5, 0}, {2.4, 1.1, 0.75}, 0);
  builder.chair({3.6, 2.7, 0}, 80);
  builder.chair({4.8, 2.7, 0}, 100);
  builder.chair({3.7, 4.3, 0}, -95);
  builder.chair({5.8, 3.6, 0}, 170);
  builder.shelves({2.0, 6.8, 0});
  builder.cabinet({5.2, 0.25, 0}, {1.8, 0.5, 1.1});
  builder.cabinet({0.55, 0.6, 0}, {0.6, 0.9, 1.9}, 40);
  builder.cabinet({0.03, 3.5, 0.9}, {0.06, 2.0, 1.2});  // A whiteboard.
  builder.post({5.6, 6.6, 0}, 0.22, 0.6);

  builder.post({8.7, 3.5, 0}, 0.2, kCeilingM);
  builder.table({11.4, 2.4, 0}, {0.8, 1.6, 0.75}, 0);
  builder.cabinet({11.5, 2.4, 0.75}, {0.06, 0.6, 0.45}, 15);  // A screen.
  builder.cabinet({11.3, 6.3, 0}, {0.7, 0.7, 1.5}, 25);
  builder.shelves({9.0, 0.2, 0});
  builder.cabinet({9.0, 6.7, 0}, {1.9, 0.6, 0.45});
  builder.chair({7.6, 3.0, 0}, 10);
  builder.post({11.85, 0.15, 0}, 0.06, kCeilingM);

  return {Scene(std::move(builder.solids)),
          {{3, 1.5, 0},
           {9.2, 1.5, 0},
           {10.2, 2.5, 0},
           {10.2, 4.5, 0},
           {9.2, 5.5, 0},
           {2.5, 5.5, 0},
           {1.5, 4.5, 0},
           {1.5, 2.5, 0},
           {2.5, 1.5, 0}}};
}

World bare_corridor(double length_m) {
  Builder builder;
  builder.shell({-6, -3, 0}, {length_m + 6, 3, kCeilingM});
  builder.block({0, 1, 0}, {length_m, 3, kCeilingM});
  builder.block({0, -3, 0}, {length_m, -1, kCeilingM});
  furnish_corridor_end(builder, {-3, 0, 0}, -1);
  furnish_corridor_end(builder, {length_m + 3, 0, 0}, 1);
  return {Scene(std::move(builder.solids)),
          {{-4, -1, 0},
           {-1, -0.2, 0},
           {length_m + 1, -0.2, 0},
           {length_m + 4.5, -1.1, 0},
           {length_m + 4.5, 1.1, 0},
           {length_m + 1, 0.2, 0},
           {-1, 0.2, 0},
           {-4.7, 1.1, 0},
           {-4.7, -1, 0}}};
}

World stairwell(int storeys) {
  const double top = storeys * kStoreyM;
  const double roof = top + kCeilingM;
  Builder builder;
  builder.shell({-kLobbyM, -kHalfWidthM, 0}, {kFlightM + kLandingM, kHalfWidthM, roof});
  builder.block({0, -0.05, 0}, {kFlightM, 0.05, top + 1});
  // Only the lowest and the highest floor keep their lobby.
  builder.block({-kLobbyM, -kHalfWidthM, kStoreyM - kSlabM}, {-kLandingM, kHalfWidthM, top});
  builder.post({kFlightM + kLandingM - 0.12, -kHalfWidthM + 0.12, 0}, 0.06, roof);
  for (const double z : {0.0, top}) builder.cabinet({-4.2, 0.7, z}, {0.4, 0.9, 1.7}, 10);

  std::vector<Vector3> ascent;
  for (int storey = 0; storey < storeys; ++storey) add_storey(builder, storey * kStoreyM, ascent);
  ascent.pop_back();  // No flight follows the last.

  std::vector<Vector3> route{{-2.5, -0.8, 0}};
  route.insert(route.end(), ascent.begin(), ascent.end());
  route.insert(route.end(), {{-3.3, 0.8, top}, {-3.3, -0.8, top}, {-2.2, -0.8, top}});
  route.insert(route.end(), ascent.rbegin(), ascent.rend());
  route.insert(route.end(), {{-0.9, -0.8, 0}, {-2.2, 0.8, 0}, {-3.3, 0.8, 0}, {-3.3, -0.8, 0}});
  return {Scene(std::move(builder.solids)), std::move(route)};
}

World ring_corridor(double length_m) {
  const double edge_m = length_m / 4;
  Builder builder;
  builder.shell({-kHalfWidthM, -kHalfWidthM, 0},
                {edge_m + kHalfWidthM, edge_m + kHalfWidthM, kCeilingM});
  builder.block({kHalfWidthM, kHalfWidthM, 0},
                {edge_m - kHalfWidthM, edge_m - kHalfWidthM, kCeilingM});
  Random random(1, Random::Stream::kWorld);
  std::vector<Vector3> route = {{0, 0, 0}, {edge_m, 0, 0}, {edge_m, edge_m, 0}, {0, edge_m, 0}};
  for (std::size_t i = 0; i < route.size(); ++i) {
    const Vector3 along = (route[(i + 1) % route.size()] - route[i]).normalized();
    furnish_passage(builder, route[i] + kHalfWidthM * along, along, edge_m - 2 * kHalfWidthM,
                    random);
  }
  return {Scene(std::move(builder.solids)), std::move(route)};
}

World yard(const YardOptions& options) {
  constexpr double kClearM = 1.2;
  constexpr double kAreaForOneM2 = 30;
  const double half_m = options.edge_m / 2;
  const double reach_m = half_m + (options.is_hall ? 4 : 15);
  Builder builder;
  if (options.is_hall) {
    builder.shell({-reach_m, -reach_m, 0}, {reach_m, reach_m, 6});
  } else {
    builder.block({-10 * reach_m, -10 * reach_m, -1}, {10 * reach_m, 10 * reach_m, 0});
  }
  Random random(options.seed, Random::Stream::kWorld);
  for (int i = 0; i < static_cast<int>(4 * reach_m * reach_m / kAreaForOneM2); ++i) {
    const Vector3 place = {random.uniform(-reach_m, reach_m), random.uniform(-reach_m, reach_m), 0};
    const Vector3 size = {random.uniform(0.5, 4), random.uniform(0.5, 3), random.uniform(0.8, 5)};
    const double yaw_deg = random.uniform(0, 180);
    const double from_route_m = std::abs(place.cwiseAbs().maxCoeff() - half_m);
    if (from_route_m > kClearM + size.head<2>().norm() / 2) {
      builder.cabinet(place, size, yaw_deg);
    } else if (from_route_m > kClearM) {
      builder.post(place, size.y() / 10, size.z());
    }
  }
  return {Scene(std::move(builder.solids)),
          {{-half_m, -half_m, 0}, {half_m, -half_m, 0}, {half_m, half_m, 0}, {-half_m, half_m, 0}}};
}

World two_blocks(const BlocksOptions& options) {
  const double edge_m = options.edge_m;
  Builder builder;
  builder.shell({-kHalfWidthM, -kHalfWidthM, 0},
                {2 * edge_m + kHalfWidthM, edge_m + kHalfWidthM, kCeilingM});
  Random random(options.seed, Random::Stream::kWorld);
  const auto furnish = [&](const Vector3& corner, const Vector3& along) {
    const double length_m = edge_m - 2 * kHalfWidthM;
    const Vector3 start = corner + kHalfWidthM * along;
    furnish_passage(builder, start, along, length_m, random, options.is_repetitive ? 2 : 1);
    const int bays = options.is_repetitive ? static_cast<int>(length_m / 3) : 0;
    for (int bay = 0; bay < bays; ++bay) {
      for (const double side : {-1, 1}) {
        builder.cabinet(start + (bay + 0.5) * length_m / bays * along +
                            side * kHalfWidthM * Vector3::UnitZ().cross(along),
                        {0.7, 0.7, kCeilingM});
      }
    }
  };
  for (const double x : {0.0, edge_m}) {
    builder.block({x + kHalfWidthM, kHalfWidthM, 0},
                  {x + edge_m - kHalfWidthM, edge_m - kHalfWidthM, kCeilingM});
    for (const double y : {0.0, edge_m}) furnish({x, y, 0}, Vector3::UnitX());
  }
  for (const double x : {0.0, edge_m, 2 * edge_m}) furnish({x, 0, 0}, Vector3::UnitY());
  return {Scene(std::move(builder.solids)),
          {{0, 0, 0},
           {edge_m, 0, 0},
           {edge_m, edge_m, 0},
           {0, edge_m, 0},
           {0, 0, 0},
           {2 * edge_m, 0, 0},
           {2 * edge_m, edge_m, 0},
           {0, edge_m, 0}}};
}

World twin_storeys(double length_m) {
  const double end_m = -kLobbyM - length_m;
  Builder builder;
  builder.shell({end_m, -kHalfWidthM, 0},
                {kFlightM + kLandingM, kHalfWidthM, kStoreyM + kCeilingM});
  builder.block({end_m, -kHalfWidthM, kCeilingM}, {-kLobbyM, kHalfWidthM, kStoreyM});
  builder.block({0, -0.05, 0}, {kFlightM, 0.05, kStoreyM + 1});
  for (const double z : {0.0, kStoreyM}) {
    Random random(1, Random::Stream::kWorld);
    furnish_passage(builder, {end_m, 0, z}, Vector3::UnitX(), length_m, random);
  }
  std::vector<Vector3> way = {{end_m + 1.5, 0, 0}, {-kLobbyM, 0, 0}};
  add_storey(builder, 0, way);
  way.back() = {-kLobbyM, 0, kStoreyM};
  std::vector<Vector3> route = way;
  route.insert(route.end(), {{end_m + 1.5, 0.4, kStoreyM}, {end_m + 1.5, -0.4, kStoreyM}});
  route.insert(route.end(), way.rbegin(), way.rend() - 1);
  route.emplace_back(end_m + 1.5, 0.5, 0);
  return {Scene(std::move(builder.solids)), std::move(route)};
}

}  // namespace lissom::simulation
