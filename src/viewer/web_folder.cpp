#include "viewer/web_folder.hpp"

#include <fmt/core.h>

#include "common/error.hpp"
#include "export/crop.hpp"
#include "export/export_map.hpp"
#include "export/job.hpp"
#include "export/pending_folder.hpp"
#include "export/request.hpp"
#include "viewer/assets.hpp"
#include "viewer/inspection.hpp"
#include "viewer/map_service.hpp"
#include "viewer/survey_facts.hpp"

namespace lissom::viewer {
namespace {

/// Writes the tiles that a crop and a resolution leave. The children of one tile are one file, as a
/// page always wants them together, and it has the number of the first.
class WebFolder {
 public:
  WebFolder(const MapService& service, exports::Job& job)
      : service_(service),
        map_(service.map()),
        job_(job),
        crop_(job.options, Vector3::Ones(),
              map_.summary().recordings[0].seconds_at(map_.origin_ns())),
        folder_(job.output, job.options.overwrite) {}

  void write() {
    const bool is_cropped = !job_.options.box.empty() || !job_.options.polygon.empty();
    write_tiles();
    if (surfels_ == 0)
      throw Error("No surfel is left to export. Check the box, and any other limits.");
    Json facts = service_.facts();
    facts["surfels"] = surfels_;
    facts["resolution_m"] = std::ldexp(map_.summary().resolution_m, finest_level_);
    Json survey = survey_facts(map_, service_.first_ns());
    if (is_cropped) {
      keep_to_crop(facts, survey);
    } else {
      for (const auto& [name, text] : service_.pages()) folder_.write(name, text);
    }
    folder_.write("map.json", text_of(facts));
    folder_.write("survey.json", text_of(survey));
    folder_.write("checks.json",
                  text_of(service_.inspection().checks().facts(service_.first_ns())));
    folder_.write("editions.json", R"({"latest": 1, "is_growing": false, "is_static": true})");
    folder_.write("index.bin", pack_index(tiles_, map_.summary().resolution_m));
    write_way("trajectory.bin", map_.trajectory());
    write_way("odometry.bin", map_.odometry());
    folder_.write("index.html", assets().page);
    folder_.write("viewer.js", assets().script);
    folder_.write("viewer.css", assets().styles);
    folder_.commit();
  }

 private:
  /// Seen from above. A path runs at another height than the slice of a storey.
  [[nodiscard]] bool is_over_crop(const Vector3& place) const {
    return crop_.holds(
        {place.x(), place.y(), std::clamp(place.z(), crop_.box.min().z(), crop_.box.max().z())});
  }

  /// What is left out is not handed on in other ways either.
  void keep_to_crop(Json& facts, Json& survey) const {
    facts["has_report"] = facts["has_statement"] = false;
    facts["area_m2"] =
        static_cast<double>(surfels_) * std::pow(facts["resolution_m"].get<double>(), 2);
    const auto put = [&](const char* name, const Range& range) {
      facts["usual"][name] = {range.low, range.high};
    };
    put("along", {squared_.min().x(), squared_.max().x()});
    put("across", {squared_.min().y(), squared_.max().y()});
    for (const char* list : {"points", "fixes"}) {
      std::erase_if(survey[list].get_ref<Json::array_t&>(), [&](const Json& one) {
        return one["place"].is_null() ||
               !is_over_crop(Vector3(one["place"].get<std::array<double, 3>>().data()));
      });
    }
  }

  void write_way(const std::string& name, std::vector<BodyState> states) {
    std::erase_if(states, [&](const BodyState& state) {
      return !is_over_crop(state.world_from_body.translation);
    });
    folder_.write(name, pack_way(states, service_.first_ns()));
  }

