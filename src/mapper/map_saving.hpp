#pragma once

#include <atomic>
#include <exception>
#include <functional>

#include "archive/map_writer.hpp"
#include "mapper/maps.hpp"

namespace lissom {

/// Copies what may still change. The function that it returns makes the contents of the file from
/// that, on any thread. It is called once, and must outlive them.
std::function<archive::MapContents()> freeze(const Maps& maps, loops::AtlasContents submaps);

/// Passes the bytes of a map.lissom. The maps have finished, and have a dense map.
void save_finished(const Maps& maps, const archive::ByteSink& write);

/// Saves maps while they grow, one snapshot at a time. It must outlive them.
class Snapshots {
 public:
  /// Bringing the dense map up to date changes it a little, so the result then depends on when.
  enum class Freshness : std::uint8_t { kUpToDate, kAsItStands };

  /// See Mapper::snapshot().
  bool begin(Maps& maps, archive::ByteSink write, std::function<void(std::exception_ptr)> done,
             Freshness freshness = Freshness::kUpToDate);

 private:
  std::atomic<bool> is_under_way_ = false;
};

}  // namespace lissom
