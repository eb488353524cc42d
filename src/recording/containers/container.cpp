#include "recording/containers/container.hpp"

namespace lissom {

Topic make_topic(std::string_view name, std::string_view type, Encoding encoding) {
  Topic topic{std::string(name), std::string(type), encoding};
  if (!name.starts_with('/')) topic.name.insert(0, 1, '/');
  constexpr std::string_view kInfix = "/msg/";
  if (const std::size_t place = type.find(kInfix); place != std::string_view::npos) {
    topic.type.erase(place, kInfix.size() - 1);
  }
  return topic;
}

}  // namespace lissom
