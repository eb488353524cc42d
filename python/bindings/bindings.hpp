#pragma once

// The module lissom._core. It is internal: the package checks arguments, and gives the types.

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "geometry/pose.hpp"
#include "settings/settings_sources.hpp"

namespace lissom::python {

namespace nb = nanobind;

void bind_mapper(nb::module_& module);
void bind_run(nb::module_& module);
void bind_saved_map(nb::module_& module);

/// x, y, z, qx, qy, qz, qw.
using PoseCells = std::array<double, 7>;

inline Pose pose_from(const PoseCells& cells) {
  return {Quaternion(&cells[3]).normalized(), Vector3(cells.data())};
}

/// `assignments` are "KEY=VALUE".
inline SettingsSources sources_of(std::vector<std::filesystem::path> inputs,
                                  std::optional<std::filesystem::path> config,
                                  const std::vector<std::string>& assignments) {
  SettingsSources sources{std::move(inputs), std::move(config), {}};
  for (const std::string& text : assignments) sources.assignments.push_back({text, "settings"});
  return sources;
}

/// Names from a recording need not be UTF-8.
inline nb::str text_from(std::string_view bytes) {
  return nb::steal<nb::str>(PyUnicode_DecodeUTF8(bytes.data(), std::ssize(bytes), "replace"));
}

/// Does work that needs no Python while other threads run.
template <typename Work>
auto without_gil(const Work& work) {
  const nb::gil_scoped_release release;
  return work();
}

/// Throws KeyboardInterrupt after a Ctrl-C. The thread need not hold the GIL.
inline void check_signals() {
  const nb::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

}  // namespace lissom::python
