// PLY and PCD: a header in words, and then a row for each point.
#include <fmt/core.h>
#include <fmt/ranges.h>

#include "export/clouds/cloud_writer.hpp"
#include "output/byte_rows.hpp"
#include "output/output_folder.hpp"
#include "output/surfel_ply.hpp"

namespace lissom::exports {
namespace {

class TableWriter : public CloudWriter {
 public:
  TableWriter(OutputFile& file, const CloudFacts& facts) : file_(file), facts_(facts) {}

  void write(std::span<const CloudPoint> points) final {
    if (!has_header_) file_.write(padded_header(facts_.count.value_or(0)));
    has_header_ = true;
    count_ += points.size();
    write_rows(points);
  }

  void finish() final {
    write({});
    if (!facts_.count) file_.rewrite_start(padded_header(count_));
  }

 protected:
  /// `padding` goes into a comment, once for each time that the header has the count.
  [[nodiscard]] virtual std::string header(std::size_t count, const std::string& padding) const = 0;
  virtual void write_rows(std::span<const CloudPoint> points) = 0;

  [[nodiscard]] OutputFile& file() const { return file_; }
  [[nodiscard]] const CloudFacts& facts() const { return facts_; }

 private:
  /// As long for any count, unless that is known from the start.
  [[nodiscard]] std::string padded_header(std::size_t count) const {
    constexpr std::size_t kMostDigits = 20;
    return header(count,
                  std::string(facts_.count ? 0 : kMostDigits - std::to_string(count).size(), ' '));
  }

  OutputFile& file_;
  const CloudFacts& facts_;
  bool has_header_ = false;
  std::size_t count_ = 0;
};

class SurfelPlyWriter final : public CloudWriter {
 public:
  SurfelPlyWriter(OutputFile& file, const CloudFacts& facts) : file_(file), facts_(facts) {
    write_ply_header(file, facts.count.value(), facts.coloured, facts.frame->title(),
                     facts.frame->is_far());
  }

  void write(std::span<const CloudPoint> points) override {
    surfels_.assign(points.begin(), points.end());
    write_ply_surfels(file_, surfels_, facts_.coloured, facts_.frame->is_far());
  }
  void finish() override {}

 private:
  OutputFile& file_;
  const CloudFacts& facts_;
  std::vector<DenseSurfel> surfels_;
};

class ReturnsPlyWriter final : public TableWriter {
 public:
  using TableWriter::TableWriter;

 private:
  [[nodiscard]] std::string header(std::size_t count, const std::string& padding) const override {
    const Frame& frame = *facts().frame;
    return fmt::format(
        "ply\nformat binary_little_endian 1.0\ncomment {0}{1}\n{2}element vertex {3}\n"
        "property {4} x\nproperty {4} y\nproperty {4} z\nproperty float nx\nproperty float "
        "ny\nproperty float nz\n"
        "{5}property float scalar_intensity\nproperty double scalar_time\nproperty uchar "
        "scalar_laser\nend_header\n",
        kSignature, padding, frame.title().empty() ? "" : "comment crs " + frame.title() + "\n",
        count, frame.is_far() ? "double" : "float",
        facts().coloured ? "property uchar red\nproperty uchar green\nproperty uchar blue\n" : "");
  }

  void write_rows(std::span<const CloudPoint> points) override {
    const bool is_far = facts().frame->is_far();
    ByteRows rows(points.size() *
                  (position_bytes(is_far) + 25 + (facts().coloured ? sizeof(Rgb) : 0)));
    for (const CloudPoint& point : points) {
      put_place(point, is_far, rows);
      if (facts().coloured) rows.put(point.rgb);
      rows.put(point.intensity, point.exact_time_s, point.laser);
    }
    file().write_bytes(rows.bytes());
  }
};

/// With PCL's names. It keeps a colour in the bytes of a float.
class PcdWriter final : public TableWriter {
 public:
  PcdWriter(OutputFile& file, const CloudFacts& facts, Pose viewpoint)
      : TableWriter(file, facts), viewpoint_(std::move(viewpoint)) {}

 private:
  struct Field {
    const char* name;
    char type;
    std::size_t bytes;
  };

  [[nodiscard]] std::vector<Field> fields() const {
    const std::size_t bytes = position_bytes(facts().frame->is_far()) / 3;
    std::vector<Field> all{{"x", 'F', bytes},    {"y", 'F', bytes},    {"z", 'F', bytes},
                           {"normal_x", 'F', 4}, {"normal_y", 'F', 4}, {"normal_z", 'F', 4},
                           {"intensity", 'F', 4}};
    const std::vector<Field> own =
        facts().are_returns
            ? std::vector<Field>{{"timestamp", 'F', 8}, {"ring", 'U', 2}}
            : std::vector<Field>{
                  {"radius", 'F', 4}, {"sigma", 'F', 4}, {"time", 'F', 4}, {"count", 'U', 4}};
    all.insert(all.end(), own.begin(), own.end());
    if (facts().coloured) all.push_back({"rgb", 'F', 4});
    return all;
  }

  [[nodiscard]] std::string header(std::size_t count, const std::string& padding) const override {
    std::array<std::string, 4> lines{"FIELDS", "SIZE", "TYPE", "COUNT"};
    for (const auto& [name, type, bytes] : fields()) {
      lines = {lines[0] + ' ' + name, lines[1] + ' ' + std::to_string(bytes), lines[2] + ' ' + type,
               lines[3] + " 1"};
    }
    const std::string& crs = facts().frame->title();
    const auto& [turn, place] = viewpoint_;
    return fmt::format(
        "# .PCD v0.7{0}{0}\n{1}VERSION 0.7\n{2}\nWIDTH {3}\nHEIGHT 1\nVIEWPOINT {4:.12g} {5:.9g} "
        "{6:.9g}\nPOINTS {3}\nDATA binary\n",
        padding, crs.empty() ? "" : "# crs " + crs + "\n", fmt::join(lines, "\n"), count,
        fmt::join(place, " "), turn.w(), fmt::join(Vector3(turn.vec()), " "));
  }

  void write_rows(std::span<const CloudPoint> points) override {
    std::size_t row_bytes = 0;
    for (const Field& field : fields()) row_bytes += field.bytes;
    ByteRows rows(points.size() * row_bytes);
    for (const CloudPoint& point : points) {
      put_place(point, facts().frame->is_far(), rows);
      facts().are_returns
          ? rows.put(point.intensity, point.exact_time_s, std::uint16_t{point.laser})
          : rows.put(point.intensity, point.radius_m, point.sigma_m, point.time_s, point.count);
      if (facts().coloured) rows.put(point.rgb[2], point.rgb[1], point.rgb[0], std::uint8_t{0});
    }
    file().write_bytes(rows.bytes());
  }

  Pose viewpoint_;
};

}  // namespace

std::unique_ptr<CloudWriter> make_ply_writer(OutputFile& file, const CloudFacts& facts) {
  if (facts.are_returns) return std::make_unique<ReturnsPlyWriter>(file, facts);
  return std::make_unique<SurfelPlyWriter>(file, facts);
}

std::unique_ptr<CloudWriter> make_pcd_writer(OutputFile& file, const CloudFacts& facts,
                                             const Pose& viewpoint) {
  return std::make_unique<PcdWriter>(file, facts, viewpoint);
}

}  // namespace lissom::exports
