#include "live/dds/opaque_type.hpp"

#include <dds/ddsi/ddsi_keyhash.h>
#include <dds/ddsi/ddsi_serdata.h>

// Version 11 has other names for the fragments of a message.
#if LISSOM_CYCLONE_MAJOR == 0
#include <dds/ddsi/q_radmin.h>
#define DDSI_RMSG_PAYLOADOFF NN_RMSG_PAYLOADOFF
#define DDSI_RDATA_PAYLOAD_OFF NN_RDATA_PAYLOAD_OFF
using ddsi_rdata = nn_rdata;  // NOLINT(readability-identifier-naming)
#else
#include <dds/ddsi/ddsi_radmin.h>
#endif

#include <new>
#include <span>
#include <utility>

namespace lissom::live {
namespace {

struct OpaqueSample : ddsi_serdata {
  Payload bytes;
};

const std::string& bytes_of(const ddsi_serdata* sample) {
  return *static_cast<const OpaqueSample*>(sample)->bytes;
}

/// No exception may pass into the library, which takes null for a sample that it must drop.
template <typename Fill>
ddsi_serdata* sample_from(const ddsi_sertype* type, ddsi_serdata_kind kind, const Fill& fill) {
  try {
    std::string bytes;
    fill(bytes);
    auto sample = std::make_unique<OpaqueSample>();
    sample->bytes = std::make_shared<const std::string>(std::move(bytes));
    ddsi_serdata_init(sample.get(), type, kind);
    sample->hash = type->serdata_basehash;
    return sample.release();
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

ddsi_serdata* from_fragments(const ddsi_sertype* type, ddsi_serdata_kind kind,
                             const ddsi_rdata* fragment, std::size_t size) {
  return sample_from(type, kind, [&](std::string& bytes) {
    bytes.reserve(size);
    for (; fragment != nullptr && fragment->min <= bytes.size(); fragment = fragment->nextfrag) {
      if (fragment->maxp1 <= bytes.size()) continue;  // Fragments may overlap.
      const auto* first = reinterpret_cast<const char*>(
          DDSI_RMSG_PAYLOADOFF(fragment->rmsg, DDSI_RDATA_PAYLOAD_OFF(fragment)));
      bytes.append(first + (bytes.size() - fragment->min), fragment->maxp1 - bytes.size());
    }
  });
}

ddsi_serdata* from_pieces(const ddsi_sertype* type, ddsi_serdata_kind kind,
                          ddsrt_msg_iovlen_t count, const ddsrt_iovec_t* pieces,
                          std::size_t /*size*/) {
  return sample_from(type, kind, [&](std::string& bytes) {
    for (const ddsrt_iovec_t& piece : std::span(pieces, count)) {
      bytes.append(static_cast<const char*>(piece.iov_base), piece.iov_len);
    }
  });
}

/// ROS messages have no keys, so one empty key stands for all.
ddsi_serdata* empty_key(const ddsi_sertype* type) {
  return sample_from(type, SDK_KEY, [](std::string& bytes) { bytes.assign("\0\1\0\0", 4); });
}

ddsi_serdata_ops sample_operations() {
  ddsi_serdata_ops ops{};
  ops.eqkey = [](auto...) { return true; };
  ops.get_size = [](const ddsi_serdata* sample) {
    return static_cast<std::uint32_t>(bytes_of(sample).size());
  };
  ops.from_ser = from_fragments;
  ops.from_ser_iov = from_pieces;
  ops.from_keyhash = [](const ddsi_sertype* type, auto...) { return empty_key(type); };
  ops.from_sample = [](const ddsi_sertype* type, auto...) { return empty_key(type); };
  ops.to_ser = [](const ddsi_serdata* sample, std::size_t offset, std::size_t size, void* place) {
    bytes_of(sample).copy(static_cast<char*>(place), size, offset);
  };
  ops.to_ser_ref = [](const ddsi_serdata* sample, std::size_t offset, std::size_t size,
                      ddsrt_iovec_t* piece) {
    *piece = {const_cast<char*>(bytes_of(sample).data()) + offset, size};
    return ddsi_serdata_ref(sample);
  };
  ops.to_ser_unref = [](ddsi_serdata* sample, auto...) { ddsi_serdata_unref(sample); };
  ops.to_sample = [](auto...) { return false; };
  ops.to_untyped = [](const ddsi_serdata* sample) {
    ddsi_serdata* key = empty_key(sample->type);
    if (key != nullptr) key->type = nullptr;
    return key;
  };
  ops.untyped_to_sample = [](auto...) { return true; };
  ops.free = [](ddsi_serdata* sample) { delete static_cast<OpaqueSample*>(sample); };
  ops.print = [](const ddsi_sertype*, const ddsi_serdata*, char* text, std::size_t) {
    *text = '\0';
    return std::size_t{0};
  };
  ops.get_keyhash = [](const ddsi_serdata*, ddsi_keyhash* hash, bool) { *hash = {}; };
  return ops;
}

ddsi_sertype_ops type_operations() {
  ddsi_sertype_ops ops{};
  ops.version = ddsi_sertype_v0;
  ops.free = [](ddsi_sertype* type) {
    ddsi_sertype_fini(type);
    delete type;
  };
  ops.zero_samples = [](auto...) {};
  ops.realloc_samples = [](auto...) {};
  ops.free_samples = [](auto...) {};
  ops.equal = [](auto...) { return true; };  // The library has compared the names.
  ops.hash = [](auto...) { return std::uint32_t{0}; };
  return ops;
}

}  // namespace

ddsi_sertype* make_opaque_type(const std::string& name) {
  static const ddsi_sertype_ops of_types = type_operations();
  static const ddsi_serdata_ops of_samples = sample_operations();
  auto* type = new ddsi_sertype{};
  ddsi_sertype_init_flags(type, name.c_str(), &of_types, &of_samples,
                          DDSI_SERTYPE_FLAG_TOPICKIND_NO_KEY);
  return type;
}

ddsi_serdata* make_opaque_sample(const ddsi_sertype& type, std::string bytes) {
  bytes.resize((bytes.size() + 3) / 4 * 4);  // The library sends whole words.
  ddsi_serdata* sample =
      sample_from(&type, SDK_DATA, [&](std::string& own) { own = std::move(bytes); });
  if (sample == nullptr) throw std::bad_alloc();
  return sample;
}

Payload payload_of(const ddsi_serdata& opaque_sample) {
  return static_cast<const OpaqueSample&>(opaque_sample).bytes;
}

}  // namespace lissom::live
