#include <gmock/gmock.h>
#include <png.h>

#include <numeric>

#include "common/error.hpp"
#include "export/export_map.hpp"
#include "export/spool.hpp"
#include "map/thinning.hpp"
#include "recording/scans/scan_file.hpp"
#include "support/message_of.hpp"
#include "support/old_map.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Exporting : public testing::Test {
 protected:
  Exporting() {
    map.visit_surfels(
        [&](auto batch) { surfels.insert(surfels.end(), batch.begin(), batch.end()); });
  }

  /// One field of an exported cloud, as the readers of recordings find it.
  [[nodiscard]] std::vector<double> column_of(const std::string& name,
                                              const std::string& field) const {
    const std::string bytes = contents_of(scratch / name);
    std::string room;
    const PointTable table = parse_scan(name, bytes, room);
    std::vector<double> values;
    if (const Column* column = table.find(field)) table.read(*column, values);
    return values;
  }
  [[nodiscard]] std::string refusal_of(const std::string& name,
                                       const ExportOptions& options) const {
    return message_of<UsageError>([&] { export_map(map, scratch / name, options); });
  }

  const SavedMap map{format_1_map()};
  std::vector<DenseSurfel> surfels;
  ScratchFolder scratch;
};

TEST_F(Exporting, WritesEverySurfelInEachFormat) {
  for (const std::string name : {"a.ply", "new/a.pcd", "a.LAS"}) {
    export_map(map, scratch / name);
    for (int axis = 0; axis < 3; ++axis) {
      const std::vector<double> values = column_of(name, std::string(1, "xyz"[axis]));
      ASSERT_EQ(values.size(), surfels.size()) << name;
      for (std::size_t i = 0; i < values.size(); ++i)
        ASSERT_NEAR(values[i], surfels[i].position[axis], 6e-5) << name;
    }
  }
  EXPECT_EQ(column_of("new/a.pcd", "normal_z").back(), surfels.back().normal.z());
}

TEST_F(Exporting, ThinsAsIfTheWholeMapWereInMemory) {
  Thinning whole(0.25);
  whole.add(surfels);
  export_map(map, scratch / "a.ply", {.resolution_m = 0.25});
  const std::vector<double> counts = column_of("a.ply", "count");
  EXPECT_EQ(counts.size(), whole.take().size());
  EXPECT_LT(counts.size(), surfels.size() / 3);
  double returns = 0;
  for (const DenseSurfel& surfel : surfels) returns += surfel.count;
  EXPECT_EQ(std::accumulate(counts.begin(), counts.end(), 0.0), returns);
}

TEST_F(Exporting, DrawsTheWallsWhereThePlanSaysTheyAre) {
  export_map(map, scratch / "plan.png", {.height_m = 0});
  const std::string bytes = contents_of(scratch / "plan.png");
  std::istringstream comment(bytes.substr(bytes.find("pixel_m"), 80));
  std::string word;
  double pixel_m = 0;
  double left_m = 0;
  double top_m = 0;
  comment >> word >> pixel_m >> word >> left_m >> word >> top_m;
  EXPECT_EQ(pixel_m, 0.1);
  EXPECT_THAT(bytes, HasSubstr(std::string("pHYs\0\0\0\12\0\0\0\12\1", 13)));

  png_image png{};
  png.version = PNG_IMAGE_VERSION;
  ASSERT_NE(png_image_begin_read_from_memory(&png, bytes.data(), bytes.size()), 0);
  std::vector<std::uint8_t> shades(PNG_IMAGE_SIZE(png));
  ASSERT_NE(png_image_finish_read(&png, nullptr, shades.data(), 0, nullptr), 0);
  const auto shade_at = [&](const Vector3& point) {
    return shades.at(static_cast<std::size_t>((top_m - point.y()) / pixel_m) * png.width +
                     static_cast<std::size_t>((point.x() - left_m) / pixel_m));
  };
  int cut = 0;
  for (const DenseSurfel& surfel : surfels) {
    if (std::abs(surfel.position.z()) > 0.1 || std::abs(surfel.normal.z()) > 0.2) continue;
    EXPECT_EQ(shade_at(surfel.position), 0);
    ++cut;
  }
  EXPECT_GT(cut, 50);
  EXPECT_GT(shade_at(Vector3::Zero()), 180);  // The rig stood there.
}

