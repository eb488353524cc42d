#pragma once

#include <string_view>

namespace lissom::cli {

// Names may hold any bytes. All but print_json() and print_control() spell out those that would
// steer a terminal.

/// To stdout. Throws Error when it cannot be written, as on a full disk.
void print_answer(std::string_view text);
void print_json(std::string_view text);

// These go to stderr, and never fail: a closed pipe must not cost the user a map.
void print_control(std::string_view codes);
void print_status(std::string_view text);
void print_warning(std::string_view sentence);
void print_error(std::string_view sentence);

}  // namespace lissom::cli