  /// Those of these tiles of the map that reach into the crop become the next of `tiles_`.
  std::vector<std::size_t> adopt(const std::vector<std::size_t>& siblings) {
    std::vector<std::size_t> adopted;
    for (const std::size_t source : siblings) {
      // A coarse tile's surfels are means, which lie a little within those of its children.
      const SavedTile& tile = map_.tiles()[source];
      if (!exports::grown(tile.bounds, 2 * std::ldexp(map_.summary().resolution_m, tile.level))
               .intersects(crop_.box))
        continue;
      adopted.push_back(tiles_.size());
      tiles_.push_back({tile.level, 0, tile.bounds, {}});
      sources_.push_back(source);
    }
    if (!adopted.empty()) families_.push_back(adopted);
    return adopted;
  }

  void choose_tiles() {
    const double own_m = map_.summary().resolution_m;
    finest_level_ = std::clamp(
        static_cast<int>(std::log2(1.001 * job_.options.resolution_m.value_or(own_m) / own_m)), 0,
        map_.tiles().front().level);
    std::vector<std::size_t> roots;
    while (roots.size() < map_.tiles().size() &&
           map_.tiles()[roots.size()].level == map_.tiles().front().level)
      roots.push_back(roots.size());
    adopt(roots);
    for (std::size_t i = 0; i < tiles_.size(); ++i) {
      if (tiles_[i].level <= finest_level_) continue;
      const std::vector<std::size_t> children = adopt(map_.tiles()[sources_[i]].children);
      tiles_[i].children = children;
    }
  }

  /// Any thread may call it, and only the first may call what it returns.
  std::function<void()> pack_family(const std::vector<std::size_t>& family) {
    std::string surfels;
    std::string checks;
    std::vector<DenseSurfel> finest;
    for (const std::size_t index : family) {
      std::vector<DenseSurfel> kept = map_.read_tile(sources_[index]);
      std::erase_if(kept, [&](const DenseSurfel& one) {
        return !crop_.holds(one.position) || !crop_.holds_time(one.time_s) ||
               !crop_.passes(one.sigma_m, one.count);
      });
      tiles_[index].surfels = kept.size();
      surfels += pack_surfels(kept, tiles_[index], map_.summary().resolution_m, service_.usual());
      checks += service_.inspection().checks().pack(kept);
      if (tiles_[index].level == finest_level_)
        finest.insert(finest.end(), kept.begin(), kept.end());
    }
    return [this, first = family.front(), surfels = std::move(surfels), checks = std::move(checks),
            finest = std::move(finest)] {
      folder_.write(fmt::format("tiles/{}.bin", first), surfels);
      folder_.write(fmt::format("checks/{}.bin", first), checks);
      const Eigen::Rotation2Dd squaring(-service_.usual().heading_rad);
      for (const DenseSurfel& surfel : finest)
        squared_.extend(squaring * surfel.position.head<2>());
      surfels_ += finest.size();
      job_.advance();
    };
  }

  void write_tiles() {
    constexpr std::size_t kFamilyBytes = 16U << 20U;
    if (!map_.tiles().empty()) choose_tiles();
    job_.begin("Writing the tiles", families_.size());
    exports::in_order(families_.size(), job_.tasks_of(kFamilyBytes),
                      [&](std::size_t i) { return pack_family(families_[i]); });
  }

  const MapService& service_;
  const SavedMap& map_;
  exports::Job& job_;
  exports::Crop crop_;
  exports::PendingFolder folder_;
  int finest_level_ = 0;
  std::vector<SavedTile> tiles_;
  std::vector<std::size_t> sources_;  ///< The place of each in the map.
  std::vector<std::vector<std::size_t>> families_;
  std::size_t surfels_ = 0;  ///< Of the finest level,
  exports::Box2 squared_;    ///< and their bounds along the walls.
};

}  // namespace

void export_anything(const std::filesystem::path& result, const std::filesystem::path& output,
                     const ExportOptions& options) {
  if (exports::product_of(output, options) != exports::kWeb)
    return export_result(result, output, options);
  refuse_without_assets();
  exports::Job job(output, options);
  const MapService service(result);
  exports::check_resolution(service.map().summary().resolution_m, options.resolution_m);
  WebFolder(service, job).write();
}

}  // namespace lissom::viewer
