#include "recording/containers/container_file.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "recording/containers/chunked_file.hpp"
#include "recording/containers/db3.hpp"
#include "recording/containers/lvx.hpp"
#include "recording/containers/pcap.hpp"

namespace lissom {
namespace {

constexpr std::uint64_t kMagicBytes = 16;
constexpr const char* kNoContainer = "it holds no ROS 1 bag, MCAP, db3, pcap or LVX data";

bool starts_plainly(Bytes start) {
  return start.starts_with(kRos1BagMagic) || start.starts_with(kMcapMagic) ||
         start.starts_with(kSqliteMagic) || starts_a_capture(start) || start.starts_with(kLvxMagic);
}

/// A reader that has it open can go on reading after it is removed, so nothing is left behind.
class TemporaryFile {
 public:
  TemporaryFile() {
    std::error_code failure;
    name_ = std::filesystem::temp_directory_path(failure) / "lissom-XXXXXX";
    const int descriptor = failure ? -1 : ::mkstemp(name_.data());
    if (descriptor < 0) fail();
    ::close(descriptor);
  }
  TemporaryFile(const TemporaryFile&) = delete;
  TemporaryFile& operator=(const TemporaryFile&) = delete;
  ~TemporaryFile() { ::unlink(name_.c_str()); }

  [[nodiscard]] const std::string& name() const { return name_; }

  [[noreturn]] static void fail() {
    throw Error(
        "it cannot be unpacked into the temporary folder. Set TMPDIR to a folder with room for "
        "it, or unpack the file yourself");
  }

 private:
  std::string name_;
};

std::unique_ptr<Container> open_plain(const std::filesystem::path& path) {
  const std::string start(InputFile(path).view_up_to(0, kMagicBytes));
  if (start.starts_with(kRos1BagMagic)) return open_chunked_file(path, ros1_bag_format());
  if (start.starts_with(kMcapMagic)) return open_chunked_file(path, mcap_format());
  if (start.starts_with(kSqliteMagic)) return open_db3(path);
  if (starts_a_capture(start)) return open_capture(path);
  if (start.starts_with(kLvxMagic)) return open_lvx(path);
  throw Malformed(kNoContainer);
}

/// Indexes and databases are read out of order, which a compressed stream does not allow.
std::unique_ptr<Container> open_packed(InputFile& file, Compression compression) {
  const TemporaryFile plain;
  std::ofstream output(plain.name(), std::ios::binary);
  std::string start;
  unpack(compression, file, 0, file.size(), [&](Bytes piece) {
    start += piece.substr(0, kMagicBytes - start.size());
    if (start.size() == kMagicBytes && !starts_plainly(start)) throw Malformed(kNoContainer);
    if (!(output << piece << std::flush)) TemporaryFile::fail();
  });
  return open_plain(plain.name());
}

}  // namespace

bool starts_a_container(Bytes start) {
  return starts_plainly(start) || compression_of(start) != Compression::kNone;
}

std::unique_ptr<Container> open_container_file(const std::filesystem::path& path) {
  InputFile file(path);
  const Compression compression = compression_of(file.view_up_to(0, kMagicBytes));
  try {
    return compression == Compression::kNone ? open_plain(path) : open_packed(file, compression);
  } catch (const Malformed&) {
    throw;
  } catch (const Error& cause) {
    throw Error(fmt::format("{} cannot be read: {}.", path.string(), cause.what()));
  }
}

}  // namespace lissom
