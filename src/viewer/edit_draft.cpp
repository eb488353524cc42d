#include "viewer/edit_draft.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <sstream>

#include "common/error.hpp"
#include "edits/edit.hpp"
#include "output/output_file.hpp"
#include "output/replacement.hpp"
#include "settings/toml_file.hpp"

namespace lissom::viewer {
namespace {

constexpr std::string_view kDraftHeading =
    "# `lissom view` rewrites this file. To keep comments in it, delete this line.";

/// A span may end at `inf`, which JSON has no number for.
bool with_finite_times(int depth, Json::parse_event_t /*event*/, Json& value) {
  constexpr double kEndlessS = 1e8;
  if (depth == 2 && (value == "Infinity" || value == "-Infinity"))
    value = value == "Infinity" ? kEndlessS : -kEndlessS;
  return true;
}

/// Nothing unless the viewer wrote it. Throws UsageError if someone has since made a mistake in it.
std::optional<Json> read_draft(const std::filesystem::path& file) {
  std::string heading;
  if (std::error_code ignored; is_regular_file(symlink_status(file, ignored)))
    std::getline(std::ifstream(file), heading);
  if (!heading.starts_with(kDraftHeading)) return {};
  std::map<toml::source_index, Json> by_line;
  read_edits(file);
  for (const auto& [kind, node] : read_toml_file(file, {})) {
    if (!node.is_array()) return {};
    for (const toml::node& table : *node.as_array()) {
      std::ostringstream text;
      text << toml::json_formatter(table);
      Json& entry = by_line[table.source().begin.line] = {{"kind", kind.str()}};
      entry.update(Json::parse(text.str(), with_finite_times));
    }
  }
  Json entries = Json::array();
  for (const auto& [line, entry] : by_line) entries.push_back(entry);
  return entries;
}

std::string checked_word(const std::string& word) {
  const auto is_plain = [](char letter) {
    return (letter >= 'a' && letter <= 'z') || letter == '_';
  };
  if (word.empty() || !std::ranges::all_of(word, is_plain)) throw UsageError("That is no edit.");
  return word;
}

/// JSON's numbers, strings and lists are TOML's too.
std::string as_toml_value(const Json& value) {
  if (!value.is_array()) return text_of(value);
  std::string text;
  for (const Json& one : value) text += (text.empty() ? "" : ", ") + as_toml_value(one);
  return '[' + text + ']';
}

}  // namespace

EditDraft::EditDraft(const std::filesystem::path& stem) {
  for (int number = 1;; ++number) {
    file_ = fmt::format("{}-edits{}.toml", stem.string(),
                        number == 1 ? "" : fmt::format("-{}", number));
    if (!is_taken(file_)) return;
    if (std::optional<Json> entries = read_draft(file_)) {
      entries_ = std::move(*entries);
      return;
    }
  }
}

void EditDraft::save(const Json& entries) {
  if (!entries.is_array()) throw UsageError("That is no list of edits.");
  if (entries.empty()) {
    std::filesystem::remove(file_);
  } else {
    PendingFile pending(file_, true);
    pending.file().write(fmt::format("{}\n", kDraftHeading));
    for (const Json& entry : entries) {
      pending.file().write(fmt::format("\n[[{}]]\n", checked_word(entry.at("kind"))));
      for (const auto& [key, value] : entry.items()) {
        if (key != "kind")
          pending.file().write(fmt::format("{} = {}\n", checked_word(key), as_toml_value(value)));
      }
    }
    pending.file().flush();
    read_edits(pending.file().path());
    pending.commit();
  }
  entries_ = entries;
}

}  // namespace lissom::viewer
