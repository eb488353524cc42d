#include "recording/warnings.hpp"

#include <algorithm>

namespace lissom {

void Warnings::add(Fault fault, std::string_view text) {
  if (find(text) == nullptr) entries_.push_back({finding_of(fault, std::string(text))});
}

void Warnings::count(Fault fault, std::string_view text, std::int64_t times) {
  if (times <= 0) return;
  add(fault, text);
  find(text)->total += times;
}

void Warnings::add(const ResultFinding& finding) {
  if (find(finding.text) == nullptr) entries_.push_back({finding});
}

void Warnings::note(std::string text) {
  if (std::ranges::count(notes_, text) == 0) notes_.push_back(std::move(text));
}

void Warnings::add(const Warnings& other) {
  for (const ResultFinding& finding : other.findings()) add(finding);
  for (const std::string& text : other.notes_) note(text);
}

std::int64_t Warnings::total(std::string_view text) const {
  for (const Entry& entry : entries_) {
    if (entry.finding.text == text) return entry.total;
  }
  return 0;
}

std::vector<ResultFinding> Warnings::findings() const {
  std::vector<ResultFinding> findings;
  findings.reserve(entries_.size());
  for (const auto& [finding, total] : entries_) {
    findings.push_back(finding);
    if (total > 0) findings.back().text += ": " + std::to_string(total);
  }
  return findings;
}

Warnings::Entry* Warnings::find(std::string_view text) {
  const auto found = std::ranges::find_if(
      entries_, [&](const Entry& entry) { return entry.finding.text == text; });
  return found == entries_.end() ? nullptr : &*found;
}

std::string dropped_for_their_stamps(std::string_view plural) {
  return "Dropped " + std::string(plural) + " whose stamp is repeated or far out of order";
}

}  // namespace lissom
