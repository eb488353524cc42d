#pragma once

#include "export/clouds/cloud_writer.hpp"

namespace lissom::exports {

/// The bytes of LAS 1.4, in point format 6, or 7 with colour. It counts the points that it packs.
class LasLayout {
 public:
  static constexpr std::size_t kLongestPoint = 60;

  /// A variable-length record.
  struct Record {
    std::string user;
    std::uint16_t id = 0;
    std::string meaning;
    std::string bytes;
  };

  explicit LasLayout(const CloudFacts& facts);

  [[nodiscard]] int point_format() const { return is_coloured() ? 7 : 6; }
  [[nodiscard]] std::size_t extra_bytes() const;
  [[nodiscard]] std::size_t point_bytes() const {
    return (is_coloured() ? 36 : 30) + extra_bytes();
  }

  [[nodiscard]] std::string pack(std::span<const CloudPoint> points);
  /// Of a packed point.
  [[nodiscard]] Vector3 position_in(const char* point) const;

  /// All before the points, whose length does not depend on those. `first` are the records of a
  /// compressed file. An extended record may follow the points.
  [[nodiscard]] std::string header(std::vector<Record> first = {},
                                   std::uint64_t extended_at = 0) const;

 private:
  [[nodiscard]] bool is_coloured() const { return facts_.coloured || facts_.shading != nullptr; }

  const CloudFacts& facts_;
  Vector3 steps_ = Vector3::Constant(1e-4);
  Vector3 offsets_ = Vector3::Zero();
  std::uint64_t count_ = 0;
  Box3 bounds_;  ///< In steps.
};

}  // namespace lissom::exports
