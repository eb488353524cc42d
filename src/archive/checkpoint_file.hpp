#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "archive/map_writer.hpp"

namespace lissom::archive {

/// The name of a checkpoint until it is whole.
constexpr const char* kPartialCheckpoint = ".lissom-partial-checkpoint";

/// A saved map that is brought up to date by appending what has changed, so a tile that the rig has
/// left behind is written once. Whenever the program dies, the file is the last whole map. It has
/// no levels of detail. One thread at a time may use it, and all calls throw Error if they cannot
/// write.
class CheckpointFile {
 public:
  explicit CheckpointFile(std::filesystem::path path);
  ~CheckpointFile();
  CheckpointFile(const CheckpointFile&) = delete;
  CheckpointFile& operator=(const CheckpointFile&) = delete;

  /// How many surfels the next one would have to write.
  [[nodiscard]] std::size_t unsaved_surfels(const DenseMap& map) const;

  // In this order. The last needs no map, and waits for the disk.

  /// It asks once for each of so many tapes.
  void write_tables(const MapContents& contents, const DenseMap& map, std::size_t tapes,
                    const std::function<std::string(std::size_t)>& tape_at);
  void write_tiles(const DenseMap& map, const Pose& world_from_map);
  void commit();
  /// After a failure. The last whole one stays, and the next is a new file.
  void abandon();

 private:
  [[nodiscard]] bool is_mostly_stale() const;
  void append(std::span<const std::byte> bytes);
  void write_at(std::uint64_t offset, std::span<const std::byte> bytes) const;
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::filesystem::path partial_;
  int descriptor_ = -1;
  std::optional<ChunkWriter> writer_;
  std::uint64_t end_ = 0;         ///< Of what has been written.
  std::uint64_t whole_end_ = 0;   ///< Of the last whole map. 0 while the file is new.
  std::uint64_t room_end_ = 0;    ///< Where a copy of that map's footer lies meanwhile.
  std::uint64_t live_bytes_ = 0;  ///< Of that map.
  std::vector<std::byte> footer_;
  std::vector<std::byte> last_written_;
  std::unordered_map<std::uint64_t, Entry> tiles_;  ///< By revision.
};

/// What write_tables() was given. None if the file is no run's checkpoint. Throws Error for damage.
std::vector<std::string> read_tapes(const std::filesystem::path& path);

}  // namespace lissom::archive
