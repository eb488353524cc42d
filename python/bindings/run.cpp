#include "run/run.hpp"

#include <exception>

#include "common/error.hpp"
#include "python/bindings/bindings.hpp"

namespace lissom::python {
namespace {

/// What Python raises meanwhile, Ctrl-C included, stops the run, and is raised again once the
/// result is saved.
class PythonWatcher final : public RunWatcher {
 public:
  explicit PythonWatcher(nb::handle progress) : progress_(progress) {}

  void on_progress(double share, double /*recorded_s*/) override {
    attempt([&] {
      const nb::gil_scoped_acquire gil;
      progress_(share);
    });
  }
  bool wants_to_stop() override {
    attempt(check_signals);
    return raised != nullptr;
  }
  void on_warning(const std::string& /*text*/) override {}  // They are in the report.

  std::exception_ptr raised;

 private:
  template <typename Call>
  void attempt(const Call& call) {
    try {
      if (!raised) call();
    } catch (const nb::python_error&) {
      raised = std::current_exception();
    }
  }

  nb::handle progress_;
};

/// Returns the report as JSON, and whether tracking was lost.
nb::tuple run(std::vector<std::filesystem::path> inputs, const std::filesystem::path& output,
              std::optional<std::filesystem::path> config, const std::vector<std::string>& settings,
              std::optional<int> threads, bool force, nb::handle progress) {
  const RunRequest request{sources_of(std::move(inputs), std::move(config), settings), output,
                           threads, force};
  PythonWatcher watcher(progress);
  const RunOutcome outcome = without_gil([&] { return run_recording(request, watcher); });
  if (watcher.raised) std::rethrow_exception(watcher.raised);
  if (outcome.read_failure) throw Error(*outcome.read_failure);
  return nb::make_tuple(as_json(outcome.report), outcome.report.mapper.lost);
}

}  // namespace

void bind_run(nb::module_& module) {
  module.def("run", run, nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(),
             nb::arg(), nb::arg());
}

}  // namespace lissom::python
