#pragma once

#include <string>
#include <string_view>

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace lissom::cli {

/// A script that has "bash", "zsh" or "fish" complete the program's commands, their options and
/// the keys of the settings. The shell completes the names of files itself.
std::string completion_script(const CLI::App& program, std::string_view shell);

}  // namespace lissom::cli
