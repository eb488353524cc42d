#pragma once

#include <string>

#include "output/output_file.hpp"

namespace lissom::exports {

/// A folder of files whose names are not known beforehand. It is written under a hidden name, and
/// without commit() nothing is left of it. It lists its files, so that a later export replaces
/// those and keeps all others.
class PendingFolder {
 public:
  /// Throws UsageError if another is writing it, or if it is not empty and `overwrite` is false.
  PendingFolder(const std::filesystem::path& path, bool overwrite);
  ~PendingFolder();
  PendingFolder(const PendingFolder&) = delete;
  PendingFolder& operator=(const PendingFolder&) = delete;

  /// The name may have folders in it.
  void write(const std::string& name, const std::function<void(OutputFile&)>& fill);
  void write(const std::string& name, std::string_view text);
  void commit();

 private:
  void keep_foreign_files() const;

  std::filesystem::path path_;
  std::filesystem::path hidden_;
  WriteLock lock_;
  std::string names_;
};

}  // namespace lissom::exports
