#include "cli/entry.hpp"
#include "common/cores.hpp"
#include "common/error.hpp"
#include "geodesy/earth.hpp"
#include "python/bindings/bindings.hpp"
#include "recording/libraries/library_process.hpp"
#include "run/merge.hpp"

namespace lissom::python {
namespace {

nb::handle error_type;
nb::handle usage_error_type;
nb::handle no_overlap_type;

/// The advice names options of the command.
nb::object in_pythons_words(const char* message) {
  constexpr std::array<std::array<const char*, 2>, 5> kNames{
      {{"--force", "force=True"},
       {" with -o", ""},
       {"--localise", "localise_in"},
       {"--height", "height_m"},
       {"--resolution must", "resolution_m must"}}};
  nb::object text = text_from(message);
  for (const auto& [option, argument] : kNames) text = text.attr("replace")(option, argument);
  return text;
}

void translate(const std::exception_ptr& failure, void* /*payload*/) {
  try {
    std::rethrow_exception(failure);
  } catch (const UsageError& error) {
    PyErr_SetObject(usage_error_type.ptr(), in_pythons_words(error.what()).ptr());
  } catch (const NoOverlap& error) {
    PyErr_SetObject(no_overlap_type.ptr(), in_pythons_words(error.what()).ptr());
  } catch (const Error& error) {
    PyErr_SetObject(error_type.ptr(), in_pythons_words(error.what()).ptr());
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
  error_type = nb::getattr(errors, "Error").release();
  usage_error_type = nb::getattr(errors, "UsageError").release();
  no_overlap_type = nb::getattr(errors, "NoOverlapError").release();
  nb::register_exception_translator(translate);
  nb::set_leak_warnings(false);  // A daemon thread may hold a Mapper to the end.
  module.attr("version") = LISSOM_VERSION;
  module.def("run_program", run_program);
  module.def("usable_cores", usable_cores);
  module.def("prefer_proj_data", geodesy::prefer_proj_data);
  bind_mapper(module);
  bind_run(module);
  bind_saved_map(module);
  const nb::object interpreter = nb::module_::import_("sys").attr("executable");
  if (!interpreter.is_none()) {
    prefer_python(nb::bytes(nb::module_::import_("os").attr("fsencode")(interpreter)).c_str());
  }
}

}  // namespace
}  // namespace lissom::python

NB_MODULE(_core, module) {
  lissom::python::bind(module);
}
