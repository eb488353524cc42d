#include "live/dds/node.hpp"

#include <dds/dds.h>
#include <dds/ddsi/ddsi_serdata.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <optional>
#include <string_view>
#include <utility>

#include "common/error.hpp"
#include "live/dds/type_lookup_block.hpp"
#include "live/ros_messages.hpp"

namespace lissom::live {
namespace {

constexpr int kKeptMessages = 100;

// ROS 2 sends /imu, of sensor_msgs/msg/Imu, as rt/imu, of sensor_msgs::msg::dds_::Imu_.
constexpr std::string_view kTopicPrefix = "rt";
constexpr std::string_view kRosInfix = "/msg/";
constexpr std::string_view kDdsInfix = "::msg::dds_::";

/// Where each process lists its nodes, for `ros2 node list`.
constexpr const char* kNodesTopic = "ros_discovery_info";
constexpr const char* kNodesHash =
    "RIHS01_91a0593bacdcc50ea9bdcf849a938b128412cc1ea821245c663bcd26f83c295e";

using Qos = std::unique_ptr<dds_qos_t, decltype(&dds_delete_qos)>;

dds_entity_t create_deaf_domain(unsigned id, std::string configuration) {
#ifdef DDS_HAS_SHM
  configuration += ",<SharedMemory><Enable>false</Enable></SharedMemory>";  // It carries no CDR.
#endif
  const dds_entity_t domain = dds_create_domain(id, configuration.c_str());
  if (domain < 0) {
    throw Error(fmt::format(
        "cannot join ROS domain {}, for the reason above. Check CYCLONEDDS_URI, and that a network "
        "interface is up.",
        id));
  }
  dds_domain_set_deafmute(domain, true, false, DDS_INFINITY);
  return domain;
}

std::optional<Channel> channel_of(const dds_builtintopic_endpoint_t& writer) {
  const std::string_view name = writer.topic_name;
  if (!name.starts_with("rt/")) return std::nullopt;
  Channel channel{std::string(name.substr(kTopicPrefix.size())), writer.type_name};
  if (const std::size_t place = channel.type.find(kDdsInfix);
      place != std::string::npos && channel.type.ends_with('_')) {
    channel.type.replace(place, kDdsInfix.size(), kRosInfix).pop_back();
  }
  dds_reliability_kind_t reliability = DDS_RELIABILITY_RELIABLE;
  dds_durability_kind_t durability = DDS_DURABILITY_VOLATILE;
  dds_qget_reliability(writer.qos, &reliability, nullptr);
  dds_qget_durability(writer.qos, &durability);
  channel.is_reliable = reliability == DDS_RELIABILITY_RELIABLE;
  channel.is_latched = durability != DDS_DURABILITY_VOLATILE;
  return channel;
}

/// `type` becomes the topic's own.
dds_entity_t create_topic(const Node& node, const Channel& channel, ddsi_sertype** type = nullptr) {
  std::string type_name = channel.type;
  if (const std::size_t place = type_name.find(kRosInfix); place != std::string::npos) {
    type_name.replace(place, kRosInfix.size(), kDdsInfix) += '_';
  }
  ddsi_sertype* made = make_opaque_type(type_name);
  const std::string name =
      channel.topic == kNodesTopic ? channel.topic : std::string(kTopicPrefix) + channel.topic;
  const dds_entity_t topic =
      dds_create_topic_sertype(node.participant(), name.c_str(), &made, nullptr, nullptr, nullptr);
  if (topic < 0) {
    ddsi_sertype_unref(made);
  } else if (type != nullptr) {
    *type = made;
  }
  return topic;
}

Qos qos_of(const Channel& channel, int kept_messages) {
  Qos qos(dds_create_qos(), dds_delete_qos);
  dds_qset_reliability(
      qos.get(), channel.is_reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT, 0);
  dds_qset_durability(
      qos.get(), channel.is_latched ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
  dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, kept_messages);
  dds_qset_ignorelocal(qos.get(), DDS_IGNORELOCAL_PARTICIPANT);
  return qos;
}

void take_messages(dds_entity_t reader, void* receive) {
  ddsi_serdata* sample = nullptr;
  dds_sample_info_t info;
  while (dds_takecdr(reader, &sample, 1, &info, DDS_ANY_STATE) == 1) {
    Payload payload = info.valid_data ? payload_of(*sample) : nullptr;
    ddsi_serdata_unref(sample);
    if (payload) (*static_cast<std::function<void(Payload)>*>(receive))(std::move(payload));
  }
}

dds_entity_t create_reader(const Node& node, const Entity& topic, const Channel& channel,
                           std::function<void(Payload)>& receive) {
  const std::unique_ptr<dds_listener_t, decltype(&dds_delete_listener)> listener(
      dds_create_listener(&receive), dds_delete_listener);
  dds_lset_data_available(listener.get(), take_messages);
  return dds_create_reader(node.participant(), topic.handle(), qos_of(channel, kKeptMessages).get(),
                           listener.get());
}

dds_entity_t create_writer(const Node& node, const Entity& topic, const Channel& channel,
                           const std::string& type_hash) {
  const Qos qos = qos_of(channel, channel.is_latched ? 1 : kKeptMessages);
  const std::string note = fmt::format("typehash={};", type_hash);
  dds_qset_userdata(qos.get(), note.data(), note.size());
  dds_qset_writer_data_lifecycle(qos.get(), false);
  return dds_create_writer(node.participant(), topic.handle(), qos.get(), nullptr);
}

dds_entity_t create_participant(unsigned id) {
  constexpr std::string_view kNote = "enclave=/;";
  const Qos qos(dds_create_qos(), dds_delete_qos);
  dds_qset_userdata(qos.get(), kNote.data(), kNote.size());
  return dds_create_participant(id, qos.get(), nullptr);
}

bool tells_type_hash(const dds_builtintopic_endpoint_t& writer) {
  void* note = nullptr;
  std::size_t size = 0;
  dds_qget_userdata(writer.qos, &note, &size);
  const bool tells =
      std::string_view(static_cast<const char*>(note), size).find("typehash=") != std::string::npos;
  dds_free(note);
  return tells;
}

Guid guid_of(dds_entity_t entity) {
  dds_guid_t guid{};
  dds_get_guid(entity, &guid);
  return std::to_array(guid.v);
}

/// Adds the readers and writers below an entity.
void list_endpoints(dds_entity_t entity, NodeEntities& found) {
  // By the RTPS specification, the last byte of a GUID tells its kind.
  constexpr std::uint8_t kKeylessWriter = 3;
  constexpr std::uint8_t kKeylessReader = 4;
  const Guid guid = guid_of(entity);
  if (guid.back() == kKeylessWriter) found.writers.push_back(guid);
  if (guid.back() == kKeylessReader) found.readers.push_back(guid);
  const dds_return_t count = dds_get_children(entity, nullptr, 0);
  if (count <= 0) return;
  std::vector<dds_entity_t> children(count);
  dds_get_children(entity, children.data(), children.size());
  for (const dds_entity_t child : children) list_endpoints(child, found);
}

}  // namespace

Entity::Entity(int handle, const std::string& attempted) : handle_(handle) {
  if (handle < 0) {
    throw Error(fmt::format("cannot {}: DDS says '{}'", attempted, dds_strretcode(handle)));
  }
}

Entity::~Entity() {
  dds_delete(handle_);
}

struct Node::Implementation {
  Discovery discovery = Discovery::from_environment();
  unsigned id = discovery.domain_id();
  Entity domain{create_deaf_domain(id, discovery.configuration()), "join the ROS domain"};
  TypeLookupBlock block;
  Entity participant{create_participant(id), "join the ROS domain"};
  Entity publishers{
      dds_create_reader(participant.handle(), DDS_BUILTIN_TOPIC_DCPSPUBLICATION, nullptr, nullptr),
      "look for topics"};
  /// Up to Humble a GUID is padded, and no type hash is told. Other nodes show which it is.
  bool is_before_iron = discovery.distribution == "foxy" || discovery.distribution == "galactic" ||
                        discovery.distribution == "humble";
  std::optional<Publication> listing;
  std::string listed;
};

Node::Node() : implementation_(std::make_unique<Implementation>()) {
  // The domain is deaf whenever the block is not in place.
  ddsi_sertype* type = nullptr;
  const Entity topic(create_topic(*this, {"/lissom", "lissom"}, &type), "join the ROS domain");
  implementation_->block.put_in_place(*type);
  dds_domain_set_deafmute(implementation_->domain.handle(), false, false, DDS_INFINITY);
  implementation_->listing.emplace(
      *this, Channel{kNodesTopic, "rmw_dds_common/msg/ParticipantEntitiesInfo", true, true},
      kNodesHash);
}

Node::~Node() {
  dds_domain_set_deafmute(implementation_->domain.handle(), true, false, DDS_INFINITY);
}

unsigned Node::domain_id() const {
  return implementation_->id;
}

const Discovery& Node::discovery() const {
  return implementation_->discovery;
}

void Node::announce() {
  Implementation& self = *implementation_;
  NodeEntities entities{guid_of(participant()), "lissom"};
  list_endpoints(participant(), entities);
  std::string message = encode_node(entities, self.is_before_iron);
  if (message != self.listed) self.listing->send(self.listed = std::move(message));
}

int Node::participant() const {
  return implementation_->participant.handle();
}

std::vector<Channel> Node::take_publishers() {
  const dds_entity_t reader = implementation_->publishers.handle();
  dds_guid_t own;
  dds_get_guid(participant(), &own);
  std::vector<Channel> channels;
  dds_sample_info_t info;
  for (void* loan = nullptr; dds_take(reader, &loan, &info, 1, 1) == 1; loan = nullptr) {
    const auto& writer = *static_cast<const dds_builtintopic_endpoint_t*>(loan);
    if (info.valid_data && info.instance_state == DDS_IST_ALIVE &&
        std::memcmp(&writer.participant_key, &own, sizeof own) != 0) {
      if (std::string_view(writer.topic_name) == kNodesTopic)
        implementation_->is_before_iron = !tells_type_hash(writer);
      if (auto channel = channel_of(writer)) channels.push_back(std::move(*channel));
    }
    dds_return_loan(reader, &loan, 1);
  }
  return channels;
}

Subscription::Subscription(const Node& node, const Channel& channel,
                           std::function<void(Payload)> receive)
    : receive_(std::move(receive)),
      topic_(create_topic(node, channel), "subscribe to " + channel.topic),
      reader_(create_reader(node, topic_, channel, receive_), "subscribe to " + channel.topic) {}

Publication::Publication(const Node& node, const Channel& channel, const std::string& type_hash)
    : topic_(create_topic(node, channel, &type_), "publish " + channel.topic),
      writer_(create_writer(node, topic_, channel, type_hash), "publish " + channel.topic) {}

void Publication::send(std::string bytes) const {
  dds_writecdr(writer_.handle(), make_opaque_sample(*type_, std::move(bytes)));
}

bool Publication::has_subscribers() const {
  return dds_get_matched_subscriptions(writer_.handle(), nullptr, 0) > 0;
}

}  // namespace lissom::live
