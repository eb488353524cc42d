#include "export/drawings/raster.hpp"

#include <fmt/core.h>

#include <bit>

#include "common/error.hpp"
#include "export/drawings/geotiff.hpp"
#include "export/shading.hpp"
#include "export/terrain/ground.hpp"
#include "output/grey_image.hpp"

namespace lissom::exports {
namespace {

constexpr int kTile = GeoTiff::kTilePixels;
using TilePixels = std::vector<std::uint32_t>;

/// Splats the surfels' discs into one tile after another, with a depth buffer.
class Rasteriser {
 public:
  Rasteriser(const Selection& selection, const Cut& cut, Job& job)
      : selection_(selection), cut_(cut), job_(job), widest_m_(6 * selection.spacing_m()) {
    const ExportOptions& options = job.options;
    // Unlike a plan's lines, a picture from above is of everything unless it is told to cut.
    if (cut.is_section() || options.height_m || options.storeys)
      nearest_m_ = cut.depth_at(Vector3::Zero());
    if (options.raster == "ground") ground_.emplace(selection, job);
    if (options.raster.empty() || options.raster == "colour") shading_.emplace(selection, job);
    // Through a gap in its floor, a storey must not show the one below.
    if (options.storeys) farthest_m_ = nearest_m_ - options.height_m.value_or(kUsualCutM) - 1;
    lay_out();
  }

  void write(OutputFile& file) {
    constexpr std::size_t kBytesOfATask = 4U << 20U;
    GeoTiff tiff(file, size_, !shading_, corner_, pixel_m_,
                 cut_.is_section() ? Frame() : selection_.frame());
    const std::vector<std::pair<Cell, std::vector<std::size_t>>> tiles(blocks_.begin(),
                                                                       blocks_.end());
    job_.begin("Drawing", tiles.size());
    in_order(tiles.size(), job_.tasks_of(kBytesOfATask), [&](std::size_t i) {
      const Square first(kTile * tiles[i].first[1], kTile * tiles[i].first[0]);
      return [&, first, pixels = ground_ ? ground_in(first) : draw(first, tiles[i].second)] {
        job_.advance();
        tiff.write(first.x(), first.y(), pixels);
      };
    });
    tiff.finish();
  }

 private:
  void lay_out() {
    constexpr double kUsualPixelCount = 4e8;
    constexpr double kMostPixelCount = 2e10;
    std::vector<std::pair<std::size_t, Box2>> shown;
    Box2 extent;
    for (std::size_t i = 0; i < selection_.blocks().size(); ++i) {
      const Box3 own = cut_.in_drawing(selection_.blocks()[i].bounds);
      const Box2 seen = grown(level_part(own), widest_m_).intersection(cut_.limits());
      if (own.min().z() > nearest_m_ || own.max().z() < farthest_m_ || seen.isEmpty()) continue;
      extent.extend(shown.emplace_back(i, seen).second);
    }
    if (shown.empty()) refuse_as_empty(selection_);
    double usual_m = ground_ ? std::max(0.1, selection_.spacing_m()) : selection_.spacing_m();
    while ((extent.sizes() / usual_m).prod() > kUsualPixelCount)
      usual_m = round_number_below(2.5 * usual_m);
    pixel_m_ = job_.options.resolution_m.value_or(usual_m);
    if ((extent.sizes().array() / pixel_m_ + kTile).prod() > kMostPixelCount)
      throw UsageError(fmt::format(
          "That would be too many pixels. Crop the map, or try --resolution {:g}.", usual_m));
    corner_ = pixel_m_ * Vector2(std::floor(extent.min().x() / pixel_m_),
                                 std::ceil(extent.max().y() / pixel_m_));
    size_ = pixel_at(extent.corner(Box2::BottomRight)).cast<int>().array() + 1;
    for (const auto& [block, seen] : shown) {
      const Square low = (pixel_at(seen.corner(Box2::TopLeft)) / kTile).cast<int>();
      const Square high = (pixel_at(seen.corner(Box2::BottomRight)) / kTile).cast<int>();
      for (int row = low.y(); row <= high.y(); ++row) {
        for (int column = low.x(); column <= high.x(); ++column)
          blocks_[{row, column, 0}].push_back(block);
      }
    }
  }

