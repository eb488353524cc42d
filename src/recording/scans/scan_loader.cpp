#include "recording/scans/scan_loader.hpp"

#include "recording/scans/scan_file.hpp"

namespace lissom {
namespace {

constexpr LibraryFormat kLaz{"compressed as LAZ", "lissom_laz", "laspy and lazrs", "laz"};
constexpr LibraryFormat kE57{"an E57 file", "lissom_e57", "pye57", "e57"};

}  // namespace

LibraryProcess& ScanLoader::ask(const LibraryFormat& format, Bytes request, const Path& file) {
  if (!process_ || !process_->is_running() || format_ != &format) process_.emplace(format, file);
  format_ = &format;
  process_->send(request);
  process_->send(file.native());
  return *process_;
}

PointTable ScanLoader::load(const Path& file, std::size_t part) {
  if (extension_of(file) == ".e57") {
    ask(kE57, "read_scan", file).send(std::to_string(part));
    scratch_ = process_->receive().bytes;
    return {scratch_, scratch_.size() / (5 * sizeof(double)),
            packed_columns({"x", "y", "z", "intensity", "time"}, Scalar::kF64)};
  }
  try {
    if (file_) {
      file_->open(file);
    } else {
      file_.emplace(file);
    }
  } catch (const Error&) {
    throw Malformed("it cannot be opened");
  }
  if (is_laz(file_->view_up_to(0, 128))) {  // The table of a LAS file refers to scratch alone.
    return parse_las(ask(kLaz, "unpack", file).receive().bytes, scratch_);
  }
  return parse_scan(file, file_->view(0, file_->size()), scratch_);
}

std::vector<double> ScanLoader::starts_in_e57_s(const Path& file) {
  const std::string bytes = ask(kE57, "list_scans", file).receive().bytes;
  std::vector<double> starts_s;
  for (ByteReader reader(bytes); !reader.done();) starts_s.push_back(reader.read<double>());
  return starts_s;
}

}  // namespace lissom
