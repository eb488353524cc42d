#pragma once

#include "mapper/maps.hpp"
#include "mapper/session_trajectories.hpp"

namespace lissom {

/// What the map itself shows, however it was made: whether it is in one piece, whether its passes
/// agree, how large its error is, and what became of the edits.
Remarks map_findings(const Maps& maps, const ExpectedError& error);

/// Appends what remains true of the saved maps that it was made from.
void quote_saved_findings(const Maps& maps, std::vector<ResultFinding>& findings);

/// Of recordings whose poses share some time.
Remarks overlap_findings(const SessionTrajectories& sessions);

}  // namespace lissom
