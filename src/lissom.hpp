#pragma once

// All of the library that is public (docs/library.md).

#include "archive/saved_map.hpp"
#include "common/error.hpp"
#include "geodesy/projection.hpp"
#include "mapper/mapper.hpp"
#include "recording/recording.hpp"
