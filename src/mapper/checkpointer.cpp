#include "mapper/checkpointer.hpp"

#include <algorithm>
#include <future>
#include <mutex>
#include <utility>

#include "archive/checkpoint_file.hpp"
#include "common/stopwatch.hpp"
#include "loops/atlas.hpp"
#include "mapper/mapper_state.hpp"

namespace lissom {
namespace {

/// After these come the pages of the poses.
enum TapeIndex : std::uint8_t { kPurposeTape, kMapperTape, kColouringTape, kTapes };

template <typename State>
std::string tape_of(State& state) {
  Tape tape;
  state.transfer(tape);
  return tape.take();
}

}  // namespace

struct Checkpointer::Writer {
  Writer(const std::filesystem::path& path, std::string text)
      : file(path), purpose(std::move(text)) {}

  /// Nothing while one is under way.
  std::optional<double> next_cost_s() {
    const std::scoped_lock lock(mutex);
    if (is_under_way) return std::nullopt;
    if (!is_counted) return HUGE_VAL;
    // The count is as of the last offer, and grows as it did before that.
    return tables_s + surfel_s * (unsaved + growth);
  }

  void count(const DenseMap& map) {
    const std::scoped_lock lock(mutex);
    if (is_under_way) return;
    is_counted = true;
    const auto now = static_cast<double>(file.unsaved_surfels(map));
    growth = std::max(0.0, now - std::exchange(unsaved, now));
  }

  void write(const std::function<archive::MapContents()>& make, std::vector<std::string> tapes,
             const TrajectoryLog& poses, const DenseMap& map, bool is_coloured, double freezing_s) {
    const Stopwatch watch;
    try {
      archive::MapContents contents = make();
      contents.summary.resolution_m = map.resolution_m();
      contents.summary.area_m2 = static_cast<double>(map.size()) * std::pow(map.resolution_m(), 2);
      contents.summary.coloured |= is_coloured;
      const auto surfels = static_cast<double>(file.unsaved_surfels(map));
      file.write_tables(contents, map, kTapes + poses.pages(), [&](std::size_t i) {
        if (i < kTapes) return std::move(tapes[i]);
        Tape tape;
        poses.write_page(i - kTapes, tape);
        return tape.take();
      });
      const double tabled_s = watch.seconds();
      file.write_tiles(map, contents.world_from_map);
      const std::scoped_lock lock(mutex);
      tables_s = freezing_s + tabled_s;
      surfel_s = (watch.seconds() - tabled_s) / std::max(1.0, surfels);
      spent_s += freezing_s + watch.seconds();
      unsaved = surfels;
      growth = 0;
      committed = std::async(std::launch::async, [this] { commit(); });
    } catch (const std::exception& error) {
      end(error.what());
    }
  }

  void commit() {
    try {
      file.commit();
      end({});
    } catch (const std::exception& error) {
      end(error.what());
    }
  }

  void end(std::optional<std::string> cause) {
    if (cause) file.abandon();
    const std::scoped_lock lock(mutex);
    if (cause && !std::exchange(has_failed, true)) failure = std::move(cause);
    is_under_way = false;
  }

  archive::CheckpointFile file;  ///< It is the writing thread's while one is under way.
  std::string purpose;
  std::mutex mutex;  ///< For all that follows.
  bool is_under_way = false;
  double spent_s = 0;
  double tables_s = 0.02;  // Both are guesses until one has been timed.
  double surfel_s = 1e-7;
  bool is_counted = false;
  double unsaved = 0;
  double growth = 0;
  bool has_failed = false;
  std::optional<std::string> failure;
  std::future<void> committed;  ///< Last, so that it is waited for first.
};

Checkpointer::Checkpointer(Mapper& mapper, const std::filesystem::path& file, std::string purpose)
    : mapper_(*mapper.implementation_),
      writer_(std::make_shared<Writer>(file, std::move(purpose))) {}

Checkpointer::~Checkpointer() = default;

bool Checkpointer::offer(double budget_s) {
  Maps& maps = mapper_.maps;
  if (!mapper_.local_mapping.can_be_resumed() || !maps.can_be_resumed()) return false;
  if (!maps.dense) writer_->count(DenseMap(1));
  const std::optional<double> cost_s = writer_->next_cost_s();
  if (!cost_s || spent_s() + *cost_s > budget_s) {
    if (maps.dense) {
      maps.dense->pause_for(
          [writer = writer_](const DenseMap& map, Colouring&) { writer->count(map); });
    }
    return true;
  }
  const Stopwatch watch;
  finish();
  maps.tracked = mapper_.remarks();
  auto make = freeze(maps, maps.loops.atlas().snapshot());
  std::vector<std::string> tapes(kTapes);
  tapes[kPurposeTape] = writer_->purpose;
  tapes[kMapperTape] = tape_of(mapper_);
  {
    const std::scoped_lock lock(writer_->mutex);
    writer_->is_under_way = true;
  }
  if (!maps.dense) {
    writer_->write(make, std::move(tapes), maps.trajectory, DenseMap(1), false, watch.seconds());
    return true;
  }
  maps.dense->pause_for([writer = writer_, make = std::move(make), tapes = std::move(tapes),
                         poses = maps.trajectory.frozen(), freezing_s = watch.seconds()](
                            const DenseMap& map, Colouring& colouring) mutable {
    tapes[kColouringTape] = tape_of(colouring);
    writer->write(make, std::move(tapes), poses, map, colouring.has_painted(), freezing_s);
  });
  return true;
}

void Checkpointer::finish() {
  std::unique_lock lock(writer_->mutex);
  const std::future<void> committed = std::move(writer_->committed);
  lock.unlock();
  if (committed.valid()) committed.wait();
}

double Checkpointer::spent_s() const {
  const std::scoped_lock lock(writer_->mutex);
  return writer_->spent_s;
}

std::optional<std::string> Checkpointer::take_failure() {
  const std::scoped_lock lock(writer_->mutex);
  return std::exchange(writer_->failure, {});
}

bool Checkpointer::preview(Mapper& mapper, std::function<void(std::span<const std::byte>)> write,
                           std::function<void(std::exception_ptr)> done) {
  Mapper::Implementation& self = *mapper.implementation_;
  return self.snapshots.begin(self.maps, std::move(write), std::move(done),
                              Snapshots::Freshness::kAsItStands);
}

std::optional<std::string> Checkpointer::purpose_of(const std::filesystem::path& file) {
  const std::vector<std::string> tapes = archive::read_tapes(file);
  return tapes.size() >= kTapes ? std::optional(tapes[kPurposeTape]) : std::nullopt;
}

std::unique_ptr<Mapper> Checkpointer::resume(const Settings& settings, const Rig& rig,
                                             const std::optional<PriorMap>& prior,
                                             const std::filesystem::path& file) {
  std::vector<std::string> tapes = archive::read_tapes(file);
  auto state = std::make_unique<Mapper::Implementation>(
      settings, rig, prior ? std::span(&*prior, 1) : std::span<const PriorMap>(), file);
  Tape tape(std::move(tapes.at(kMapperTape)));
  state->transfer(tape);
  for (std::size_t i = kTapes; i < tapes.size(); ++i) {
    Tape page(std::move(tapes[i]));
    state->maps.trajectory.read_page(page);
  }
  if (state->maps.dense) state->maps.dense->resume_colouring(std::move(tapes.at(kColouringTape)));
  return std::unique_ptr<Mapper>(new Mapper(std::move(state)));
}

}  // namespace lissom
