#include "run/run.hpp"

#include "python/bindings/bindings.hpp"
#include "refine/refine.hpp"
#include "run/edit.hpp"
#include "run/merge.hpp"

namespace lissom::python {
namespace {

using Path = std::filesystem::path;

/// Tells a function of the progress, which says whether to go on, and never raises.
class PythonWatcher final : public RunWatcher {
 public:
  explicit PythonWatcher(nb::handle go_on) : go_on_(go_on) {}

  void on_progress(double share, double /*recorded_s*/) override {
    const nb::gil_scoped_acquire gil;
    wants_to_stop_ = !nb::cast<bool>(go_on_(share));
  }
  bool wants_to_stop() override { return wants_to_stop_; }
  void on_warning(const std::string& /*text*/) override {}  // They are in the report.

 private:
  nb::handle go_on_;
  bool wants_to_stop_ = false;
};

void make_request(RunRequest* place, std::vector<Path> inputs, const Path& output,
                  std::optional<Path> config, const std::vector<std::string>& settings,
                  std::optional<int> threads, bool force, const std::optional<Path>& edits) {
  new (place) RunRequest{sources_of(std::move(inputs), std::move(config), settings),
                         output,
                         threads,
                         force,
                         {},
                         edits ? read_edits(*edits) : std::vector<Edit>()};
}

/// The report as JSON, and whether tracking was lost.
nb::tuple told(const RunOutcome& outcome) {
  throw_what_failed(outcome);
  return nb::make_tuple(as_json(outcome.report), outcome.report.mapper.lost);
}

nb::tuple run(RunRequest request, const std::optional<Path>& prior, bool is_extended, bool resume,
              nb::handle go_on) {
  using enum PriorMap::Use;
  request.resume = resume;
  if (prior) request.prior = {*prior, is_extended ? kContinue : kLocalise};
  PythonWatcher watcher(go_on);
  return told(without_gil([&] { return run_recording(request, watcher); }));
}

nb::tuple refine_result(const RunRequest& request, const Path& online, nb::handle go_on) {
  PythonWatcher watcher(go_on);
  return told(without_gil([&] { return refine_recording(request, online, watcher).run; }));
}

nb::tuple edit(const RunRequest& request, const Path& map, nb::handle go_on) {
  PythonWatcher watcher(go_on);
  return told(without_gil([&] { return edit_map(map, request, watcher); }));
}

nb::tuple merge(RunRequest request) {
  const MergeRequest merging{std::exchange(request.sources.inputs, {}), request.sources,
                             request.output, request.threads, request.force};
  return told({.report = without_gil([&] { return merge_maps(merging); }), .read_failure = {}});
}

}  // namespace

void bind_run(nb::module_& module) {
  nb::class_<RunRequest>(module, "Request")
      .def("__init__", make_request, nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
           nb::arg().none(), nb::arg(), nb::arg().none());
  module.def("run", run, nb::arg(), nb::arg().none(), nb::arg(), nb::arg(), nb::arg());
  module.def("refine", refine_result);
  module.def("edit", edit);
  module.def("merge", merge);
}

}  // namespace lissom::python
