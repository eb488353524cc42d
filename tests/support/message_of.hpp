#pragma once

#include <string>

namespace lissom {

/// The message of the `Exception` that `action` throws, or "nothing was thrown".
template <typename Exception, typename Action>
std::string message_of(const Action& action) {
  try {
    action();
  } catch (const Exception& exception) {
    return exception.what();
  }
  return "nothing was thrown";
}

}  // namespace lissom
