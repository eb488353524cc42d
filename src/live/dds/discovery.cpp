#include "live/dds/discovery.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdlib>
#include <fstream>

#include "common/error.hpp"
#include "recording/io/words.hpp"

namespace lissom::live {
namespace {

/// Above this, the ports that DDS derives from it pass 65535.
constexpr unsigned kLastDomainId = 232;
/// Without multicast each process takes a pair of ports, and this many fit below the next domain's.
constexpr int kLastParticipantIndex = 119;

/// The XML of CYCLONEDDS_URI, which holds it or names files.
std::string xml_of(const std::string& uri) {
  if (contains(uri, "<")) return uri;
  std::string xml;
  std::string names = uri;
  std::ranges::replace(names, ',', ' ');
  for (std::string_view name : words_of(names)) {
    if (name.starts_with("file://")) name.remove_prefix(std::string_view("file://").size());
    std::ifstream file{std::string(name)};
    for (std::string line; std::getline(file, line);) xml += line;
  }
  return xml;
}

/// Cyclone refuses an interface that is named twice, so the user's choice is left alone.
std::string loopback_unless_chosen(const std::string& uri) {
  const std::string xml = xml_of(uri);
  constexpr std::string_view kTag = "<NetworkInterface";
  constexpr std::array kLoopbacks{"127.0.0.1", "localhost", "\"lo\"", "'lo'", ">lo<"};
  for (std::size_t at = xml.find(kTag); at != std::string::npos; at = xml.find(kTag, at + 1)) {
    const std::string_view tag = std::string_view(xml).substr(at, xml.find('/', at) - at);
    if (std::ranges::any_of(kLoopbacks, [&](const char* name) { return contains(tag, name); }))
      continue;
    throw UsageError(
        "ROS is told to stay on this machine, but CYCLONEDDS_URI names another network interface. "
        "Unset one of them.");
  }
  return contains(xml, kTag) ? ""
                             : "<General><Interfaces><NetworkInterface address=\"127.0.0.1\"/>"
                               "</Interfaces></General>,";
}

std::string peers_in(std::string list) {
  const auto is_allowed = [](unsigned char letter) {
    return std::isalnum(letter) != 0 ||
           contains(".-_:[]; ", std::string(1, static_cast<char>(letter)));
  };
  if (!std::ranges::all_of(list, is_allowed)) {
    throw UsageError(
        fmt::format("ROS_STATIC_PEERS is '{}'. Give addresses, parted by semicolons.", list));
  }
  std::ranges::replace(list, ';', ' ');
  std::string peers;
  for (const std::string_view peer : words_of(list))
    peers += fmt::format("<Peer address=\"{}\"/>", peer);
  return peers;
}

}  // namespace

Discovery Discovery::from_environment() {
  const auto value = [](const char* name) {
    const char* text = std::getenv(name);
    return std::string(text == nullptr ? "" : text);
  };
  return {value("ROS_DOMAIN_ID"),
          value("ROS_LOCALHOST_ONLY"),
          value("ROS_AUTOMATIC_DISCOVERY_RANGE"),
          value("ROS_STATIC_PEERS"),
          value("ROS_DISCOVERY_SERVER"),
          value("RMW_IMPLEMENTATION"),
          value("ROS_DISTRO"),
          value("CYCLONEDDS_URI")};
}

unsigned Discovery::domain_id() const {
  const std::optional<unsigned> id = domain.empty() ? 0 : number_in<unsigned>(domain);
  if (!id || *id > kLastDomainId) {
    throw UsageError(fmt::format("ROS_DOMAIN_ID is '{}'. Set it to the robot's, from 0 to {}.",
                                 domain, kLastDomainId));
  }
  return *id;
}

/// Later parts override earlier ones.
std::string Discovery::configuration() const {
  // The older variable has the last word, as in ROS.
  const bool is_older = localhost_only == "1";
  const std::string reach = is_older ? "LOCALHOST" : range;
  if (!reach.empty() && reach != "LOCALHOST" && reach != "SUBNET" && reach != "SYSTEM_DEFAULT") {
    throw UsageError(fmt::format(
        "ROS_AUTOMATIC_DISCOVERY_RANGE is '{}', with which no sensor can be heard. Set it to "
        "LOCALHOST or SUBNET.",
        range));
  }
  std::string peers = is_older || reach == "SYSTEM_DEFAULT" ? "" : peers_in(static_peers);
  // A sweep comes as one burst of packets, and must fit.
  std::string parts = fmt::format(
      "<Internal><SocketReceiveBufferSize max=\"16MB\"/></Internal>,"
      "<Discovery><MaxAutoParticipantIndex>{}</MaxAutoParticipantIndex></Discovery>,",
      kLastParticipantIndex);
  if (!cyclone.empty()) parts += cyclone + ',';
  if (reach == "LOCALHOST") {
    if (peers.empty()) parts += loopback_unless_chosen(cyclone);
    parts += "<General><AllowMulticast>false</AllowMulticast></General>,";
    peers += "<Peer address=\"127.0.0.1\"/>";
  }
  if (!peers.empty()) {
    parts += fmt::format(
        "<Discovery><ParticipantIndex>auto</ParticipantIndex><Peers>{}</Peers></Discovery>,",
        peers);
  }
  parts.pop_back();
  return parts;
}

std::string Discovery::obstacle() const {
  if (contains(middleware, "zenoh")) {
    return "RMW_IMPLEMENTATION names Zenoh, which is not DDS. Nodes that use it are not heard: run "
           "the drivers with rmw_fastrtps_cpp or rmw_cyclonedds_cpp";
  }
  if (server.empty()) return {};
  return "ROS_DISCOVERY_SERVER is set. Nodes that use a discovery server are not heard: run the "
         "drivers without it";
}

}  // namespace lissom::live
