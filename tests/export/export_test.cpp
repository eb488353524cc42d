#include <gmock/gmock.h>
#include <png.h>

#include <numeric>

#include "common/error.hpp"
#include "export/export_map.hpp"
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
  EXPECT_THAT(refusal_of("a.obj", {}), HasSubstr("must end in .ply"));
  EXPECT_THAT(refusal_of("a.ply", {.resolution_m = 0.05}),
              HasSubstr("at least the map's own, 0.1 m"));
  EXPECT_THAT(refusal_of("a.ply", {.resolution_m = NAN}), HasSubstr("--resolution"));
  EXPECT_THAT(refusal_of("a.ply", {.height_m = 1}), HasSubstr("only for a floor plan"));
  EXPECT_THAT(refusal_of("a.png", {.height_m = 50}), HasSubstr("Nothing lies at the height"));
  EXPECT_THAT(names_in(scratch.path()), ElementsAre());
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
