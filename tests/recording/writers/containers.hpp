#pragma once

#include <string>
#include <vector>

#include "recording/writers/messages.hpp"

namespace lissom::writers {

struct Storage {
  std::string compression;  ///< Of chunks: empty, "bz2", "lz4" or "zstd".
  bool indexed = true;
  bool chunked = true;  ///< MCAP only.
  bool packs_messages = false;
  bool has_checksums = false;   ///< MCAP only.
  std::string last_sql;         ///< db3 only.
  bool ends_loose = false;      ///< MCAP only: the last messages are in no chunk.
  bool repeats_schemas = true;  ///< MCAP only: in the summary.
};

constexpr std::size_t kChunkMessages = 20;

std::string packed(const std::string& bytes, const std::string& compression);

// Each returns a whole file, with the events stored in the order given.
std::string ros1_bag(const std::vector<Event>& events, const Storage& storage = {});
std::string mcap(const std::vector<Event>& events, const Storage& storage = {});
std::string db3(const std::vector<Event>& events, const Storage& storage = {});

}  // namespace lissom::writers
