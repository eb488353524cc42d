#pragma once

#include "archive/chunk_file.hpp"
#include "archive/saved_map.hpp"
#include "survey/survey.hpp"

namespace lissom::archive {

/// Writes nothing for a map without either.
void write_survey(const survey::Survey& survey, const SavedMapSummary& summary,
                  ChunkWriter& writer);

/// Sets the georeference and the absolute error, if the map has them.
void read_georeference(const ChunkReader& reader, SavedMapSummary& summary);
survey::Survey read_survey(const std::filesystem::path& map);

}  // namespace lissom::archive
