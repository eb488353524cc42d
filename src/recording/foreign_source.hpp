#pragma once

#include <memory>

#include "recording/plugins.hpp"
#include "recording/stream/source.hpp"
#include "settings/settings.hpp"

namespace lissom {

std::unique_ptr<Source> open_foreign(ForeignRecording recording, const Settings& settings);

}  // namespace lissom
