#pragma once

#include <filesystem>

#include "viewer/json.hpp"

namespace lissom::viewer {

/// The edits file that the viewer keeps beside a result. In JSON, it is a list of its tables, each
/// with its `kind`.
class EditDraft {
 public:
  /// It is the first of STEM-edits.toml, STEM-edits-2.toml and so on that is free or a draft.
  /// Throws UsageError if that has a mistake.
  explicit EditDraft(const std::filesystem::path& stem);

  [[nodiscard]] const std::filesystem::path& file() const { return file_; }
  [[nodiscard]] const Json& entries() const { return entries_; }
  /// Throws UsageError, and changes nothing, unless they are edits. With none, there is no file.
  void save(const Json& entries);

 private:
  std::filesystem::path file_;
  Json entries_ = Json::array();
};

}  // namespace lissom::viewer
