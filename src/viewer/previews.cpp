#include "viewer/previews.hpp"

#include <algorithm>

#include "mapper/checkpointer.hpp"
#include "output/output_file.hpp"
#include "output/report.hpp"

namespace lissom::viewer {
namespace {

/// They come this often, unless that would take more than a share of the time.
constexpr double kPreviewIntervalS = 1;
constexpr double kPreviewShare = 0.1;

}  // namespace

void Previews::on_mapped(Mapper& mapper) {
  if (clock_.seconds() < due_s_) return;
  struct Writing {
    std::optional<PendingFile> file;
    double begun_s = 0;
  };
  const auto writing = std::make_shared<Writing>();
  const auto write = [this, writing](std::span<const std::byte> bytes) {
    if (!writing->file) {
      writing->begun_s = clock_.seconds();
      writing->file.emplace(result_ / "preview.lissom", true);
    }
    writing->file->file().write_bytes(bytes);
  };
  const auto done = [this, writing](const std::exception_ptr& failure) {
    try {
      if (failure) std::rethrow_exception(failure);
      writing->file->file().flush();
      editions_.add_preview(writing->file->file().path(), name_without_folders(result_));
      due_s_ = writing->begun_s +
               std::max(kPreviewIntervalS, (clock_.seconds() - writing->begun_s) / kPreviewShare);
    } catch (const std::exception& error) {
      task_.on_warning(std::string("The map cannot be shown until it is finished: ") +
                       error.what());
      due_s_ = HUGE_VAL;
    }
    writing->file.reset();
  };
  Checkpointer::preview(mapper, write, done);
}

}  // namespace lissom::viewer
