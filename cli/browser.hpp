#pragma once

#include <string>

namespace lissom::cli {

/// Where there is no desktop this does nothing, and the address on the terminal must serve.
void open_browser(std::string address);

}  // namespace lissom::cli