TEST_F(Exporting, StartsKittisPosesAtTheIdentity) {
  export_map(map, scratch / "poses.txt");
  std::istringstream text(contents_of(scratch / "poses.txt"));
  const std::vector<double> numbers{std::istream_iterator<double>(text), {}};
  const std::vector<BodyState> states = map.trajectory();
  ASSERT_EQ(numbers.size(), 12 * states.size());
  using Rows = Eigen::Matrix<double, 3, 4, Eigen::RowMajor>;
  EXPECT_TRUE(Rows(numbers.data()).isIdentity(1e-9));
  const Vector3 point(1, 2, 3);
  const Vector3 in_first = Rows(&numbers[numbers.size() - 12]) * point.homogeneous();
  EXPECT_LT(
      (states.front().world_from_body * in_first - states.back().world_from_body * point).norm(),
      1e-5);
}

TEST_F(Exporting, SaysWhatIsWrongWithARequest) {
  EXPECT_THAT(refusal_of("a.stl", {}), HasSubstr("must end in .ply"));
  EXPECT_THAT(refusal_of("a.ply", {.resolution_m = 0.05}),
              HasSubstr("at least the map's own, 0.1 m"));
  EXPECT_THAT(refusal_of("a.ply", {.resolution_m = NAN}), HasSubstr("--resolution"));
  EXPECT_THAT(refusal_of("a.ply", {.height_m = 1}), HasSubstr("only for a floor plan"));
  EXPECT_THAT(refusal_of("a.png", {.height_m = 50}), HasSubstr("Nothing lies at the height"));
  EXPECT_THAT(refusal_of("a.las", {.mesh = true}), HasSubstr("--mesh needs"));
  EXPECT_THAT(refusal_of("a", {.format = "colmap"}), HasSubstr("--recording"));
  EXPECT_THAT(refusal_of("a.yaml", {.band_m = {1, 0.5}}), HasSubstr("the lower first"));
  EXPECT_THAT(refusal_of("a.ply", {.transform = "2 0 0 0 0 2 0 0 0 0 2 0"}), HasSubstr("rigid"));
  EXPECT_THAT(refusal_of("a.ply", {.polygon = "absent.txt"}),
              HasSubstr("neither numbers nor a file"));
  const ScratchFolder inputs;
  for (const char* rows : {"n/a,0\n1,0\n1,1\n0,1\n", "y,x\n0,0\n1,0\n1,1\n"})
    EXPECT_THAT(refusal_of("a.ply", {.polygon = inputs.write("corners.csv", rows)}),
                HasSubstr("line 1"));
  EXPECT_THAT(refusal_of("a.tum", {.body = "mast"}), HasSubstr("lidar, imu"));
  for (const char* name : {"a.ply", "a.glb", "a.dxf", "a.tif", "a.yaml"})
    EXPECT_THAT(refusal_of(name, {.box = {900, 0, 0, 901, 1, 1}}),
                HasSubstr("Nothing of the map is left"));
  EXPECT_THAT(names_in(scratch.path()), ElementsAre());
}

TEST_F(Exporting, CropsAndFiltersInTheExportsFrame) {
  const auto expect_kept = [&](ExportOptions options,
                               const std::function<bool(const DenseSurfel&)>& is_kept) {
    options.overwrite = true;
    export_map(map, scratch / "a.ply", options);
    const auto count = std::ranges::count_if(surfels, is_kept);
    EXPECT_EQ(std::ssize(column_of("a.ply", "x")), count);
    EXPECT_LT(count, std::ssize(surfels));
  };
  expect_kept(
      {.transform = "100 0 0", .box = {101, -50, -0.5, 150, 50, 50}},
      [](const DenseSurfel& one) { return one.position.x() >= 1 && one.position.z() >= -0.5; });
  const auto is_below_diagonal = [](const DenseSurfel& one) {
    return one.position.y() < one.position.x();
  };
  expect_kept({.polygon = "-90,-90 90,-90 90,90"}, is_below_diagonal);
  expect_kept(
      {.polygon = scratch.write("corners.csv", "x;y;z\r\n90,0;90;1\r\n90;-90;1\r\n-90;-90;1\r\n")},
      is_below_diagonal);
  expect_kept({.max_sigma_m = 0.004, .min_count = 3},
              [](const DenseSurfel& one) { return one.sigma_m <= 0.004 && one.count >= 3; });
  const double origin_s = map.summary().recordings[0].seconds_at(map.origin_ns());
  const double late_s = std::ranges::max(surfels, {}, &DenseSurfel::time_s).time_s - 0.001;
  expect_kept({.from_s = origin_s + late_s},
              [&](const DenseSurfel& one) { return one.time_s >= late_s; });
}

