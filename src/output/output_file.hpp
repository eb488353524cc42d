#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
#include <span>
#include <string_view>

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
  /// Waits until what was written is on the disk itself.
  void save_to_disk();
  /// Must be called: some failures show only here.
  void close();

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path final_path_;
  std::FILE* file_;
};

void flush_to_disk(const std::filesystem::path& file_or_folder);
/// With all the files in it.
void flush_folder_to_disk(const std::filesystem::path& folder);

/// Writes one file under a hidden name, and then puts it in its place. It makes missing folders.
/// Throws UsageError if another is writing it, or if it exists and `overwrite` is false.
void write_whole_file(const std::filesystem::path& path, bool overwrite,
                      const std::function<void(OutputFile&)>& fill);

}  // namespace lissom
