#pragma once

#include <filesystem>

#include "common/remarks.hpp"

namespace lissom {

/// A map of format 1 holds no findings. This quotes the warnings of the report beside it, or says
/// that there is none. It has nothing to say of a later map.
Remarks remarks_on_unjudged(const std::filesystem::path& map);

}  // namespace lissom
