#pragma once

#include <string>
#include <vector>

#include "recording/containers/container.hpp"

namespace lissom {

struct LidarChoice {
  const Topic* topic = nullptr;  ///< Among several that could be meant, the one with most messages.
  std::string obstacle;          ///< Set when there is none, or more than one.
  std::vector<const Topic*> candidates = {};  ///< Where there is more than one.
};

// These throw UsageError if `requested` is neither empty nor a topic of the right type.
LidarChoice choose_lidar(const std::vector<Topic>& topics, const std::string& requested);
std::vector<const Topic*> imu_topics(const std::vector<Topic>& topics,
                                     const std::string& requested);
std::vector<const Topic*> fix_topics(const std::vector<Topic>& topics,
                                     const std::string& requested);

std::vector<const Topic*> packet_topics(const std::vector<Topic>& topics);

/// The length of the namespace that two topics share.
std::size_t shared_namespace(std::string_view first, std::string_view second);

std::int64_t count_images(const std::vector<Topic>& topics);

}  // namespace lissom
