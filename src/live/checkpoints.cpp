#include "live/checkpoints.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "archive/checkpoint_file.hpp"
#include "common/error.hpp"
#include "mapper/mapper.hpp"
#include "output/replacement.hpp"
#include "output/trajectory_files.hpp"
#include "run/run_checkpoints.hpp"

namespace lissom::live {
namespace {

namespace fs = std::filesystem;

/// What is still in the tracker's window is in no checkpoint.
constexpr double kInWindowS = 2;
/// For the browser, they come this often, unless that would take more than a share of the time.
constexpr double kViewIntervalS = 2;
constexpr double kViewShare = 0.15;

/// A file that takes its place only once it is whole on the disk itself.
class DurableFile {
 public:
  explicit DurableFile(fs::path place)
      : place_(std::move(place)), partial_(place_.parent_path() / archive::kPartialCheckpoint) {}
  ~DurableFile() {
    std::error_code ignored;
    if (file_) fs::remove(partial_, ignored);
  }
  DurableFile(const DurableFile&) = delete;
  DurableFile& operator=(const DurableFile&) = delete;

  OutputFile& file() {
    if (!file_) {
      std::error_code told_by_opening;
      fs::create_directories(place_.parent_path(), told_by_opening);
      file_.emplace(partial_, place_);
    }
    return *file_;
  }

  void commit() {
    file().save_to_disk();
    file_->close();
    fs::rename(partial_, place_);
    file_.reset();
    flush_to_disk(place_.parent_path());
  }

 private:
  fs::path place_;
  fs::path partial_;
  std::optional<OutputFile> file_;
};

/// Not valid if there is no map yet.
std::future<void> write_map_checkpoint(Mapper& mapper, const fs::path& place) {
  const auto durable = std::make_shared<DurableFile>(place);
  const auto ending = std::make_shared<std::packaged_task<void(std::exception_ptr)>>(
      [durable](const std::exception_ptr& failure) {
        if (failure) std::rethrow_exception(failure);
        durable->commit();
      });
  std::future<void> written = ending->get_future();
  const bool has_begun =
      mapper.snapshot([durable](auto bytes) { durable->file().write_bytes(bytes); },
                      [ending](const std::exception_ptr& failure) { (*ending)(failure); });
  return has_begun ? std::move(written) : std::future<void>();
}

std::future<void> write_trajectory_checkpoint(std::vector<BodyState> states,
                                              const fs::path& place) {
  if (states.empty()) return {};
  return std::async(std::launch::async, [place, states = std::move(states)] {
    DurableFile durable(place);
    write_tum(durable.file(), states);
    durable.commit();
  });
}

}  // namespace

fs::path checkpoint_in(const fs::path& folder) {
  return folder / kMapCheckpoint;
}

Checkpoints::Checkpoints(fs::path folder, double interval_s, bool is_viewed, bool overwrite)
    : folder_(std::move(folder)), interval_s_(interval_s), is_viewed_(is_viewed) {
  for (const char* name : {kMapCheckpoint, kTrajectoryCheckpoint}) {
    if (overwrite || !is_taken(folder_ / name)) continue;
    throw UsageError(fmt::format(
        "{} holds {}, of a run that did not end. Choose another folder with -o, or add --force to "
        "replace it.",
        folder_.string(), name));
  }
}

double Checkpoints::pause_s(bool is_wanted) const {
  const double for_safety_s = std::max(interval_s_ / 2, interval_s_ - 2 * writing_s_ - kInWindowS);
  if (!is_viewed_ && !is_wanted) return for_safety_s;
  return std::min(for_safety_s, std::max(kViewIntervalS, writing_s_ / kViewShare));
}

std::optional<fs::path> Checkpoints::keep_up(Mapper& mapper, Notices& notices, bool is_wanted) {
  if (written_.valid()) {
    if (written_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return {};
    writing_s_ = since_begun_.seconds();
    try {
      std::exchange(written_, {}).get();
      has_failed_ = false;
      if (mapper.has_dense_map()) return own_;
    } catch (const std::exception& error) {
      if (!std::exchange(has_failed_, true)) {
        notices.tell(fmt::format("A checkpoint failed ({}), and mapping goes on", error.what()));
      }
    }
  }
  if (since_begun_.seconds() < pause_s(is_wanted && mapper.has_dense_map())) return {};
  const fs::path place =
      folder_ / (mapper.has_dense_map() ? kMapCheckpoint : kTrajectoryCheckpoint);
  written_ = mapper.has_dense_map() ? write_map_checkpoint(mapper, place)
                                    : write_trajectory_checkpoint(mapper.trajectory(), place);
  if (!written_.valid()) return {};
  since_begun_ = {};
  own_ = place;
  return {};
}

void Checkpoints::remove() {
  if (written_.valid()) written_.wait();
  if (own_.empty()) return;
  // The result must be on the disk before its stand-in goes.
  flush_folder_to_disk(folder_);
  std::error_code ignored;
  fs::remove(own_, ignored);
}

}  // namespace lissom::live
