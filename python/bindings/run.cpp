#include "run/run.hpp"

#include "common/error.hpp"
#include "python/bindings/bindings.hpp"

namespace lissom::python {
namespace {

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

/// Returns the report as JSON, and whether tracking was lost.
nb::tuple run(std::vector<std::filesystem::path> inputs, const std::filesystem::path& output,
              std::optional<std::filesystem::path> config, const std::vector<std::string>& settings,
              std::optional<int> threads, bool force, nb::handle go_on) {
  const RunRequest request{
      sources_of(std::move(inputs), std::move(config), settings), output, threads, force, {}};
  PythonWatcher watcher(go_on);
  const RunOutcome outcome = without_gil([&] { return run_recording(request, watcher); });
  if (outcome.read_failure) throw Error(*outcome.read_failure);
  return nb::make_tuple(as_json(outcome.report), outcome.report.mapper.lost);
}

}  // namespace

void bind_run(nb::module_& module) {
  module.def("run", run, nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(),
             nb::arg(), nb::arg());
}

}  // namespace lissom::python
