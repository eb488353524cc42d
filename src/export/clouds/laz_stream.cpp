#include "export/clouds/laz_stream.hpp"

#include <fmt/core.h>

#include "output/byte_rows.hpp"

namespace lissom::exports {
namespace {

constexpr LibraryFormat kLazOutput{"LAZ", "lissom_write_laz", "lazrs", "laz"};

class LazWriter final : public CloudWriter {
 public:
  LazWriter(OutputFile& file, const CloudFacts& facts, const Job& job)
      : file_(file), layout_(facts), stream_(file, layout_, false, job) {
    file_.write(layout_.header({stream_.record()}));
  }

  void write(std::span<const CloudPoint> points) override { stream_.add(layout_.pack(points)); }
  void finish() override {
    stream_.finish();
    file_.rewrite_start(layout_.header({stream_.record()}));
  }

 private:
  OutputFile& file_;
  LasLayout layout_;
  LazStream stream_;
};

}  // namespace

LazStream::LazStream(OutputFile& file, const LasLayout& layout, bool has_own_chunks, const Job& job)
    : library_(kLazOutput, file), batch_bytes_(job.tasks_of(16U << 20U) << 20U) {
  library_.request("begin",
                   fmt::format("{} {} {:d} {}", layout.point_format(), layout.extra_bytes(),
                               has_own_chunks, job.options.threads.value_or(0)));
  record_ = {"laszip encoded", 22204, "lazrs", library_.wait()};
}

void LazStream::add(std::string_view points) {
  ByteRows size(sizeof(std::uint64_t));
  size.put(std::uint64_t{points.size()});
  waiting_.append(size.text()).append(points);
  if (waiting_.size() > batch_bytes_) send();
}

void LazStream::send() {
  library_.request("compress", waiting_);
  waiting_.clear();
}

std::vector<std::uint64_t> LazStream::finish() {
  send();
  library_.request("finish", "");
  const std::string table = library_.wait();
  std::vector<std::uint64_t> sizes(table.size() / sizeof(std::uint64_t));
  std::ranges::copy(std::as_bytes(std::span(table)).first(sizes.size() * sizeof(std::uint64_t)),
                    std::as_writable_bytes(std::span(sizes)).begin());
  return sizes;
}

std::unique_ptr<CloudWriter> make_laz_writer(OutputFile& file, const CloudFacts& facts, Job& job) {
  return std::make_unique<LazWriter>(file, facts, job);
}

}  // namespace lissom::exports
