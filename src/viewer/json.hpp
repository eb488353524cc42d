#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

namespace lissom::viewer {

using Json = nlohmann::ordered_json;

/// Bytes that are not UTF-8 become U+FFFD, so that odd names cannot break it.
inline std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

template <typename Value>
Json or_null(const std::optional<Value>& value) {
  return value ? Json(*value) : Json();
}

}  // namespace lissom::viewer
