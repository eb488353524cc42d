#pragma once

#include <string>
#include <vector>

#include "recording/containers/container.hpp"

namespace lissom {

// These throw UsageError if `requested` is neither empty nor a topic of the right type.
/// Several may be requested, parted by commas.
std::vector<const Topic*> lidar_topics(const std::vector<Topic>& topics, std::string requested);
/// `requested` may be /tf too, and then there is none.
std::vector<const Topic*> odometry_topics(const std::vector<Topic>& topics,
                                          const std::string& requested);
std::vector<const Topic*> imu_topics(const std::vector<Topic>& topics,
                                     const std::string& requested);
std::vector<const Topic*> fix_topics(const std::vector<Topic>& topics,
                                     const std::string& requested);

std::vector<const Topic*> packet_topics(const std::vector<Topic>& topics);

/// What to tell of a recording for which lidar_topics() finds none.
std::string why_no_lidar(const std::vector<Topic>& topics);

/// The length of the namespace that two topics share.
std::size_t shared_namespace(std::string_view first, std::string_view second);

std::int64_t count_images(const std::vector<Topic>& topics);

}  // namespace lissom
