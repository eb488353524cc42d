#include "archive/checkpoint_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <tbb/parallel_for.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "archive/rows.hpp"
#include "archive/tile_tree.hpp"
#include "common/error.hpp"

namespace lissom::archive {
namespace {

Entry in_world(Entry entry, const Pose& world_from_map) {
  Eigen::Map<Vector6> corners(entry.bounds.data());
  const Eigen::AlignedBox3d own(corners.head<3>(), corners.tail<3>());
  const Eigen::AlignedBox3d turned = own.transformed(Eigen::Isometry3d(
      Eigen::Translation3d(world_from_map.translation) * world_from_map.rotation));
  corners << turned.min(), turned.max();
  return entry;
}

}  // namespace

CheckpointFile::CheckpointFile(std::filesystem::path path)
    : path_(std::move(path)), partial_(path_.parent_path() / kPartialCheckpoint) {}

CheckpointFile::~CheckpointFile() {
  abandon();
}

void CheckpointFile::abandon() {
  if (descriptor_ < 0) return;
  if (whole_end_ == 0) {
    ::unlink(partial_.c_str());
  } else {
    std::ignore = ::ftruncate(descriptor_, static_cast<off_t>(whole_end_));
  }
  ::close(std::exchange(descriptor_, -1));
  end_ = whole_end_ = live_bytes_ = 0;
  tiles_.clear();
}

void CheckpointFile::fail() const {
  throw Error(
      fmt::format("cannot write {}: {}", path_.string(), std::generic_category().message(errno)));
}

bool CheckpointFile::is_mostly_stale() const {
  constexpr std::uint64_t kMostBytesForALiveOne = 3;
  return whole_end_ > kMostBytesForALiveOne * live_bytes_;
}

std::size_t CheckpointFile::unsaved_surfels(const DenseMap& map) const {
  std::size_t surfels = 0;
  for (const dense::ListedTile& tile : map.tiles()) {
    if (is_mostly_stale() || !tiles_.contains(tile.revision)) surfels += tile.size;
  }
  return surfels;
}

void CheckpointFile::write_at(std::uint64_t offset, std::span<const std::byte> bytes) const {
  while (!bytes.empty()) {
    const ssize_t done =
        ::pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (done < 0 && errno == EINTR) continue;
    if (done <= 0) fail();
    bytes = bytes.subspan(static_cast<std::size_t>(done));
    offset += static_cast<std::uint64_t>(done);
  }
}

/// A reader starts from the file's last bytes. So the old footer is kept there, beyond a hole into
/// which the new chunks go.
void CheckpointFile::append(std::span<const std::byte> bytes) {
  constexpr std::uint64_t kRoomBytes = 64U << 20U;
  constexpr std::uint64_t kSectorBytes = 512;
  if (whole_end_ > 0 && end_ + bytes.size() > room_end_) {
    room_end_ =
        (end_ + bytes.size() + std::max(kRoomBytes, live_bytes_)) / kSectorBytes * kSectorBytes;
    write_at(room_end_, footer_);
    if (::fdatasync(descriptor_) != 0 && errno != EINVAL) fail();
  }
  write_at(end_, bytes);
  end_ += bytes.size();
  last_written_.assign(bytes.end() - std::min<std::ptrdiff_t>(std::ssize(bytes), kSectorBytes),
                       bytes.end());
}

void CheckpointFile::write_tables(const MapContents& contents, const DenseMap& map,
                                  std::size_t tapes,
                                  const std::function<std::string(std::size_t)>& tape_at) {
  if (is_mostly_stale()) abandon();
  const ByteSink sink = [this](std::span<const std::byte> bytes) { append(bytes); };
  if (descriptor_ < 0) {
    descriptor_ = ::open(partial_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (descriptor_ < 0) fail();
    writer_.emplace(sink);
  } else {
    writer_.emplace(sink, end_);
  }
  write_all_but_tiles(contents, map, *writer_);
  constexpr std::size_t kBytesAtOnce = 1 << 20;
  std::string waiting;
  const auto append_rows = [&] {
    std::vector<TapeRow> rows(waiting.size() / sizeof(TapeRow));
    std::memcpy(rows.data(), waiting.data(), rows.size() * sizeof(TapeRow));
    waiting.erase(0, rows.size() * sizeof(TapeRow));
    writer_->append_table(rows);
  };
  for (std::size_t i = 0; i < tapes; ++i) {
    const std::string tape = tape_at(i);
    waiting.append(fmt::format("{:016x}", tape.size())).append(tape);
    if (waiting.size() > kBytesAtOnce) append_rows();
  }
  waiting.resize((waiting.size() / sizeof(TapeRow) + 1) * sizeof(TapeRow));
  append_rows();
  live_bytes_ = end_ - whole_end_;
}

void CheckpointFile::write_tiles(const DenseMap& map, const Pose& world_from_map) {
  constexpr std::size_t kTilesAtOnce = 256;
  std::unordered_map<std::uint64_t, Entry> earlier = std::exchange(tiles_, {});
  const auto list = [&](const dense::ListedTile& tile, const Entry& entry) {
    if (tile.revision != 0) tiles_[tile.revision] = entry;
    writer_->keep(in_world(entry, world_from_map));
    live_bytes_ += entry.packed_bytes;
  };
  std::vector<dense::ListedTile> changed;
  for (const dense::ListedTile& tile : map.tiles()) {
    if (const auto found = earlier.find(tile.revision); found != earlier.end()) {
      list(tile, found->second);
    } else {
      changed.push_back(tile);
    }
  }
  for (std::size_t first = 0; first < changed.size(); first += kTilesAtOnce) {
    std::vector<Chunk> chunks(std::min(kTilesAtOnce, changed.size() - first));
    tbb::parallel_for(std::size_t{0}, chunks.size(),
                      [&](std::size_t i) { chunks[i] = pack_own_tile(map, changed[first + i]); });
    for (std::size_t i = 0; i < chunks.size(); ++i)
      list(changed[first + i], writer_->write(chunks[i]));
  }
  writer_->finish();
}

void CheckpointFile::commit() {
  if (::fdatasync(descriptor_) != 0 && errno != EINVAL) fail();
  const int failure = whole_end_ == 0 ? std::rename(partial_.c_str(), path_.c_str())
                                      : ::ftruncate(descriptor_, static_cast<off_t>(end_));
  if (failure != 0) fail();
  room_end_ = whole_end_ = end_;
  footer_ = last_written_;
}

std::vector<std::string> read_tapes(const std::filesystem::path& path) {
  constexpr std::size_t kSizeDigits = 16;
  const std::vector<TapeRow> rows = ChunkReader(path).read_table<TapeRow>();
  std::string_view bytes(reinterpret_cast<const char*>(rows.data()), rows.size() * sizeof(TapeRow));
  std::vector<std::string> tapes;
  while (bytes.size() >= kSizeDigits) {
    const std::size_t size =
        std::strtoull(std::string(bytes.substr(0, kSizeDigits)).c_str(), nullptr, 16);
    tapes.emplace_back(bytes.substr(kSizeDigits, size));
    bytes.remove_prefix(kSizeDigits + tapes.back().size());
  }
  return tapes;
}

}  // namespace lissom::archive
