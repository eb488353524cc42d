#pragma once

#include <string_view>

#include "common/error.hpp"

namespace lissom::viewer {

struct Assets {
  std::string_view page;
  std::string_view script;
  std::string_view styles;
};

/// The folder `viewer`, as the build bundles it. All are empty in a build without it.
Assets assets();

inline void refuse_without_assets() {
  if (assets().page.empty()) {
    throw Error("This Lissom was built without the viewer. Build it with -DLISSOM_VIEWER=ON.");
  }
}

}  // namespace lissom::viewer
