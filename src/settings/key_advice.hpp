#pragma once

#include <string>
#include <string_view>

namespace lissom {

/// What to tell someone who typed a key that does not exist: the likely one, and where all are.
std::string advice_for_unknown_key(std::string_view key);

}  // namespace lissom
