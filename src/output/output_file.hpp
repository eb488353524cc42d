#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
#include <list>
#include <optional>
#include <span>
#include <string_view>

#include "output/write_lock.hpp"

namespace lissom {

/// A new file. Every failure to write it, a full disk above all, throws Error.
class OutputFile {
 public:
  /// Errors name `final_path`, which is where the user expects the file in the end.
  OutputFile(const std::filesystem::path& path, std::filesystem::path final_path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  void write(std::string_view text) { write_bytes(std::as_bytes(std::span(text))); }
  void write_bytes(std::span<const std::byte> bytes);
  /// Replaces its first bytes, as with a header whose totals are now known.
  void rewrite_start(std::string_view bytes);
  /// For a library that writes to the same file. Later writes go to its end.
  void flush();
  /// Waits until what was written is on the disk itself.
  void save_to_disk();
  /// Must be called: some failures show only here.
  void close();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] const std::filesystem::path& final_path() const { return final_path_; }

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::filesystem::path final_path_;
  std::FILE* file_;
};

void flush_to_disk(const std::filesystem::path& file_or_folder);
/// With all the files in it.
void flush_folder_to_disk(const std::filesystem::path& folder);

/// A file that is written under a hidden name. Without commit() nothing is left of it.
class PendingFile {
 public:
  /// Makes missing folders. Throws UsageError if another is writing it, or if it exists and
  /// `overwrite` is false.
  PendingFile(std::filesystem::path path, bool overwrite);
  ~PendingFile();
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;

  OutputFile& file() { return *file_; }
  void close();
  void commit();

 private:
  void discard();

  std::filesystem::path path_;
  std::filesystem::path hidden_;
  WriteLock lock_;
  std::optional<OutputFile> file_;
};

/// None appears unless all could be written.
void commit_all(std::list<PendingFile>& files);

/// All who write this file or folder meet at this hidden one.
std::filesystem::path hidden_name_for(const std::filesystem::path& path);

void write_whole_file(const std::filesystem::path& path, bool overwrite,
                      const std::function<void(OutputFile&)>& fill);

}  // namespace lissom
