#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <sstream>

#include "common/error.hpp"
#include "edits/edit.hpp"
#include "edits/region.hpp"
#include "settings/toml_file.hpp"

namespace lissom {
namespace {

/// No two moments of one walk are further apart on the Earth.
constexpr double kLongestDistanceM = 1e7;
constexpr const char* kKinds =
    "An edit is [[join]], [[apart]], [[distance]], [[pin]] or [[erase]].";

/// Reads one table of an edits file.
class EditReader {
 public:
  EditReader(std::string file, std::string kind, const toml::table& table)
      : file_(std::move(file)), kind_(std::move(kind)), table_(table) {}

  [[nodiscard]] Edit read() const {
    // It may end up in a report that is handed on, so it has no folders.
    const std::string name = std::filesystem::path(file_).filename();
    Edit edit{.spans = {}, .source = fmt::format("{}, line {}", name, table_.source().begin.line)};
    if (kind_ == "pin") return as_pin(edit);
    if (kind_ == "erase") return as_erasure(edit);
    if (kind_ == "apart") {
      allow_only({"first_s", "second_s", "recordings"});
      edit.kind = Edit::Kind::kApart;
      edit.spans = {span("first_s"), span("second_s")};
    } else {
      if (kind_ == "distance") {
        allow_only({"times_s", "distance_m", "recordings"});
        edit.kind = Edit::Kind::kDistance;
        edit.distance_m = distance_m();
      } else {
        allow_only({"times_s", "pose", "recordings"});
        edit.pose = pose();
      }
      const auto [first_s, second_s] = two_times("times_s");
      edit.spans = {{{first_s, first_s}, {second_s, second_s}}};
    }
    read_recordings(edit);
    return edit;
  }

 private:
  [[noreturn]] void refuse(const toml::node& node, const std::string& cause) const {
    throw UsageError(fmt::format("{}, line {}: {}", file_, node.source().begin.line, cause));
  }
  [[noreturn]] void refuse_value(std::string_view key, std::string_view wanted) const {
    std::ostringstream given;
    given << table_[key];
    refuse(*table_.get(key), fmt::format("{} cannot be {}. Give {}.", key, given.str(), wanted));
  }

  void allow_only(std::initializer_list<std::string_view> keys) const {
    for (const auto& [key, node] : table_) {
      if (std::ranges::count(keys, key.str()) > 0) continue;
      refuse(node, fmt::format("[[{}]] has no '{}'. It takes {}.", kind_, key.str(),
                               fmt::join(keys.begin(), keys.end(), ", ")));
    }
  }
  [[nodiscard]] const toml::node& needed(std::string_view key) const {
    if (!table_.contains(key)) refuse(table_, fmt::format("[[{}]] needs {}.", kind_, key));
    return *table_.get(key);
  }

  [[nodiscard]] std::array<double, 2> two_times(std::string_view key) const {
    const toml::array* values = needed(key).as_array();
    const auto is_number = [](const toml::node& node) {
      return node.is_number() && !std::isnan(node.value_or(std::nan("")));
    };
    if (values == nullptr || values->size() != 2 ||
        !std::all_of(values->begin(), values->end(), is_number)) {
      refuse_value(key, "two times in seconds since the recording's start, such as [6, 151.5]");
    }
    return {(*values)[0].value_or(0.0), (*values)[1].value_or(0.0)};
  }
  [[nodiscard]] Edit::Span span(std::string_view key) const {
    const auto [from_s, to_s] = two_times(key);
    if (to_s < from_s) refuse_value(key, "the earlier time first");
    return {from_s, to_s};
  }
  [[nodiscard]] double distance_m() const {
    const double value = needed("distance_m").value_or(0.0);
    if (!(value > 0 && value < kLongestDistanceM)) refuse_value("distance_m", "a length in metres");
    return value;
  }

  /// A name may be written as a number.
  [[nodiscard]] std::string name_at(std::string_view key) const {
    const toml::node& node = needed(key);
    std::string name = node.is_integer() ? std::to_string(node.value_or(std::int64_t{0}))
                                         : node.value_or(std::string());
    if (name.empty()) refuse_value(key, "a name in quotes, or a number");
    return name;
  }
  [[nodiscard]] Edit as_pin(Edit edit) const {
    allow_only({"name", "time_s", "place", "recording"});
    edit.kind = Edit::Kind::kPin;
    edit.point = name_at("name");
    if (table_.contains("time_s") == table_.contains("place"))
      refuse(table_, "[[pin]] needs either time_s or place.");
    if (table_.contains("time_s")) {
      const double time_s = table_["time_s"].value_or(std::nan(""));
      if (std::isnan(time_s)) refuse_value("time_s", "seconds since the recording's start");
      edit.spans.fill({time_s, time_s, table_.contains("recording") ? name_at("recording") : ""});
      return edit;
    }
    std::ranges::copy(numbers("place", 3, "[x, y, z] in the map's world frame"),
                      edit.place.emplace().begin());
    return edit;
  }

