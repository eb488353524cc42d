#include "export/clouds/las_layout.hpp"

#include <ctime>

#include "output/byte_rows.hpp"

namespace lissom::exports {
namespace {

using U8 = std::uint8_t;
using U16 = std::uint16_t;
using U32 = std::uint32_t;
using U64 = std::uint64_t;

constexpr U16 kLasHeaderBytes = 375;
constexpr U16 kRecordHeaderBytes = 54;
constexpr U16 kDescriptorBytes = 192;

/// What LAS has no field for in a surfel goes into extra bytes, of four each.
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

LasLayout::Record extra_fields_record() {
  ByteRows rows(kDescriptorBytes * kExtraFields.size());
  for (const auto& [name, type, meaning] : kExtraFields) {
    rows.put(U16{0}, type, U8{0});
    rows.put_text(name, 32);
    rows.skip(124);  // No limits, scale or offset.
    rows.put_text(meaning, 32);
  }
  return {"LASF_Spec", 4, "Extra bytes", rows.text()};
}

class LasWriter final : public CloudWriter {
 public:
  LasWriter(OutputFile& file, const CloudFacts& facts) : file_(file), layout_(facts) {
    file_.write(layout_.header());
  }

  void write(std::span<const CloudPoint> points) override { file_.write(layout_.pack(points)); }
  void finish() override { file_.rewrite_start(layout_.header()); }

 private:
  OutputFile& file_;
  LasLayout layout_;
};

}  // namespace

double CloudFacts::time_of(const CloudPoint& point) const {
  /// A surfel may be a little older than its recording's first pose.
  constexpr double kLeadS = 1;
  if (clocks.empty()) return point.exact_time_s;
  return point.exact_time_s +
         (std::ranges::upper_bound(clocks.begin() + 1, clocks.end(), point.exact_time_s + kLeadS,
                                   {}, &GpsClock::from_s) -
          1)
             ->offset_s;
}

LasLayout::LasLayout(const CloudFacts& facts) : facts_(facts) {
  if (facts.frame->is_angular()) steps_.head<2>().setConstant(1e-9);
  if (facts.bounds.isEmpty()) return;
  offsets_ = facts.bounds.center().array().round();
  while ((facts.bounds.sizes().array() > steps_.array() * INT32_MAX).any()) steps_ *= 10;
}

std::size_t LasLayout::extra_bytes() const {
  return facts_.are_returns ? 0 : 4 * kExtraFields.size();
}

Vector3 LasLayout::position_in(const char* point) const {
  Eigen::Vector3i steps;
  std::memcpy(steps.data(), point, 3 * sizeof(int));
  return offsets_ + steps_.cwiseProduct(steps.cast<double>());
}

std::string LasLayout::pack(std::span<const CloudPoint> points) {
  constexpr U8 kOnlyReturn = 0x11;
  constexpr U8 kUnassigned = 1;
  constexpr U8 kGroundClass = 2;
  const float intensity_scale = facts_.top_intensity > 0 ? UINT16_MAX / facts_.top_intensity : 0;
  ByteRows rows(points.size() * point_bytes());
  for (const CloudPoint& point : points) {
    const Vector3 steps = (point.position - offsets_).cwiseQuotient(steps_).array().round();
    bounds_.extend(steps);
    for (const double value : steps) rows.put(static_cast<std::int32_t>(value));
    const float intensity = std::clamp<float>(intensity_scale * point.intensity, 0, UINT16_MAX);
    const U8 kind = point.is_ground ? kGroundClass : kUnassigned;
    rows.put(static_cast<U16>(std::lround(intensity)), kOnlyReturn, U8{0},
             facts_.is_classified ? kind : U8{0}, point.laser);
    rows.skip(4);  // No angle or source.
    rows.put(facts_.time_of(point));
    if (is_coloured()) {
      for (const U8 level : facts_.shading != nullptr ? (*facts_.shading)(point) : point.rgb)
        rows.put(level, level);
    }
    if (!facts_.are_returns)
      rows.put(point.normal.x(), point.normal.y(), point.normal.z(), point.radius_m, point.sigma_m,
               point.count);
  }
  count_ += points.size();
  return rows.text();
}

std::string LasLayout::header(std::vector<Record> first, std::uint64_t extended_at) const {
  constexpr U16 kHasAdjustedGpsTime = 1U;
  constexpr U16 kHasWellKnownText = 1U << 4U;
  constexpr int kCompressed = 128;
  const auto format = static_cast<U8>(point_format() + (first.empty() ? 0 : kCompressed));
  std::vector<Record> records = std::move(first);
  records.push_back({"LASF_Projection", 2112, "Coordinate system", facts_.frame->wkt() + '\0'});
  if (extra_bytes() > 0) records.push_back(extra_fields_record());
  std::size_t bytes = kLasHeaderBytes;
  for (const Record& record : records) bytes += kRecordHeaderBytes + record.bytes.size();
  const std::time_t now = std::time(nullptr);
  std::tm today{};
  gmtime_r(&now, &today);

  ByteRows header(bytes);
  header.put_text("LASF", 4);
  header.put(U16{0}, static_cast<U16>(kHasWellKnownText |
                                      (facts_.clocks.empty() ? 0 : kHasAdjustedGpsTime)));
  header.skip(16);  // The project's id.
  header.put(U8{1}, U8{4});
  header.put_text("OTHER", 32);
  header.put_text("Lissom " LISSOM_VERSION, 32);
  header.put(static_cast<U16>(today.tm_yday + 1), static_cast<U16>(today.tm_year + 1900));
  header.put(kLasHeaderBytes, static_cast<U32>(bytes), static_cast<U32>(records.size()), format,
             static_cast<U16>(point_bytes()));
  header.skip(24);  // The counts of older formats.
  header.put(steps_.x(), steps_.y(), steps_.z(), offsets_.x(), offsets_.y(), offsets_.z());
  const Box3 bounds = count_ > 0 ? bounds_ : Box3(Vector3::Zero());
  for (int axis = 0; axis < 3; ++axis)
    header.put(offsets_[axis] + steps_[axis] * bounds.max()[axis],
               offsets_[axis] + steps_[axis] * bounds.min()[axis]);
  header.put(U64{0}, extended_at, U32{extended_at > 0 ? 1U : 0U});  // No waveforms.
  header.put(count_, count_);                                       // All are first returns.
  header.skip(14 * sizeof(U64));
  for (const Record& record : records) {
    header.skip(2);
    header.put_text(record.user, 16);
    header.put(record.id, static_cast<U16>(record.bytes.size()));
    header.put_text(record.meaning, 32);
    header.put_text(record.bytes, record.bytes.size());
  }
  return header.text();
}

std::unique_ptr<CloudWriter> make_las_writer(OutputFile& file, const CloudFacts& facts) {
  return std::make_unique<LasWriter>(file, facts);
}

}  // namespace lissom::exports
