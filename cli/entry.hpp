#pragma once

namespace lissom::cli {

/// All of the program, which the Python package also offers. Returns the exit status.
int run_program(int argc, const char* const* argv);

}  // namespace lissom::cli
