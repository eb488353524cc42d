#include "viewer/map_service.hpp"

#include <array>
#include <fstream>
#include <iterator>

#include "archive/graph_tables.hpp"
#include "output/report.hpp"
#include "viewer/inspection.hpp"

namespace lissom::viewer {
namespace {

namespace fs = std::filesystem;

Json verdict_as_json(const SavedMapSummary& summary) {
  if (!summary.accuracy) return {};
  MapperSummary judged;
  judged.verdict = verdict_of(summary.findings);
  judged.accuracy = *summary.accuracy;
  judged.findings = summary.findings;
  return {{"name", name_of(judged.verdict)}, {"text", verdict_in_words(judged)}};
}

}  // namespace

MapService::MapService(const fs::path& result, std::string name)
    : map_(result), name_(std::move(name)), usual_(map_) {
  const fs::path whole = fs::weakly_canonical(result);
  if (name_.empty()) name_ = name_without_folders(whole);
  // Like the map's open file, the texts stay those of this result if a new run replaces it.
  for (const char* page : {"report.html", "accuracy.html"}) {
    if (std::error_code ignored; !fs::is_regular_file(fs::symlink_status(whole / page, ignored)))
      continue;
    std::ifstream file(whole / page, std::ios::binary);
    pages_[page].assign(std::istreambuf_iterator<char>(file), {});
  }
  if (const std::vector<BodyState> states = map_.trajectory(); !states.empty())
    first_ns_ = states.front().stamp_ns;
  const loops::SavedAtlas atlas =
      archive::read_graph(archive::ChunkReader(map_.path()), map_.origin_ns());
  for (const auto& anchor : atlas.anchors) {
    if (anchor.begins_segment && &anchor != atlas.anchors.data())
      restarts_ns_.push_back(anchor.stamp_ns);
  }
}

MapService::~MapService() = default;

Json MapService::facts() const {
  const SavedMapSummary& summary = map_.summary();
  const auto seconds = [&](std::int64_t stamp_ns) {
    return 1e-9 * static_cast<double>(stamp_ns - first_ns_);
  };
  const auto ends = [](const Range& range) { return std::array{range.low, range.high}; };
  Json facts = {{"name", name_},
                {"surfels", summary.surfels},
                {"resolution_m", summary.resolution_m},
                {"area_m2", summary.area_m2},
                {"coloured", summary.coloured},
                {"has_report", pages_.contains("report.html")},
                {"has_statement", pages_.contains("accuracy.html")},
                {"has_survey", summary.georeference.has_value()},
                {"verdict", verdict_as_json(summary)},
                {"heading_rad", usual_.heading_rad},
                {"usual",
                 {{"x", ends(usual_.x)},
                  {"y", ends(usual_.y)},
                  {"z", ends(usual_.z)},
                  {"along", ends(usual_.along)},
                  {"across", ends(usual_.across)},
                  {"intensity", ends(usual_.intensity)},
                  {"time_s", ends(usual_.time_s)},
                  {"sigma_m", ends(usual_.sigma_m)}}}};
  for (const char* list : {"loop_times_s", "loops", "findings", "recordings", "restarts_s"})
    facts[list] = Json::array();
  for (const LoopClosure& closure : summary.loops) {
    facts["loop_times_s"].push_back(seconds(closure.stamp_ns));
    facts["loops"].push_back(
        {{"time_s", seconds(closure.stamp_ns)},
         {"revisited_s", closure.revisited_ns ? Json(seconds(*closure.revisited_ns)) : Json()},
         {"correction_m", closure.correction_m},
         {"is_edit", closure.source == LoopClosure::Source::kEdit}});
  }
  for (const auto& [code, text, advice, from_s, to_s, verdict] : summary.findings) {
    facts["findings"].push_back({{"code", code},
                                 {"text", text},
                                 {"advice", advice},
                                 {"from_s", or_null(from_s)},
                                 {"to_s", or_null(to_s)},
                                 {"verdict", name_of(verdict)}});
  }
  for (const MappedRecording& recording : summary.recordings) {
    facts["recordings"].push_back({{"name", recording.name},
                                   {"start_s", seconds(recording.start_ns)},
                                   {"first_s", seconds(recording.first_ns)},
                                   {"last_s", seconds(recording.last_ns)}});
  }
  for (const std::int64_t stamp_ns : restarts_ns_) facts["restarts_s"].push_back(seconds(stamp_ns));
  return facts;
}

std::string MapService::surfels(std::span<const std::size_t> tiles) const {
  std::string bytes;
  for (const std::size_t index : tiles)
    bytes += pack_surfels(map_.read_tile(index), map_.tiles()[index], map_.summary().resolution_m,
                          usual_);
  return bytes;
}

std::string MapService::checks(std::span<const std::size_t> tiles) const {
  std::string bytes;
  for (const std::size_t index : tiles) bytes += inspection().checks().pack(map_.read_tile(index));
  return bytes;
}

Inspection& MapService::inspection() const {
  const std::scoped_lock lock(mutex_);
  if (!inspection_) inspection_ = std::make_unique<Inspection>(map_, first_ns_);
  return *inspection_;
}

}  // namespace lissom::viewer
