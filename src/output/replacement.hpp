#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace lissom {

/// Replaces several entries of a folder in one step: whenever the program is killed, the folder
/// shows all the old ones or all the new ones.
///
/// No system call does that, so each entry first gives way to a link, which leads through one
/// common link to the old content. The common link is then turned to the new content, and that
/// takes the links' places. A file system without links gets one rename after another.
class Replacement {
 public:
  explicit Replacement(std::filesystem::path folder);

  /// Where the new entries are to be written.
  [[nodiscard]] std::filesystem::path waiting_room() const;

  /// Those of `names` that are not in the waiting room are removed. Throws Error.
  void carry_out(const std::vector<std::string>& names) const;

  /// Puts the content in place of any links that are left, and removes all that is hidden.
  void tidy_up() const;

 private:
  [[nodiscard]] bool turn_into_links(const std::vector<std::string>& names) const;
  [[nodiscard]] bool show(const char* content) const;
  [[nodiscard]] std::error_code resolve_links() const;

  std::filesystem::path folder_;
  std::filesystem::path hidden_;
};

/// Unlike std::filesystem::exists, counts a dangling link and never throws.
bool is_taken(const std::filesystem::path& path);

}  // namespace lissom
