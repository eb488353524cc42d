#include "cli/console.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "common/error.hpp"
#include "common/text_encoding.hpp"

namespace lissom::cli {

void print_json(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw Error(fmt::format("cannot write to the standard output: {}. Send it somewhere else.",
                            std::generic_category().message(errno)));
  }
}

void print_answer(std::string_view text) {
  print_json(printable(text));
}

void print_control(std::string_view codes) {
  std::fwrite(codes.data(), 1, codes.size(), stderr);
}

void print_status(std::string_view text) {
  print_control(printable(text));
}

void print_warning(std::string_view sentence) {
  print_status(fmt::format("warning: {}\n", sentence));
}

void print_error(std::string_view sentence) {
  print_status(fmt::format("error: {}\n", sentence));
}

}  // namespace lissom::cli