TEST_F(Exporting, MovesByAMatrixAndKeepsMillimetresFarOut) {
  export_map(
      map, scratch / "a.pcd",
      {.transform = scratch.write("move.txt", "0 -1 0 5000000\n1 0 0 0\n0 0 1 0\n0 0 0 1\n")});
  EXPECT_NEAR(column_of("a.pcd", "x").back(), 5e6 - surfels.back().position.y(), 1e-6);
  EXPECT_NEAR(column_of("a.pcd", "normal_y").back(), surfels.back().normal.x(), 1e-6);
}

TEST_F(Exporting, ReplacesItsOwnTilesAndNoOtherFile) {
  const auto count_in_tiles = [&](double edge_m) {
    std::size_t count = 0;
    for (const std::string& name : names_in(scratch / "site")) {
      if (!name.ends_with(".las")) continue;
      const double west_m = std::stod(name.substr(5));
      for (const double x : column_of("site/" + name, "x"))
        count += static_cast<std::size_t>(x > west_m - 1e-4 && x < west_m + edge_m + 1e-4);
    }
    return count;
  };
  export_map(map, scratch / "site.las", {.tile_m = 2});
  EXPECT_EQ(count_in_tiles(2), surfels.size());
  scratch.write("site/notes/mine.txt", "mine");
  EXPECT_THAT(refusal_of("site.las", {.tile_m = 5}), HasSubstr("--force"));
  const auto stop_at_tiles = [](const std::string& stage, double share) {
    if (stage == "Writing tiles" && share > 0) throw UsageError("stop");
  };
  EXPECT_EQ(refusal_of("site.las", {.overwrite = true, .tile_m = 5, .on_progress = stop_at_tiles}),
            "stop");
  EXPECT_EQ(count_in_tiles(2), surfels.size());
  export_map(map, scratch / "site.las", {.overwrite = true, .tile_m = 5});
  EXPECT_EQ(count_in_tiles(5), surfels.size());
  EXPECT_EQ(contents_of(scratch / "site/notes/mine.txt"), "mine");
  EXPECT_THAT(names_in(scratch.path()), ElementsAre("site"));
}

TEST_F(Exporting, GivesTheSameBytesOnAnyNumberOfThreads) {
  for (const std::string ending : {".glb", ".dxf", ".tif", ".las"}) {
    export_map(map, scratch / ("one" + ending), {.threads = 1});
    export_map(map, scratch / ("all" + ending));
    EXPECT_TRUE(contents_of(scratch / ("one" + ending)) == contents_of(scratch / ("all" + ending)))
        << ending;
  }
}

TEST(Spool, GivesEachBucketBackInOrderFromMemoryAndFromDisk) {
  exports::Spool<int> spool({}, 256);
  for (int value = 0; value < 1000; ++value) spool.add({value % 3}, value);
  for (int bucket = 0; bucket < 3; ++bucket) {
    int next = bucket;
    spool.take({bucket}, [&](std::span<const int> run) {
      for (const int value : run) EXPECT_EQ(value, std::exchange(next, next + 3));
    });
    EXPECT_GE(next, 1000);
  }
}

TEST_F(Exporting, LeavesAnEarlierFileWholeUnlessItSucceeds) {
  scratch.write("a.ply", "mine");
  EXPECT_THAT(refusal_of("a.ply", {}), HasSubstr("--force"));
  EXPECT_EQ(refusal_of("a.ply", {.overwrite = true, .on_step = [] { throw UsageError("stop"); }}),
            "stop");
  EXPECT_EQ(contents_of(scratch / "a.ply"), "mine");
  export_map(map, scratch / "a.ply", {.overwrite = true});
  EXPECT_EQ(column_of("a.ply", "x").size(), surfels.size());
  EXPECT_THAT(names_in(scratch.path()), ElementsAre("a.ply"));
}

}  // namespace
}  // namespace lissom
