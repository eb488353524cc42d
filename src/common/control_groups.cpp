#include "common/control_groups.hpp"

#include <fmt/core.h>

#include <fstream>
#include <string>

namespace lissom {

std::vector<std::filesystem::path> control_groups(std::string_view controller,
                                                  const std::filesystem::path& root) {
  std::vector<std::filesystem::path> folders;
  // Each line is "number:controllers:group". The second version names no controllers.
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);) {
    std::filesystem::path mount = root / "sys/fs/cgroup";
    if (!controllers.empty()) {
      const std::string list = fmt::format(",{},", controllers);
      if (list.find(fmt::format(",{},", controller)) == std::string::npos) continue;
      mount /= controller;
    }
    for (auto path = std::filesystem::path(group).relative_path();; path = path.parent_path()) {
      folders.push_back(mount / path);
      if (path.empty()) break;
    }
  }
  return folders;
}

}  // namespace lissom
