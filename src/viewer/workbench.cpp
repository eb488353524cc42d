#include "viewer/workbench.hpp"

#include <fmt/core.h>

#include "archive/chunk_file.hpp"
#include "common/error.hpp"
#include "export/request.hpp"
#include "output/output_file.hpp"
#include "output/replacement.hpp"
#include "run/edit.hpp"
#include "viewer/page_export.hpp"
#include "viewer/previews.hpp"

namespace lissom::viewer {

namespace fs = std::filesystem;

fs::path free_path(const std::string& stem, const std::string& ending) {
  fs::path chosen = stem + ending;
  for (int number = 2; is_taken(chosen); ++number)
    chosen = fmt::format("{}-{}{}", stem, number, ending);
  return chosen;
}

void Workbench::open(const fs::path& result) {
  const std::scoped_lock lock(mutex_);
  editions_.follow(result, false);
  shown_ = results_.size();
  results_.push_back({fs::weakly_canonical(fs::absolute(result)), {}});
}

std::future<RunOutcome> Workbench::map() {
  const std::scoped_lock lock(mutex_);
  const auto outcome = std::make_shared<std::promise<RunOutcome>>();
  start("mapping", [this, outcome](Task& task) -> std::string {
    try {
      Previews previews(task, editions_, request_.output);
      const RunOutcome run = run_recording(request_, previews);
      if (run.poses == 0) throw Interrupted();
      const fs::path& saved =
          run.report.saved_beside.empty() ? request_.output : run.report.saved_beside;
      open(saved);
      outcome->set_value(run);
      return "Saved in " + saved.string();
    } catch (...) {
      outcome->set_exception(std::current_exception());
      throw;
    }
  });
  return outcome->get_future();
}

void Workbench::stop() {
  const std::scoped_lock lock(mutex_);
  if (task_) task_->stop();
}

fs::path Workbench::stem(std::size_t index) const {
  fs::path path = results_[index].path;
  if (std::error_code ignored; is_directory(path, ignored)) return path;
  return path.filename() == "map.lissom" && is_taken(path.parent_path() / "report.json")
             ? path.parent_path()
             : path.replace_extension();
}

SettingsSources Workbench::sources_for(const Json& request) const {
  SettingsSources sources = request_.sources;
  // The page shows only the first piece of a recording.
  const std::string typed = request.value("recording", "");
  if (!typed.empty() && (sources.inputs.empty() || sources.inputs.front() != typed))
    sources.inputs = {typed};
  if (!sources.inputs.empty()) return sources;
  const std::vector<MappedRecording> recordings = editions_.find("")->map().summary().recordings;
  const fs::path name = fs::path(recordings.front().name).filename();
  if (recordings.size() > 1 || name.empty() || name == ".." || name == ".") return sources;
  for (const fs::path& guess : {stem(shown_).parent_path() / name, name}) {
    if (sources.inputs.empty() && is_taken(guess) && !is_saved_map(archive::map_file_in(guess)))
      sources.inputs = {guess};
  }
  return sources;
}

Json Workbench::state() const {
  const std::scoped_lock lock(mutex_);
  Json state = {{"results", Json::array()}, {"shown", shown_}};
  for (const auto& [path, made_from] : results_)
    state["results"].push_back(
        {{"name", name_without_folders(path)}, {"made_from", or_null(made_from)}});
  if (!task_) return state;
  state["task"] = task_->state();
  state["task"]["number"] = tasks_;
  return state;
}

Json Workbench::draft() const {
  const std::scoped_lock lock(mutex_);
  if (results_.empty()) return {{"entries", Json::array()}, {"file", ""}, {"recording", ""}};
  const EditDraft draft(stem(shown_));
  const std::vector<fs::path> inputs = sources_for(Json::object()).inputs;
  return {{"entries", draft.entries()},
          {"file", draft.file().string()},
          {"recording", inputs.empty() ? "" : inputs.front().string()}};
}

Json Workbench::act(std::string_view action, const Json& request) {
  const std::scoped_lock lock(mutex_);
  if (action == "stop") {
    stop();
    return Json::object();
  }
  if (results_.empty()) throw UsageError("The map is not finished yet.");
  if (task_ && task_->is_running())
    throw UsageError("Lissom is still at work. Wait for it, or stop it.");
  if (request.at("edition") != editions_.look().number)
    throw UsageError("Another map is being shown by now, so this was not done.");
  if (action == "edits") {
    draft_as_seen(request).save(request.at("entries"));
  } else if (action == "apply") {
    apply(request);
  } else if (action == "export") {
    write_export(request);
  } else if (action == "show") {
    show(request.at("result"));
  } else {
    throw UsageError("The viewer cannot do that.");
  }
  return Json::object();
}

EditDraft Workbench::draft_as_seen(const Json& request) const {
  EditDraft draft(stem(shown_));
  // The order of an entry's keys does not count.
  if (nlohmann::json(draft.entries()) != nlohmann::json(request.at("seen")))
    throw UsageError(
        "The edits have been changed elsewhere, so this was not done. The list now has them as "
        "they are.");
  return draft;
}

void Workbench::show(std::size_t index) {
  if (index >= results_.size()) throw UsageError("There is no such result.");
  editions_.follow(results_[index].path, false);
  shown_ = index;
}

void Workbench::start(std::string kind, std::function<std::string(Task&)> work) {
  ++tasks_;
  task_ = std::make_unique<Task>(std::move(kind), std::move(work));
}

void Workbench::apply(const Json& request) {
  const EditDraft draft = draft_as_seen(request);
  std::size_t original = shown_;
  while (const auto from = results_[original].made_from) original = *from;
  const std::string first = stem(original).string();
  RunRequest editing{
      sources_for(request), free_path(first + "-mended"), request_.threads, false, {}};
  editing.saves_a_part = false;  // A part of the recording, mapped again, is no mended map.
  if (!draft.entries().empty()) editing.edits = read_edits(draft.file());
  // A recording's lissom.toml may name a survey, which only a new mapping is to read again.
  const auto undoes = [](const Edit& edit) { return edit.kind == Edit::Kind::kApart; };
  if (std::ranges::none_of(editing.edits, undoes)) editing.sources.inputs.clear();

  std::vector<fs::path> copies;
  for (const auto& [field, key] : {std::pair{"control", "control.file"}, {"gnss", "gnss.log"}}) {
    if (!request.contains(field)) continue;
    const auto bytes = request[field].get<std::vector<std::uint8_t>>();
    const fs::path copy =
        copies.emplace_back(free_path(fmt::format("{}-{}", first, field), ".txt"));
    write_whole_file(copy, false,
                     [&](OutputFile& file) { file.write_bytes(std::as_bytes(std::span(bytes))); });
    editing.sources.assignments.push_back(
        {fmt::format("{}={}", key, text_of(copy.string())), "the viewer"});
  }
  if (const std::string crs = request.value("crs", ""); !crs.empty())
    editing.sources.assignments.push_back({"crs.name=" + text_of(crs), "The coordinate system"});
  if (editing.edits.empty() &&
      editing.sources.assignments.size() == request_.sources.assignments.size())
    throw UsageError("There are no edits to apply.");

  start("applying",
        [this, editing, copies, from = shown_, map = results_[shown_].path](Task& task) {
          RunOutcome outcome;
          try {
            outcome = edit_map(map, editing, task);
            if (outcome.interrupted) throw Interrupted();
          } catch (...) {
            std::error_code ignored;
            for (const fs::path& copy : copies) fs::remove(copy, ignored);
            throw;
          }
          const std::scoped_lock lock(mutex_);
          open(editing.output);
          results_.back().made_from = from;
          throw_what_failed(outcome);
          return "Saved in " + editing.output.string();
        });
}

void Workbench::write_export(const Json& request) {
  PageExport asked(request, stem(shown_).string() + "-exports", stem(shown_).filename().string());
  asked.options.threads = request_.threads;
  if (request.value("needs_recording", false)) {
    asked.options.recording = sources_for(request);
    if (asked.options.recording.inputs.empty())
      throw UsageError("This export needs the map's recording. Give its path.");
  }
  start("exporting", [asked, map = results_[shown_].path](Task& task) mutable {
    asked.options.on_step = [&] {
      if (task.wants_to_stop()) throw Interrupted();
    };
    asked.options.on_progress = [&](const std::string& stage, double share) {
      task.on_step(stage, share);
    };
    asked.options.on_warning = [&](const std::string& text) { task.on_warning(text); };
    asked.write(map);
    return "Saved " + exports::saved_as(asked.output, asked.options).string();
  });
}

}  // namespace lissom::viewer
