#include "export/drawings/vector_files.hpp"

#include <fmt/core.h>

#include "output/grey_image.hpp"

namespace lissom::exports {
namespace {

Box2 bounds_of(std::span<const Polyline> lines) {
  Box2 bounds;
  for (const Polyline& line : lines) {
    for (const Vector2& corner : line) bounds.extend(corner);
  }
  return bounds;
}

bool is_closed(const Polyline& line) {
  return line.size() > 3 && line.front() == line.back();
}

}  // namespace

void write_dxf(OutputFile& file, std::span<const Polyline> lines, double unit_m) {
  constexpr int kMetres = 6;
  constexpr int kFeet = 2;
  const auto point = [&](const Vector2& place) {
    return fmt::format("10\n{:.4f}\n20\n{:.4f}\n30\n0.0\n", place.x() / unit_m, place.y() / unit_m);
  };
  const Box2 bounds = bounds_of(lines);
  file.write(
      fmt::format("0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n9\n$INSUNITS\n70\n{}\n9\n$"
                  "EXTMIN\n{}9\n$EXTMAX\n{}0\nENDSEC\n"
                  "0\nSECTION\n2\nTABLES\n"
                  "0\nTABLE\n2\nLTYPE\n70\n1\n0\nLTYPE\n2\nCONTINUOUS\n70\n0\n3\nSolid\n72\n65\n73"
                  "\n0\n40\n0.0\n0\nENDTAB\n"
                  "0\nTABLE\n2\nLAYER\n70\n1\n0\nLAYER\n2\nSECTION\n70\n0\n62\n7\n6\nCONTINUOUS\n0"
                  "\nENDTAB\n0\nENDSEC\n"
                  "0\nSECTION\n2\nENTITIES\n",
                  unit_m == 1 ? kMetres : kFeet, point(bounds.min()), point(bounds.max())));
  for (const Polyline& line : lines) {
    const int closed = is_closed(line) ? 1 : 0;
    file.write(
        fmt::format("0\nPOLYLINE\n8\nSECTION\n66\n1\n{}70\n{}\n", point(Vector2::Zero()), closed));
    for (const Vector2& corner : std::span(line).first(line.size() - closed))
      file.write("0\nVERTEX\n8\nSECTION\n" + point(corner));
    file.write("0\nSEQEND\n8\nSECTION\n");
  }
  file.write("0\nENDSEC\n0\nEOF\n");
}

void write_svg(OutputFile& file, std::span<const Polyline> lines) {
  const Vector2 paper_mm(390, 260);
  constexpr double kMarginMm = 12;
  const Box2 bounds = bounds_of(lines);
  const double mm_a_metre =
      round_number_below(std::min(100.0, paper_mm.cwiseQuotient(bounds.sizes()).minCoeff()));
  const double bar_m = round_number_below(50 / mm_a_metre);
  const Vector2 size_mm =
      (mm_a_metre * bounds.sizes()).cwiseMax(Vector2(90, 0)).array() + 2 * kMarginMm;
  file.write(fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0:.1f}mm" height="{1:.1f}mm" viewBox="0 0 {0:.1f} {1:.1f}">
<desc>mm_a_metre {2:g} left_m {3:.4f} top_m {4:.4f}</desc>
<rect width="100%" height="100%" fill="white"/>
<g id="SECTION" fill="none" stroke="black" stroke-width="0.25" stroke-linejoin="round">
)",
      size_mm.x(), size_mm.y(), mm_a_metre, bounds.min().x() - kMarginMm / mm_a_metre,
      bounds.max().y() + kMarginMm / mm_a_metre));
  for (const Polyline& line : lines) {
    file.write(R"(<polyline points=")");
    for (const Vector2& corner : line) {
      file.write(fmt::format("{:.3f},{:.3f} ",
                             kMarginMm + mm_a_metre * (corner.x() - bounds.min().x()),
                             kMarginMm + mm_a_metre * (bounds.max().y() - corner.y())));
    }
    file.write("\"/>\n");
  }
  file.write(fmt::format(R"(</g>
<g transform="translate({:g} {:.1f}) "><path d="M0 0h{:g}" stroke="black" stroke-width="0.8"/>
<text x="{:g}" y="1" font-family="sans-serif" font-size="3">{:g} m, at 1:{:g}</text></g>
</svg>
)",
                         kMarginMm, size_mm.y() - kMarginMm / 2, bar_m * mm_a_metre,
                         bar_m * mm_a_metre + 2, bar_m, 1000 / mm_a_metre));
}

}  // namespace lissom::exports
