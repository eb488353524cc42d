#include "output/page_parts.hpp"

#include <fmt/core.h>

#include "common/text_encoding.hpp"
#include "output/output_folder.hpp"
#include "output/report.hpp"

namespace lissom::page {
namespace {

constexpr std::string_view kHead = R"(<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<style>
body { max-width: 1060px; margin: 36px auto; padding: 0 20px; color: #1d2530; background: #fff;
       font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 24px }
h2 { margin: 34px 0 8px; font-size: 17px }
#verdict { padding: 12px 16px; border-left: 5px solid; border-radius: 4px; font-size: 17px }
#verdict.good { border-color: #2e9d6b; background: #e9f7f0 }
#verdict.doubtful { border-color: #e8a020; background: #fdf4e1 }
#verdict.bad { border-color: #d8423a; background: #fceae8 }
dl { display: flex; flex-wrap: wrap; gap: 10px 40px; margin: 22px 0 }
dt, th, small { color: #66717f; font-size: 13px; font-weight: normal }
dd { margin: 0; font-size: 20px; font-weight: 600 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 4px 32px 4px 0; border-bottom: 1px solid #e3e7ec; text-align: left;
         overflow-wrap: normal }
dd, #loops td, #timing td + td, #weak td:not(:last-child) { white-space: nowrap }
#warnings td:last-child { white-space: nowrap; color: #66717f }
.long { max-height: 340px; overflow: auto }
figure { margin: 0 }
figure svg { display: block; border: 1px solid #e3e7ec; border-radius: 4px }
figcaption svg { display: inline; width: 26px; height: 12px; margin-left: 14px; border: 0 }
polyline, path { fill: none; stroke-linejoin: round; stroke-linecap: round }
.way { stroke: #1f6fd0; stroke-width: 1.6 }
.odometry { stroke: #d6549a; stroke-width: 1.2; stroke-dasharray: 4 4 }
.weak { stroke: #ffa940; stroke-width: 9; opacity: .65 }
.bar { stroke: #1d2530; stroke-width: 1.5 }
.start { fill: #2e9d6b; stroke: #fff }
.loop { fill: #ffd23f; stroke: #1d2530 }
.fixed { stroke: #2e9d6b; stroke-width: 4 }
.rough { stroke: #ffa940; stroke-width: 4 }
.control { fill: #1d2530 }
.check { fill: #fff; stroke: #1d2530; stroke-width: 2 }
.rejected { fill: #d8423a }
@media (max-width: 640px) {
  body { margin: 20px auto; padding: 0 14px }
  dl { gap: 10px 24px }
  th, td { padding-right: 14px }
  #warnings tr:has(th) { display: none }
  #warnings td { display: block; overflow-wrap: anywhere }
  #warnings td:not(:last-child) { border: 0 }
  figure text { font-size: 32px }
}
@page { margin: 16mm }
@media print {
  body { margin: 0; font-size: 12px; print-color-adjust: exact }
  .long { max-height: none; overflow: visible }
  figure, tr, dl { break-inside: avoid }
  h2 { break-after: avoid }
}
</style>
)";

}  // namespace

std::string opening(std::string_view title) {
  return fmt::format(
      "<!doctype html><!-- {0} -->\n{1}<title>{2} · Lissom</title>\n"
      "<small>Lissom {3}</small><h1>{2}</h1>\n",
      kSignature, kHead, escaped(title), LISSOM_VERSION);
}

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char letter : printable(text)) {
    const bool is_markup = std::string_view("<>&\"'").find(letter) != std::string_view::npos;
    safe += is_markup ? fmt::format("&#{};", int{letter}) : std::string(1, letter);
  }
  return safe;
}

std::string section(std::string_view id, std::string_view title, const Row& headings,
                    const std::vector<Row>& rows, std::string_view if_empty) {
  const auto line = [](const Row& row, std::string_view tag) {
    std::string text = "<tr>";
    for (const std::string& cell : row) text += fmt::format("<{0}>{1}</{0}>", tag, escaped(cell));
    return text + "</tr>\n";
  };
  std::string body = headings.empty() ? "" : line(headings, "th");
  for (const Row& row : rows) body += line(row, "td");
  body = rows.empty() ? fmt::format("<p>{}</p>", if_empty)
                      : fmt::format(R"(<div class="long"><table>{}</table></div>)", body);
  return fmt::format("<section id=\"{}\"><h2>{}</h2>{}</section>\n", id, title, body);
}

std::string verdict(const MapperSummary& mapper) {
  return fmt::format("<p id=\"verdict\" class=\"{}\">{}</p>\n", name_of(mapper.verdict),
                     verdict_in_words(mapper));
}

std::string findings_sections(const MapperSummary& mapper) {
  std::vector<Row> findings;
  for (const ResultFinding& one : mapper.findings)
    findings.push_back({one.text, one.advice, one.code});
  std::vector<Row> notes;
  for (const std::string& note : mapper.notes) notes.push_back({note});
  return section("warnings", "Findings", {"What was found", "What to do", "Code"}, findings,
                 "None.") +
         (notes.empty() ? "" : section("notes", "Notes", {}, notes));
}

}  // namespace lissom::page
