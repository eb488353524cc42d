#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "output/output_file.hpp"
#include "output/replacement.hpp"
#include "output/write_lock.hpp"

namespace lissom {

/// A file that only some sets have is to say this within its first bytes, or it is never removed.
constexpr std::string_view kSignature = "Written by Lissom";
constexpr std::streamsize kSignatureReach = 256;

/// A folder that receives a set of files, all or none. They wait in a hidden subfolder until
/// commit(); without that call the folder is left as it was found.
class OutputFolder {
 public:
  /// `names` are all the files and subfolders that such a set can have; nothing else is touched.
  /// Throws at once if the folder cannot be written, is being written by another, or has one of
  /// them and `overwrite` is false.
  OutputFolder(std::filesystem::path folder, std::vector<std::string> names, bool overwrite);
  ~OutputFolder();
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  /// Whether it has any of the names.
  [[nodiscard]] bool holds_a_set() const;

  /// `name` is one of the names, or a path below one.
  void write(const std::filesystem::path& name, const std::function<void(OutputFile&)>& fill);
  void write(const std::filesystem::path& name, std::string_view text);

  /// Puts the written files in place, and removes those of an earlier set that have no successor
  /// and bear the signature.
  void commit();

 private:
  void lock();
  void check_names(bool overwrite) const;
  void create_folders(const std::filesystem::path& path) const;
  void remove_leftovers() const;

  std::filesystem::path folder_;
  WriteLock lock_;
  Replacement replacement_;
  std::filesystem::path staging_;
  std::vector<std::string> names_;
  std::vector<std::filesystem::path> created_folders_;  ///< Deepest first.
};

}  // namespace lissom
