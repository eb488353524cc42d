#include "recording/warnings.hpp"

#include <algorithm>

namespace lissom {

void Warnings::add(std::string_view text) {
  entry(text);
}

void Warnings::count(std::string_view text, std::int64_t times) {
  if (times > 0) entry(text).total += times;
}

std::vector<std::string> Warnings::lines() const {
  std::vector<std::string> lines;
  lines.reserve(entries_.size());
  for (const auto& [text, total] : entries_) {
    lines.push_back(total > 0 ? text + ": " + std::to_string(total) : text);
  }
  return lines;
}

Warnings::Entry& Warnings::entry(std::string_view text) {
  const auto found = std::ranges::find(entries_, text, &Entry::text);
  return found != entries_.end() ? *found : entries_.emplace_back(Entry{std::string(text)});
}

std::string dropped_for_their_stamps(std::string_view plural) {
  return "Dropped " + std::string(plural) + " whose stamp is repeated or far out of order";
}

}  // namespace lissom
