#pragma once

#include <string_view>

namespace lissom::viewer {

struct Assets {
  std::string_view page;
  std::string_view script;
  std::string_view styles;
};

/// The folder `viewer`, as the build bundles it. All are empty in a build without it.
Assets assets();

}  // namespace lissom::viewer
