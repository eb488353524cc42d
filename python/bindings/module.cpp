#include "cli/entry.hpp"
#include "common/error.hpp"
#include "python/bindings/bindings.hpp"

namespace lissom::python {
namespace {

nb::handle error_type;
nb::handle usage_error_type;

void translate(const std::exception_ptr& failure, void* /*payload*/) {
  try {
    std::rethrow_exception(failure);
  } catch (const UsageError& error) {
    PyErr_SetObject(usage_error_type.ptr(), text_from(error.what()).ptr());
  } catch (const Error& error) {
    PyErr_SetObject(error_type.ptr(), text_from(error.what()).ptr());
  }
}

int run_program(const std::vector<nb::bytes>& arguments) {
  std::vector<const char*> words{"lissom"};
  for (const nb::bytes& argument : arguments) words.push_back(argument.c_str());
  return without_gil(
      [&] { return cli::run_program(static_cast<int>(words.size()), words.data()); });
}

void bind(nb::module_& module) {
  const nb::module_ errors = nb::module_::import_("lissom._errors");
  error_type = nb::object(errors.attr("Error")).release();
  usage_error_type = nb::object(errors.attr("UsageError")).release();
  nb::register_exception_translator(translate);
  module.attr("version") = LISSOM_VERSION;
  module.def("run_program", run_program);
  bind_mapper(module);
  bind_run(module);
  bind_saved_map(module);
  install_plugins();
}

}  // namespace
}  // namespace lissom::python

NB_MODULE(_core, module) {
  lissom::python::bind(module);
}
