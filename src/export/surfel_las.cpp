#include "export/surfel_las.hpp"

#include <algorithm>
#include <ctime>

#include "output/byte_rows.hpp"

namespace lissom {
namespace {

using U8 = std::uint8_t;
using U16 = std::uint16_t;
using U32 = std::uint32_t;
using U64 = std::uint64_t;

constexpr U16 kLasHeaderBytes = 375;
constexpr U16 kRecordHeaderBytes = 54;
constexpr U16 kDescriptorBytes = 192;

/// What LAS has no field for goes into extra bytes, of four each.
struct ExtraField {
  const char* name;
  U8 type;
  const char* meaning;
};
constexpr U8 kLasUnsigned = 5;
constexpr U8 kLasFloat = 9;
constexpr std::array<ExtraField, 6> kExtraFields{{{"NormalX", kLasFloat, "Unit normal"},
                                                  {"NormalY", kLasFloat, "Unit normal"},
                                                  {"NormalZ", kLasFloat, "Unit normal"},
                                                  {"radius", kLasFloat, "Of the disc, m"},
                                                  {"sigma", kLasFloat, "Along the normal, m"},
                                                  {"count", kLasUnsigned, "Returns fused"}}};
constexpr U16 kExtraFieldsBytes = kDescriptorBytes * kExtraFields.size();

}  // namespace

void CloudProbe::add(std::span<const DenseSurfel> batch) {
  surfels += batch.size();
  for (const DenseSurfel& surfel : batch) {
    bounds.extend(surfel.position);
    top_intensity = std::max(top_intensity, surfel.intensity);
  }
}

LasWriter::LasWriter(OutputFile& file, const CloudProbe& probe, bool coloured,
                     const MapProjection& projection, std::vector<GpsClock> clocks)
    : file_(file),
      coloured_(coloured),
      system_(projection.wkt()),
      clocks_(std::move(clocks)),
      intensity_scale_(probe.top_intensity > 0 ? UINT16_MAX / probe.top_intensity : 0) {
  if (projection.is_angular()) steps_.head<2>().setConstant(1e-9);
  if (probe.surfels > 0) {
    offsets_ = probe.bounds.center().array().round();
    while ((probe.bounds.sizes().array() > steps_.array() * INT32_MAX).any()) steps_ *= 10;
  }
  write_header(probe);
  write_records();
}

std::uint32_t LasWriter::records_bytes() const {
  return 2 * kRecordHeaderBytes + system_.size() + 1 + kExtraFieldsBytes;
}

double LasWriter::gps_time_of(const DenseSurfel& surfel) const {
  /// A surfel may be a little older than its recording's first pose.
  constexpr double kLeadS = 1;
  if (clocks_.empty()) return surfel.time_s;
  return surfel.time_s + (std::ranges::upper_bound(clocks_.begin() + 1, clocks_.end(),
                                                   surfel.time_s + kLeadS, {}, &GpsClock::from_s) -
                          1)
                             ->offset_s;
}

std::uint16_t LasWriter::point_bytes() const {
  return (coloured_ ? 36 : 30) + 4 * kExtraFields.size();
}

Eigen::Vector3i LasWriter::steps_of(const Vector3& position) const {
  return ((position - offsets_).cwiseQuotient(steps_)).array().round().cast<int>();
}

void LasWriter::write_header(const CloudProbe& probe) const {
  constexpr U16 kHasAdjustedGpsTime = 1U;
  constexpr U16 kHasWellKnownText = 1U << 4U;
  const std::time_t now = std::time(nullptr);
  std::tm today{};
  gmtime_r(&now, &today);

  ByteRows header(kLasHeaderBytes);
  header.put_text("LASF", 4);
  header.put(U16{0},
             static_cast<U16>(kHasWellKnownText | (clocks_.empty() ? 0 : kHasAdjustedGpsTime)));
  header.skip(16);  // The project's id.
  header.put(U8{1}, U8{4});
  header.put_text("OTHER", 32);
  header.put_text("Lissom " LISSOM_VERSION, 32);
  header.put(static_cast<U16>(today.tm_yday + 1), static_cast<U16>(today.tm_year + 1900));
  header.put(kLasHeaderBytes, U32{kLasHeaderBytes + records_bytes()}, U32{2});
  header.put(coloured_ ? U8{7} : U8{6}, point_bytes());
  header.skip(24);  // The counts of older formats.
  header.put(steps_.x(), steps_.y(), steps_.z(), offsets_.x(), offsets_.y(), offsets_.z());
  const Eigen::AlignedBox3d bounds =
      probe.surfels > 0 ? probe.bounds : Eigen::AlignedBox3d(offsets_);
  for (int axis = 0; axis < 3; ++axis) {
    header.put(offsets_[axis] + steps_[axis] * steps_of(bounds.max())[axis],
               offsets_[axis] + steps_[axis] * steps_of(bounds.min())[axis]);
  }
  header.skip(20);                                     // No waveforms and no extended records.
  header.put(U64{probe.surfels}, U64{probe.surfels});  // All are first returns.
  file_.write_bytes(header.bytes());
}

void LasWriter::write_records() const {
  ByteRows records(records_bytes());
  const auto begin = [&](const char* user, U16 id, U16 bytes, const char* meaning) {
    records.skip(2);
    records.put_text(user, 16);
    records.put(id, bytes);
    records.put_text(meaning, 32);
  };
  begin("LASF_Projection", 2112, static_cast<U16>(system_.size() + 1), "Coordinate system");
  records.put_text(system_, system_.size() + 1);
  begin("LASF_Spec", 4, kExtraFieldsBytes, "Extra bytes");
  for (const auto& [name, type, meaning] : kExtraFields) {
    records.put(U16{0}, type, U8{0});
    records.put_text(name, 32);
    records.skip(124);  // No limits, scale or offset.
    records.put_text(meaning, 32);
  }
  file_.write_bytes(records.bytes());
}

void LasWriter::write(std::span<const DenseSurfel> surfels) const {
  constexpr U8 kOnlyReturn = 0x11;
  ByteRows rows(surfels.size() * point_bytes());
  for (const DenseSurfel& surfel : surfels) {
    const Eigen::Vector3i steps = steps_of(surfel.position);
    const float intensity = std::clamp<float>(intensity_scale_ * surfel.intensity, 0, UINT16_MAX);
    rows.put(steps.x(), steps.y(), steps.z(), static_cast<U16>(std::lround(intensity)),
             kOnlyReturn);
    rows.skip(7);  // No flags, class, angle or source.
    rows.put(gps_time_of(surfel));
    if (coloured_) {
      for (const U8 level : surfel.rgb) rows.put(U8{level}, U8{level});
    }
    rows.put(surfel.normal.x(), surfel.normal.y(), surfel.normal.z(), surfel.radius_m,
             surfel.sigma_m, surfel.count);
  }
  file_.write_bytes(rows.bytes());
}

}  // namespace lissom
