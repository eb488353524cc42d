#pragma once

#include <memory>
#include <vector>

#include "recording/drivers/topic_driver.hpp"

namespace lissom {

/// A container in which some topics give their drivers' messages in place of their own.
class DrivenBag final : public Container {
 public:
  DrivenBag(std::shared_ptr<Container> recorded, std::vector<DrivenTopic> driven);

  [[nodiscard]] const Contents& contents() const override { return contents_; }
  void start(const TopicNames& topics) override;
  std::optional<Message> next(Warnings& warnings) override;

  /// Null for a topic that is read as it was recorded, and for none.
  [[nodiscard]] const DrivenTopic* driver_of(const Topic* topic) const;

 private:
  struct Running {
    const Topic* topic = nullptr;
    const DrivenTopic* driven = nullptr;
    std::unique_ptr<TopicDriver> driver;
    Outbox outbox;
  };

  /// Returns whether a driver took it.
  bool offer(const Message& message, Warnings& warnings);

  std::shared_ptr<Container> recorded_;
  std::vector<DrivenTopic> driven_;
  Contents contents_;
  std::deque<Running> running_;
  std::int64_t arrival_ns_ = 0;
  bool ended_ = false;
  std::string payload_;
};

}  // namespace lissom