  [[nodiscard]] Vector2 pixel_at(const Vector2& place) const {
    return Vector2(place.x() - corner_.x(), corner_.y() - place.y()) / pixel_m_;
  }
  [[nodiscard]] std::uint32_t as_height(double height_m) const {
    const double unit_m = cut_.is_section() ? 1 : selection_.frame().units_m().z();
    return std::bit_cast<std::uint32_t>(
        std::isfinite(height_m) ? static_cast<float>(height_m / unit_m) : GeoTiff::kNoHeight);
  }

  [[nodiscard]] TilePixels ground_in(const Square& first) const {
    TilePixels pixels;
    for (int i = 0; i < kTile * kTile; ++i) {
      const Vector2 pixel = (first + Square(i % kTile, i / kTile)).cast<double>().array() + 0.5;
      const Vector2 place = corner_ + pixel_m_ * Vector2(pixel.x(), -pixel.y());
      const auto height = ground_->heights().at(place);
      const bool is_shown = height && selection_.crop().holds({place.x(), place.y(), height->z_m});
      pixels.push_back(as_height(is_shown ? height->z_m : NAN));
    }
    return pixels;
  }

  struct Sample {
    double depth_m = -HUGE_VAL;
    float rank = 0;  ///< Among discs of one surface, the one whose middle is nearest wins.
    Rgb rgb{};
  };

  void splat(const DenseSurfel& surfel, const Square& first, std::vector<Sample>& samples) const {
    constexpr double kEdgeOn = 0.3;
    const Vector3 place = cut_.drawing_from_frame() * surfel.position;
    const Vector3 normal = cut_.drawing_from_frame().rotation * surfel.normal.cast<double>();
    if (surfel.is_doubtful || place.z() > nearest_m_ || place.z() < farthest_m_ ||
        normal.z() < -kEdgeOn)
      return;
    const Vector2 middle = pixel_at(place.head<2>()) - first.cast<double>();
    const double reach =
        normal.z() > kEdgeOn ? std::min<double>(1.3 * surfel.radius_m, widest_m_) / pixel_m_ : 0;
    const Square own = middle.array().floor().cast<int>();
    const Square low = (middle.array() - reach).floor().max(0).cast<int>();
    const Square high = (middle.array() + reach).floor().min(kTile - 1).cast<int>();
    const Vector2 rise = reach > 0
                             ? Vector2(pixel_m_ / normal.z() * Vector2(-normal.x(), normal.y()))
                             : Vector2::Zero();
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int x = low.x(); x <= high.x(); ++x) {
        const Vector2 offset = Vector2(x + 0.5, y + 0.5) - middle;
        const double off = offset.norm();
        if (off > reach && Square(x, y) != own) continue;
        const double depth_m = place.z() + (off > reach ? 0 : rise.dot(offset));
        Sample& sample = samples[y * kTile + x];
        const double nearer_m = depth_m - sample.depth_m;
        if (std::abs(nearer_m) < selection_.spacing_m() ? off < sample.rank : nearer_m > 0)
          sample = {depth_m, static_cast<float>(off), shading_ ? (*shading_)(surfel) : Rgb{}};
      }
    }
  }

  [[nodiscard]] TilePixels draw(const Square& first, const std::vector<std::size_t>& blocks) const {
    std::vector<Sample> samples(std::size_t{kTile} * kTile);
    for (const std::size_t block : blocks) {
      for (const DenseSurfel& surfel : selection_.read(block)) splat(surfel, first, samples);
    }
    TilePixels pixels(samples.size());
    std::ranges::transform(samples, pixels.begin(), [&](const Sample& sample) {
      const std::uint8_t alpha = std::isfinite(sample.depth_m) ? UINT8_MAX : 0;
      return shading_ ? std::bit_cast<std::uint32_t>(
                            std::array{sample.rgb[0], sample.rgb[1], sample.rgb[2], alpha})
                      : as_height(sample.depth_m);
    });
    return pixels;
  }

  const Selection& selection_;
  const Cut& cut_;
  Job& job_;
  double widest_m_;
  double nearest_m_ = HUGE_VAL;
  double farthest_m_ = -HUGE_VAL;
  std::optional<Ground> ground_;
  std::optional<Shading> shading_;
  double pixel_m_ = 0;
  Vector2 corner_;
  Square size_;
  std::map<Cell, std::vector<std::size_t>> blocks_;  ///< By the row and the column of a tile.
};

}  // namespace

void write_raster(OutputFile& file, const Selection& selection, const Cut& cut, Job& job) {
  Rasteriser(selection, cut, job).write(file);
}

}  // namespace lissom::exports
