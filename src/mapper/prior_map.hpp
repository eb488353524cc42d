#pragma once

#include <cstdint>
#include <filesystem>

namespace lissom {

/// A saved map in which the rig is to be found (docs/lifelong.md). Its file is only read.
struct PriorMap {
  enum class Use : std::uint8_t {
    kContinue,  ///< The result is that map, extended, with the poses of all its recordings.
    kLocalise,  ///< The result is the new poses, in that map's frame. It has no dense map.
  };

  std::filesystem::path path;  ///< A map.lissom, or the folder that holds it.
  Use use = Use::kContinue;
};

}  // namespace lissom
