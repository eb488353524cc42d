#pragma once

#include <memory>

#include "recording/drivers/spinning_model.hpp"
#include "recording/drivers/topic_driver.hpp"

namespace lissom {

/// Gives a cloud for each revolution, or for each message that holds a good part of one. The model
/// must have its beams.
std::unique_ptr<TopicDriver> spinning_driver(const SpinningModel& model);

}  // namespace lissom