  [[nodiscard]] Edit as_erasure(Edit edit) const {
    allow_only({"outline", "heights", "lasso", "eye"});
    edit.kind = Edit::Kind::kErase;
    Edit::Region& region = edit.region;
    region.outline =
        corners("outline", 2, "three corners or more, each [x, y] in the map's world frame");
    region.heights = numbers("heights", 2, "the lowest and the highest z, such as [0.1, 2]");
    if (region.heights[0] >= region.heights[1]) refuse_value("heights", "the lower one first");
    if (!table_.contains("lasso") && !table_.contains("eye")) return edit;
    region.lasso =
        corners("lasso", 3, "three corners or more, each [x, y, z] in the map's world frame");
    region.eye = numbers("eye", 3, "[x, y, z] in the map's world frame");
    return edit;
  }

  [[nodiscard]] std::vector<double> pose() const {
    constexpr const char* kWanted = "[x, y, z, qx, qy, qz, qw], with a unit quaternion";
    if (!table_.contains("pose")) return {};
    std::vector<double> seven = numbers("pose", 7, kWanted);
    if (!edits::is_well_formed({}, seven)) refuse_value("pose", kWanted);
    return seven;
  }

  /// False unless the node is a list of so many coordinates.
  static bool append(const toml::node& node, std::size_t count, std::vector<double>& all) {
    const toml::array* values = node.as_array();
    return values != nullptr && values->size() == count &&
           std::all_of(values->begin(), values->end(), [&](const toml::node& value) {
             return std::abs(all.emplace_back(value.value_or(std::nan("")))) < kLongestDistanceM;
           });
  }
  [[nodiscard]] std::vector<double> numbers(std::string_view key, std::size_t count,
                                            std::string_view wanted) const {
    std::vector<double> all;
    if (!append(needed(key), count, all)) refuse_value(key, wanted);
    return all;
  }
  [[nodiscard]] std::vector<double> corners(std::string_view key, std::size_t width,
                                            std::string_view wanted) const {
    std::vector<double> all;
    const toml::array* rows = needed(key).as_array();
    if (rows == nullptr || rows->size() < 3 ||
        !std::all_of(rows->begin(), rows->end(),
                     [&](const toml::node& row) { return append(row, width, all); }))
      refuse_value(key, wanted);
    return all;
  }

  void read_recordings(Edit& edit) const {
    if (!table_.contains("recordings")) return;
    const toml::array* names = table_["recordings"].as_array();
    for (std::size_t i = 0; names != nullptr && names->size() == 2 && i < 2; ++i) {
      const toml::node& name = (*names)[i];
      edit.spans[i].recording = name.is_integer() ? std::to_string(name.value_or(std::int64_t{0}))
                                                  : name.value_or(std::string());
    }
    if (edit.spans[0].recording.empty() || edit.spans[1].recording.empty()) {
      refuse_value("recordings", "two numbers or two names, as `lissom info MAP` lists them");
    }
  }

  std::string file_;
  std::string kind_;
  const toml::table& table_;
};

}  // namespace

std::vector<Edit> read_edits(const std::filesystem::path& file) {
  const toml::table all = read_toml_file(file, {"edits", "an edits file", kKinds});
  std::vector<std::pair<toml::source_position, Edit>> edits;
  for (const auto& [key, node] : all) {
    const std::string kind(key.str());
    const auto refuse = [&, &where = node](const std::string& cause) {
      throw UsageError(
          fmt::format("{}, line {}: {}", file.string(), where.source().begin.line, cause));
    };
    const auto add = [&](const toml::node& entry) {
      if (!entry.is_table()) refuse(fmt::format("write [[{}]] on a line of its own.", kind));
      edits.emplace_back(entry.source().begin,
                         EditReader(file.string(), kind, *entry.as_table()).read());
    };
    if (kind != "join" && kind != "apart" && kind != "distance" && kind != "pin" &&
        kind != "erase") {
      refuse(fmt::format("there is no edit '{}'. {}", kind, kKinds));
    }
    if (const toml::array* entries = node.as_array()) {
      for (const toml::node& entry : *entries) add(entry);
    } else {
      add(node);
    }
  }
  std::ranges::sort(edits, [](const auto& a, const auto& b) { return a.first < b.first; });
  std::vector<Edit> in_order;
  in_order.reserve(edits.size());
  for (auto& [position, edit] : edits) in_order.push_back(std::move(edit));
  return in_order;
}

}  // namespace lissom
