#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <span>

namespace lissom {

/// A file without a name, which is made when first written and vanishes with the process, however
/// that ends. Every failure, a full disk above all, throws Error.
class ScratchFile {
 public:
  /// An empty folder stands for the system's temporary one.
  explicit ScratchFile(std::filesystem::path folder);
  ~ScratchFile();
  ScratchFile(const ScratchFile&) = delete;
  ScratchFile& operator=(const ScratchFile&) = delete;

  /// Returns where the bytes went.
  std::uint64_t write(std::span<const std::byte> bytes);
  void read(std::uint64_t offset, std::span<std::byte> bytes) const;
  /// Lets later writes use the place of an earlier one.
  void release(std::uint64_t offset, std::size_t bytes) { gaps_.emplace(bytes, offset); }

 private:
  void open();
  std::uint64_t take_place(std::size_t bytes);
  [[noreturn]] void fail(int cause) const;

  std::filesystem::path folder_;
  int descriptor_ = -1;
  std::uint64_t end_ = 0;
  std::multimap<std::size_t, std::uint64_t> gaps_;  ///< Their offsets, by their sizes.
};

}  // namespace lissom
