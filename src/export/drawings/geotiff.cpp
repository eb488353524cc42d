#include "export/drawings/geotiff.hpp"

#include <fmt/core.h>
#include <geotiffio.h>
#include <xtiffio.h>

#include <bit>
#include <cerrno>

#include "common/error.hpp"
#include "recording/io/words.hpp"

namespace lissom::exports {
namespace {

constexpr std::size_t kPixelsOfATile = std::size_t{GeoTiff::kTilePixels} * GeoTiff::kTilePixels;

void declare_no_data(TIFF* tiff) {
  static std::string name = "GDALNoDataValue";
  static const TIFFFieldInfo kField{TIFFTAG_GDAL_NODATA, -1, -1, TIFF_ASCII,
                                    FIELD_CUSTOM,        1,  0,  name.data()};
  TIFFMergeFieldInfo(tiff, &kField, 1);
  TIFFSetField(tiff, TIFFTAG_GDAL_NODATA, fmt::format("{:g}", GeoTiff::kNoHeight).c_str());
}

/// The level system's and the vertical's. Zero for one that has no code which a key can hold.
std::array<int, 2> epsg_codes_of(std::string_view definition) {
  if (!definition.starts_with("EPSG:")) return {};
  const auto code = [](std::string_view text) -> int {
    return number_in<std::int16_t>(text.substr(text.rfind(':') + 1)).value_or(0);
  };
  const std::size_t plus = definition.find('+');
  return {code(definition.substr(0, plus)),
          plus == std::string_view::npos ? 0 : code(definition.substr(plus + 1))};
}

}  // namespace

GeoTiff::GeoTiff(OutputFile& file, const Eigen::Vector2i& size, bool has_heights,
                 const Vector2& corner, double pixel_m, const Frame& frame)
    : file_(file), empty_pixel_(has_heights ? std::bit_cast<std::uint32_t>(kNoHeight) : 0) {
  /// More may not fit in a classic TIFF's 4 GB.
  constexpr double kMostSmallPixels = 9e8;
  TIFFSetErrorHandler(nullptr);
  TIFFSetWarningHandler(nullptr);
  tiff_ =
      XTIFFOpen(file.path().c_str(), size.cast<double>().prod() < kMostSmallPixels ? "w" : "w8");
  if (tiff_ == nullptr) fail();
  for (const auto& [tag, value] : std::initializer_list<std::pair<std::uint32_t, int>>{
           {TIFFTAG_IMAGEWIDTH, size.x()},
           {TIFFTAG_IMAGELENGTH, size.y()},
           {TIFFTAG_TILEWIDTH, kTilePixels},
           {TIFFTAG_TILELENGTH, kTilePixels},
           {TIFFTAG_SAMPLESPERPIXEL, has_heights ? 1 : 4},
           {TIFFTAG_BITSPERSAMPLE, has_heights ? 32 : 8},
           {TIFFTAG_SAMPLEFORMAT, has_heights ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT},
           {TIFFTAG_PHOTOMETRIC, has_heights ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB},
           {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
           {TIFFTAG_COMPRESSION, COMPRESSION_ADOBE_DEFLATE},
           {TIFFTAG_PREDICTOR, has_heights ? PREDICTOR_FLOATINGPOINT : PREDICTOR_HORIZONTAL}})
    TIFFSetField(tiff_, tag, value);
  const std::uint16_t alpha = EXTRASAMPLE_UNASSALPHA;
  has_heights ? declare_no_data(tiff_) : void(TIFFSetField(tiff_, TIFFTAG_EXTRASAMPLES, 1, &alpha));
  const double unit_m = frame.units_m().x();
  const std::array<double, 3> scale{pixel_m / unit_m, pixel_m / unit_m, has_heights ? 1.0 : 0.0};
  const std::array<double, 6> tie{0, 0, 0, corner.x() / unit_m, corner.y() / unit_m, 0};
  TIFFSetField(tiff_, TIFFTAG_GEOPIXELSCALE, 3, scale.data());
  TIFFSetField(tiff_, TIFFTAG_GEOTIEPOINTS, 6, tie.data());
  name_system(frame, has_heights);
}

GeoTiff::~GeoTiff() {
  XTIFFClose(tiff_);
}

void GeoTiff::name_system(const Frame& frame, bool has_heights) {
  GTIF* keys = GTIFNew(tiff_);
  GTIFKeySet(keys, GTRasterTypeGeoKey, TYPE_SHORT, 1, RasterPixelIsArea);
  const auto [level, vertical] = epsg_codes_of(frame.definition());
  GTIFKeySet(keys, GTModelTypeGeoKey, TYPE_SHORT, 1,
             level > 0 ? int{ModelTypeProjected} : KvUserDefined);
  if (level > 0) {
    GTIFKeySet(keys, ProjectedCSTypeGeoKey, TYPE_SHORT, 1, level);
    if (has_heights && vertical > 0)
      GTIFKeySet(keys, VerticalCSTypeGeoKey, TYPE_SHORT, 1, vertical);
  } else if (!frame.definition().empty()) {
    // So GDAL and ArcGIS take a system that has no code.
    GTIFKeySet(keys, PCSCitationGeoKey, TYPE_ASCII, 0, ("ESRI PE String = " + frame.wkt()).c_str());
  } else {
    GTIFKeySet(keys, ProjLinearUnitsGeoKey, TYPE_SHORT, 1, Linear_Meter);
  }
  GTIFKeySet(keys, GTCitationGeoKey, TYPE_ASCII, 0,
             frame.title().empty() ? "Lissom world" : frame.title().c_str());
  GTIFWriteKeys(keys);
  GTIFFree(keys);
}

void GeoTiff::write(int column, int row, std::vector<std::uint32_t> pixels) {
  if (TIFFWriteTile(tiff_, pixels.data(), column, row, 0, 0) < 0) fail();
}

void GeoTiff::finish() {
  // Not every reader takes a tile that is missing.
  std::vector<std::uint32_t> pixels;
  for (std::uint32_t tile = 0; tile < TIFFNumberOfTiles(tiff_); ++tile) {
    if (TIFFGetStrileByteCount(tiff_, tile) > 0) continue;
    pixels.assign(kPixelsOfATile, empty_pixel_);
    if (TIFFWriteEncodedTile(tiff_, tile, pixels.data(), 4 * kPixelsOfATile) < 0) fail();
  }
  if (TIFFFlush(tiff_) == 0) fail();
}

void GeoTiff::fail() const {
  throw Error(fmt::format("cannot write {}: {}. Free some space, or choose another folder with -o.",
                          file_.final_path().string(), std::generic_category().message(errno)));
}

}  // namespace lissom::exports
