#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "mapper/mapper.hpp"

namespace lissom {

/// Keeps a checkpoint of a mapper: a saved map, and the state from which the same recording can be
/// mapped on (docs/architecture.md).
class Checkpointer {
 public:
  /// `purpose` is saved with it, for whoever resumes to compare.
  Checkpointer(Mapper& mapper, const std::filesystem::path& file, std::string purpose);
  ~Checkpointer();
  Checkpointer(const Checkpointer&) = delete;
  Checkpointer& operator=(const Checkpointer&) = delete;

  /// Writes one if all of them together then cost no more than `budget_s` of the mapper's time. The
  /// map does not depend on whether it does. Returns false, and does nothing, if the mapper is in
  /// the middle of something.
  bool offer(double budget_s);

  /// Waits for the disk. Call it once the mapper has finished.
  void finish();
  [[nodiscard]] double spent_s() const;
  /// Why one failed, once.
  std::optional<std::string> take_failure();

  /// As Mapper::snapshot(), some seconds behind, and with no effect on the result.
  static bool preview(Mapper& mapper, std::function<void(std::span<const std::byte>)> write,
                      std::function<void(std::exception_ptr)> done);

  /// Nothing if the file is no checkpoint of a run. Throws Error if it is damaged.
  static std::optional<std::string> purpose_of(const std::filesystem::path& file);
  /// A mapper that is to be fed the whole recording again, and passes over what the file has.
  static std::unique_ptr<Mapper> resume(const Settings& settings, const Rig& rig,
                                        const std::optional<PriorMap>& prior,
                                        const std::filesystem::path& file);

 private:
  struct Writer;
  Mapper::Implementation& mapper_;
  std::shared_ptr<Writer> writer_;  ///< The dense map's thread has it too.
};

}  // namespace lissom
