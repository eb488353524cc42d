#include "live/listener.hpp"

#include <utility>

#include "common/error.hpp"
#include "recording/messages/camera_messages.hpp"
#include "recording/messages/motion_messages.hpp"

namespace lissom::live {
namespace {

/// Four seconds of the densest LiDARs.
constexpr std::size_t kInboxBytes = 256U << 20U;

}  // namespace

Listener::Listener(Node& node, Notices& notices)
    : node_(node), notices_(notices), inbox_(kInboxBytes) {}

void Listener::want(Wish wish) {
  wish_ = std::move(wish);
  for (auto& [key, known] : known_) update(known);
}

std::vector<const Topic*> Listener::discover() {
  std::vector<const Topic*> published;
  for (Channel& channel : node_.take_publishers()) {
    const auto [place, is_new] = known_.try_emplace({channel.topic, channel.type});
    Known& known = place->second;
    if (is_new) known.topic = make_topic(channel.topic, channel.type, Encoding::kCdr);
    // What a sensor measured before we came is of no use.
    if (!is_transforms(known.topic) && !is_camera_info(known.topic)) channel.is_latched = false;
    Reader& reader = known.readers[channel.is_latched ? 1 : 0];
    if (!reader.terms || (reader.terms->is_reliable && !channel.is_reliable)) {
      reader.terms = channel;
      reader.subscription.reset();
    }
    update(known);
    published.push_back(&known.topic);
  }
  node_.announce();
  return published;
}

void Listener::update(Known& known) {
  for (auto& [terms, subscription] : known.readers) {
    if (!terms || !wants(known.topic)) {
      subscription.reset();
    } else if (!subscription) {
      try {
        subscription.emplace(node_, *terms, [this, &topic = known.topic](Payload payload) {
          inbox_.add(topic, std::move(payload));
        });
      } catch (const Error& error) {
        notices_.warnings().add(Fault::kLiveTrouble, error.what());
      }
    }
  }
}

std::vector<const Topic*> Listener::topics() const {
  std::vector<const Topic*> topics;
  topics.reserve(known_.size());
  for (const auto& [key, known] : known_) topics.push_back(&known.topic);
  return topics;
}

}  // namespace lissom::live
