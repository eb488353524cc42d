#pragma once

#include <string_view>

namespace lissom::cli {

/// What ends the help of a command, or of the program itself for an empty name.
std::string_view examples_of(std::string_view command);

}  // namespace lissom::cli
