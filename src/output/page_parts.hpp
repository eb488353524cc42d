#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "mapper/mapper.hpp"

// What the pages of a result share. Each takes plain text, and gives HTML.

namespace lissom::page {

using Row = std::vector<std::string>;

std::string escaped(std::string_view text);
/// All up to and including the heading.
std::string opening(std::string_view title);
/// `if_empty` stands for a table without rows.
std::string section(std::string_view id, std::string_view title, const Row& headings,
                    const std::vector<Row>& rows, std::string_view if_empty = "");
std::string verdict(const MapperSummary& mapper);
std::string findings_sections(const MapperSummary& mapper);

}  // namespace lissom::page
