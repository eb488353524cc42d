#pragma once

#include <array>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "live/dds/node.hpp"
#include "live/inbox.hpp"
#include "live/notices.hpp"

namespace lissom::live {

/// Finds the topics of a ROS system, and subscribes to the wanted ones on terms that all their
/// publishers can meet.
class Listener {
 public:
  using Wish = std::function<bool(const Topic&)>;

  /// The node and the notices outlive this.
  Listener(Node& node, Notices& notices);

  /// Holds for the topics that are known, and for those to come.
  void want(Wish wish);
  /// Subscribes to what has appeared, and returns the topic of each new publisher.
  std::vector<const Topic*> discover();
  /// All that have been seen, by name. They live as long as this.
  [[nodiscard]] std::vector<const Topic*> topics() const;
  [[nodiscard]] bool wants(const Topic& topic) const { return wish_ && wish_(topic); }
  [[nodiscard]] unsigned domain_id() const { return node_.domain_id(); }

  Inbox& inbox() { return inbox_; }

 private:
  /// One subscription, and the weakest terms of the publishers that it is for.
  struct Reader {
    std::optional<Channel> terms;
    std::optional<Subscription> subscription;
  };
  struct Known {
    Topic topic;
    /// Latched transforms and calibrations need a second, which other publishers do not match.
    std::array<Reader, 2> readers;
  };

  void update(Known& known);

  Node& node_;
  Notices& notices_;
  Wish wish_;
  Inbox inbox_;
  std::map<std::pair<std::string, std::string>, Known> known_;  ///< By name and type.
};

}  // namespace lissom::live
