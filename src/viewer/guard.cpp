#include "viewer/guard.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <random>
#include <sstream>

namespace lissom::viewer {

bool is_our_host(std::string_view host) {
  const std::string_view name = host.substr(0, host.find(':'));
  return name == "127.0.0.1" || name == "localhost";
}

std::string make_secret() {
  std::random_device random("/dev/urandom");
  return fmt::format("{:08x}{:08x}{:08x}{:08x}", random(), random(), random(), random());
}

bool is_same_secret(std::string_view given, std::string_view secret) {
  if (given.size() != secret.size()) return false;
  unsigned differences = 0;
  for (std::size_t i = 0; i < secret.size(); ++i) differences |= given[i] == secret[i] ? 0U : 1U;
  return differences == 0;
}

bool is_another_user(int client_port, int server_port) {
  enum Column : std::uint8_t { kLocal = 1, kRemote = 2, kState = 3, kUser = 7, kColumns };
  bool has_table = false;
  for (const char* table : {"/proc/net/tcp", "/proc/net/tcp6"}) {
    std::ifstream rows(table);
    for (std::string row; std::getline(rows, row);) {
      std::array<std::string, kColumns> cells;
      std::istringstream words(row);
      for (std::string& cell : cells) words >> cell;
      // Our own end is listed wherever the table works.
      has_table = has_table || cells[kLocal].ends_with(fmt::format(":{:04X}", server_port));
      // A socket that has been closed is listed as root's, so only an established one counts.
      if (cells[kLocal].ends_with(fmt::format(":{:04X}", client_port)) &&
          cells[kRemote].ends_with(fmt::format(":{:04X}", server_port)) && cells[kState] == "01")
        return cells[kUser] != "0" && cells[kUser] != std::to_string(geteuid());
    }
  }
  return has_table;
}

}  // namespace lissom::viewer
