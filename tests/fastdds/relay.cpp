// Lends the tests in Python a node on Fast DDS, ROS 2's default, on the loopback interface alone.
//
//     fastdds_relay DOMAIN CROWD
//
// It first starts CROWD idle participants. Then it reads lines of these forms, and answers:
//
//     publish TOPIC TYPE RELIABLE LATCHED      matched TOPIC 0, for each subscriber
//     subscribe TOPIC TYPE RELIABLE LATCHED    message TOPIC SIZE, and so many bytes
//     write TOPIC SIZE, and so many bytes

#include <cstring>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/DataWriterListener.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/DataReaderListener.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <iostream>
#include <map>
#include <mutex>

#include "opaque_type.hpp"

namespace {

class Answers final : public fast::DataWriterListener, public fast::DataReaderListener {
 public:
  void on_publication_matched(fast::DataWriter* writer,
                              const fast::PublicationMatchedStatus& status) override {
    if (status.current_count_change > 0) say("matched", writer->get_topic()->get_name(), "");
  }
  void on_data_available(fast::DataReader* reader) override {
    std::string bytes;
    fast::SampleInfo info;
    while (reader->take_next_sample(&bytes, &info) == kOk) {
      if (info.valid_data) say("message", reader->get_topicdescription()->get_name(), bytes);
    }
  }

 private:
  void say(const char* what, const std::string& topic, const std::string& bytes) {
    const std::scoped_lock lock(mutex_);
    std::cout << what << ' ' << topic << ' ' << bytes.size() << '\n' << bytes << std::flush;
  }

  std::mutex mutex_;
};

fast::DomainParticipant* join_on_loopback(int domain) {
  const auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
  udp->interfaceWhiteList = {"127.0.0.1"};
  udp->maxInitialPeersRange = 32;
  fast::DomainParticipantQos qos;
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports = {udp};
  rtps::Locator_t loopback;
  rtps::IPLocator::setIPv4(loopback, "127.0.0.1");
  // With both of these, it uses no multicast.
  qos.wire_protocol().builtin.metatrafficUnicastLocatorList.push_back(loopback);
  qos.wire_protocol().builtin.initialPeersList.push_back(loopback);
  return fast::DomainParticipantFactory::get_instance()->create_participant(domain, qos);
}

template <typename Qos>
Qos terms_of(bool is_reliable, bool is_latched) {
  Qos qos;
  qos.reliability().kind =
      is_reliable ? fast::RELIABLE_RELIABILITY_QOS : fast::BEST_EFFORT_RELIABILITY_QOS;
  qos.durability().kind =
      is_latched ? fast::TRANSIENT_LOCAL_DURABILITY_QOS : fast::VOLATILE_DURABILITY_QOS;
  qos.history().depth = 50;
  qos.endpoint().history_memory_policy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  qos.data_sharing().off();
  return qos;
}

}  // namespace

int main(int count, char** words) {
  if (count != 3) return 2;
  const int domain = std::stoi(words[1]);
  for (int left = std::stoi(words[2]); left > 0; --left) join_on_loopback(domain);
  fast::DomainParticipant* node = join_on_loopback(domain);
  if (node == nullptr) return 1;
  fast::Publisher* publisher = node->create_publisher({});
  fast::Subscriber* subscriber = node->create_subscriber({});
  Answers answers;
  std::map<std::string, fast::Topic*> topics;
  std::map<std::string, fast::DataWriter*> writers;
  std::cin.tie(nullptr);
  for (std::string verb, name; std::cin >> verb >> name;) {
    if (verb == "write") {
      std::streamsize size = 0;
      (std::cin >> size).ignore();
      std::string bytes(size, '\0');
      std::cin.read(bytes.data(), size);
      writers.at(name)->write(&bytes);
      continue;
    }
    std::string type;
    bool is_reliable = false;
    bool is_latched = false;
    std::cin >> type >> is_reliable >> is_latched;
    if (node->find_type(type).empty()) fast::TypeSupport(new OpaqueType(type)).register_type(node);
    if (!topics.contains(name)) topics[name] = node->create_topic(name, type, {});
    if (verb == "publish") {
      writers[name] = publisher->create_datawriter(
          topics[name], terms_of<fast::DataWriterQos>(is_reliable, is_latched), &answers);
    } else {
      subscriber->create_datareader(
          topics[name], terms_of<fast::DataReaderQos>(is_reliable, is_latched), &answers);
    }
  }
  std::_Exit(0);  // Its threads still use the listener.
}
