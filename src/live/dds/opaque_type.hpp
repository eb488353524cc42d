#pragma once

#include <memory>
#include <string>

struct ddsi_serdata;  // NOLINT(readability-identifier-naming)
struct ddsi_sertype;  // NOLINT(readability-identifier-naming)

namespace lissom::live {

/// A message as it travels: CDR, with the four bytes that name the encoding.
using Payload = std::shared_ptr<const std::string>;

/// A DDS type that has a name and no description, and whose samples stay bytes. They are then
/// decoded as a bag's are, and any version of a message matches. The caller holds one reference.
ddsi_sertype* make_opaque_type(const std::string& name);

/// The caller holds one reference.
ddsi_serdata* make_opaque_sample(const ddsi_sertype& type, std::string bytes);
Payload payload_of(const ddsi_serdata& opaque_sample);

}  // namespace lissom::live
