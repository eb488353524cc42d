#include "cli/entry.hpp"

#include <fmt/core.h>

#include <exception>
#include <new>

#include "cli/commands.hpp"
#include "cli/console.hpp"
#include "common/error.hpp"
#include "run/run.hpp"

namespace lissom::cli {
namespace {

ExitStatus execute_command_line(int argc, const char* const* argv) {
  try {
    return std::visit([](const auto& command) { return execute(command); },
                      parse_command_line(argc, argv));
  } catch (const UsageError& error) {
    print_error(error.what());
    return ExitStatus::kWrongUsage;
  } catch (const Interrupted& stop) {
    print_warning(stop.what());
    return ExitStatus::kInterrupted;
  } catch (const Error& error) {
    print_error(error.what());
  } catch (const std::bad_alloc&) {
    print_error(
        "out of memory. Try a coarser --resolution, or a shorter stretch with --from and --to.");
  } catch (const std::exception& error) {
    print_error(fmt::format("unexpected failure: {}. Please report it.", error.what()));
  }
  return ExitStatus::kFailed;
}

}  // namespace

int run_program(int argc, const char* const* argv) {
  return static_cast<int>(execute_command_line(argc, argv));
}

}  // namespace lissom::cli
