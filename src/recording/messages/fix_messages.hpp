#pragma once

#include "recording/messages/message_reader.hpp"
#include "sensors/measurements.hpp"

namespace lissom {

bool is_fix(const Topic& topic);

struct FixMessage {
  std::string frame;
  std::optional<Fix> fix;  ///< Nothing if the receiver had no position.
};

/// Throws Malformed.
FixMessage decode_fix(const Message& message);

}  // namespace lissom
