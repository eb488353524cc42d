#pragma once

// All that differs between Fast DDS 2 and 3: some names, and a type whose sample is a string of
// CDR.

#include <fastdds/dds/topic/TopicDataType.hpp>
#include <string>

namespace fast = eprosima::fastdds::dds;

#if __has_include(<fastdds/utils/IPLocator.hpp>)

#include <fastdds/dds/core/ReturnCode.hpp>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.hpp>
#include <fastdds/utils/IPLocator.hpp>

namespace rtps = eprosima::fastdds::rtps;
inline const auto kOk = fast::RETCODE_OK;

class OpaqueType final : public fast::TopicDataType {
 public:
  explicit OpaqueType(const std::string& name) {
    set_name(name);
    max_serialized_type_size = 4096;
  }
  bool serialize(const void* data, rtps::SerializedPayload_t& payload,
                 fast::DataRepresentationId_t /*form*/) override {
    payload.length = static_cast<std::uint32_t>(static_cast<const std::string*>(data)->copy(
        reinterpret_cast<char*>(payload.data), payload.max_size));
    return true;
  }
  bool deserialize(rtps::SerializedPayload_t& payload, void* data) override {
    static_cast<std::string*>(data)->assign(payload.data, payload.data + payload.length);
    return true;
  }
  std::uint32_t calculate_serialized_size(const void* data,
                                          fast::DataRepresentationId_t /*form*/) override {
    return static_cast<std::uint32_t>(static_cast<const std::string*>(data)->size());
  }
  void* create_data() override { return new std::string; }
  void delete_data(void* data) override { delete static_cast<std::string*>(data); }
  bool compute_key(rtps::SerializedPayload_t&, rtps::InstanceHandle_t&, bool) override {
    return false;
  }
  bool compute_key(const void*, rtps::InstanceHandle_t&, bool) override { return false; }
};

#else

#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/types/TypesBase.h>
#include <fastrtps/utils/IPLocator.h>

namespace rtps = eprosima::fastrtps::rtps;
inline const auto kOk = eprosima::fastrtps::types::ReturnCode_t::RETCODE_OK;

class OpaqueType final : public fast::TopicDataType {
 public:
  explicit OpaqueType(const std::string& name) {
    setName(name.c_str());
    m_typeSize = 4096;
    m_isGetKeyDefined = false;
    auto_fill_type_object(false);
    auto_fill_type_information(false);
  }
  bool serialize(void* data, rtps::SerializedPayload_t* payload) override {
    const std::string& bytes = *static_cast<std::string*>(data);
    payload->length = static_cast<std::uint32_t>(
        bytes.copy(reinterpret_cast<char*>(payload->data), payload->max_size));
    return true;
  }
  bool deserialize(rtps::SerializedPayload_t* payload, void* data) override {
    static_cast<std::string*>(data)->assign(payload->data, payload->data + payload->length);
    return true;
  }
  std::function<std::uint32_t()> getSerializedSizeProvider(void* data) override {
    return [data] { return static_cast<std::uint32_t>(static_cast<std::string*>(data)->size()); };
  }
  void* createData() override { return new std::string; }
  void deleteData(void* data) override { delete static_cast<std::string*>(data); }
  bool getKey(void* /*data*/, rtps::InstanceHandle_t* /*handle*/, bool /*force_md5*/) override {
    return false;
  }
};

#endif
