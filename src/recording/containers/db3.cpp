#include "recording/containers/db3.hpp"

#include <fmt/core.h>
#include <sqlite3.h>

#include <algorithm>
#include <map>

#include "recording/stamps.hpp"

namespace lissom {
namespace {

struct Close {
  void operator()(sqlite3* database) const { sqlite3_close(database); }
  void operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }
  void operator()(sqlite3_blob* blob) const { sqlite3_blob_close(blob); }
};
template <typename Object>
using Handle = std::unique_ptr<Object, Close>;

/// Of the database and of its write-ahead log, if it has one.
std::uint64_t stored_bytes(const std::filesystem::path& path) {
  const std::string log = path.string() + "-wal";
  return std::filesystem::file_size(path) +
         (std::filesystem::exists(log) ? std::filesystem::file_size(log) : 0);
}

/// Opened as immutable, SQLite writes nothing beside the file. That would hide the newest rows
/// when a recorder has left them in a write-ahead log.
std::string uri_of(const std::filesystem::path& path) {
  std::string uri = "file://";
  for (const char letter : std::filesystem::absolute(path).string()) {
    const bool reserved = letter == '%' || letter == '?' || letter == '#';
    uri += reserved ? fmt::format("%{:02X}", static_cast<int>(letter)) : std::string(1, letter);
  }
  return uri + (std::filesystem::exists(path.string() + "-wal") ? "" : "?immutable=1");
}

std::string_view text_in(sqlite3_stmt* row, int column) {
  const auto* text = static_cast<const char*>(sqlite3_column_blob(row, column));
  return {text, static_cast<std::size_t>(sqlite3_column_bytes(row, column))};
}

class Db3File final : public Container {
 public:
  explicit Db3File(const std::filesystem::path& path) : file_bytes_(stored_bytes(path)) {
    sqlite3* database = nullptr;
    sqlite3_open_v2(uri_of(path).c_str(), &database,
                    SQLITE_OPEN_READONLY | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr);
    database_.reset(database);
    // A view is a program, which need not end.
    sqlite3_db_config(database, SQLITE_DBCONFIG_ENABLE_VIEW, 0, nullptr);
    // This makes SQLite accept a file that is shorter than its header says.
    sqlite3_exec(database, "PRAGMA writable_schema = ON", nullptr, nullptr, nullptr);

    const auto rows = query("SELECT id, name, type, serialization_format FROM topics");
    for (auto left = file_bytes_; left > 0 && sqlite3_step(rows.get()) == SQLITE_ROW; --left) {
      // Early recorders and some converters leave it empty. Each message then shows what it is.
      const std::string_view format = text_in(rows.get(), 3);
      const Encoding encoding =
          format == "cdr" || format.empty() ? Encoding::kCdr : Encoding::kOther;
      topics_[sqlite3_column_int64(rows.get(), 0)] =
          make_topic(text_in(rows.get(), 1), text_in(rows.get(), 2), encoding);
    }
    count_messages();
    contents_.format = "ROS 2 db3";
    for (const auto& [id, topic] : topics_) contents_.topics.push_back(topic);
  }

  [[nodiscard]] const Contents& contents() const override { return contents_; }

  void start(const TopicNames& topics) override {
    wanted_.clear();
    for (const auto& [id, topic] : topics_) {
      if (topics.contains(topic.name)) wanted_[id] = &topic;
    }
    rows_.reset();
    next_run_ = 0;
  }

  std::optional<Message> next(Warnings& warnings) override {
    while (step(warnings)) {
      const auto topic = wanted_.find(sqlite3_column_int64(rows_.get(), 1));
      if (topic == wanted_.end()) continue;
      if (const auto payload = read_payload(sqlite3_column_int64(rows_.get(), 0))) {
        return Message{topic->second, bounded_stamp(sqlite3_column_int64(rows_.get(), 2)),
                       *payload};
      }
      if (!contents_.cut_off)
        warnings.count(Fault::kDamagedInput, "Skipped damaged rows of the recording");
    }
    return std::nullopt;
  }

 private:
  /// Rows that can be read one after another. A sound file has one such run.
  struct Run {
    std::int64_t first_row = 0;
    std::int64_t rows = 0;
  };

  Handle<sqlite3_stmt> query(const std::string& sql) {
    sqlite3_stmt* statement = nullptr;
    if (sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &statement, nullptr) != SQLITE_OK) {
      throw Malformed(fmt::format("it is not the database of a ROS 2 recording ({})",
                                  sqlite3_errmsg(database_.get())));
    }
    return Handle<sqlite3_stmt>(statement);
  }

  /// Payloads are fetched apart, so that a sort never holds them.
  Handle<sqlite3_stmt> rows_from(std::int64_t first_row, bool by_time = false) {
    return query(fmt::format("SELECT rowid, topic_id, timestamp FROM messages {}",
                             by_time ? "ORDER BY timestamp"
                                     : fmt::format("WHERE rowid >= {} ORDER BY rowid", first_row)));
  }

  bool step(Warnings& warnings) {
    while (true) {
      if (rows_ && rows_left_ > 0) {
        if (sqlite3_step(rows_.get()) == SQLITE_ROW) break;
        warnings.count(Fault::kDamagedInput, "Skipped damaged rows of the recording", rows_left_);
      }
      rows_.reset();
      if (next_run_ == runs_.size()) return false;
      // The index on the times may lie beyond a cut, or lead to damaged rows.
      const bool by_time = !stored_in_order_ && !contents_.cut_off && runs_.size() == 1;
      rows_ = rows_from(runs_[next_run_].first_row, by_time);
      rows_left_ = runs_[next_run_++].rows;
    }
    --rows_left_;
    return true;
  }

  /// After damage, rows further and further on are tried until one can be read.
  void count_messages() {
    constexpr std::int64_t kGrowth = 8;
    constexpr std::int64_t kLongestLeap = std::int64_t{1} << 32U;
    contents_.first_arrival_ns = kMaxStampNs;
    for (std::int64_t leap = 0; leap < kLongestLeap; leap += 1 + leap / kGrowth) {
      const std::size_t runs = runs_.size();
      const bool ended = count_run(next_row_ + leap);
      if (runs_.size() > runs) leap = 0;
      contents_.cut_off = !ended || leap > 0;
      if (ended) break;
    }
    contents_.first_arrival_ns = std::min(contents_.first_arrival_ns, contents_.last_arrival_ns);
    // Pages are not quite in the order of their rows, so a cut also leaves a few short runs.
    constexpr std::int64_t kRowsNearACut = 1000;
    contents_.damaged_stretches = std::ranges::count_if(runs_, [&](const Run& run) {
      return run.first_row > 0 && (!contents_.cut_off || next_row_ - run.first_row > kRowsNearACut);
    });
  }

  /// Returns whether it reached the table's end. Damage can also make the rows form a ring.
  bool count_run(std::int64_t first_row) {
    constexpr std::int64_t kLastRow = std::int64_t{1} << 62U;
    const auto rows = rows_from(first_row);
    Run run{first_row};
    int status = sqlite3_step(rows.get());
    for (; status == SQLITE_ROW; status = sqlite3_step(rows.get())) {
      const std::int64_t row = sqlite3_column_int64(rows.get(), 0);
      if (row < next_row_ || row > kLastRow) break;
      next_row_ = row + 1;
      ++run.rows;
      const auto topic = topics_.find(sqlite3_column_int64(rows.get(), 1));
      if (topic != topics_.end()) ++topic->second.messages;
      const std::int64_t arrival_ns = bounded_stamp(sqlite3_column_int64(rows.get(), 2));
      stored_in_order_ = stored_in_order_ && arrival_ns >= contents_.last_arrival_ns;
      contents_.first_arrival_ns = std::min(contents_.first_arrival_ns, arrival_ns);
      contents_.last_arrival_ns = std::max(contents_.last_arrival_ns, arrival_ns);
    }
    if (run.rows > 0) runs_.push_back(run);
    return status == SQLITE_DONE;
  }

  std::optional<Bytes> read_payload(std::int64_t row) {
    if (!blob_ || sqlite3_blob_reopen(blob_.get(), row) != SQLITE_OK) {
      sqlite3_blob* blob = nullptr;
      sqlite3_blob_open(database_.get(), "main", "messages", "data", row, 0, &blob);
      blob_.reset(blob);
      if (!blob_) return std::nullopt;
    }
    const int size = sqlite3_blob_bytes(blob_.get());
    const auto length = static_cast<std::size_t>(size);
    if (length > std::min(file_bytes_, kMaxBlockBytes)) return std::nullopt;
    if (buffer_.size() < length) buffer_.resize(length);
    if (sqlite3_blob_read(blob_.get(), buffer_.data(), size, 0) != SQLITE_OK) return std::nullopt;
    return Bytes{buffer_}.substr(0, length);
  }

  std::uint64_t file_bytes_;
  Handle<sqlite3> database_;
  Handle<sqlite3_stmt> rows_;
  Handle<sqlite3_blob> blob_;
  std::map<std::int64_t, Topic> topics_;
  Contents contents_;
  std::map<std::int64_t, const Topic*> wanted_;
  std::vector<Run> runs_;
  std::int64_t next_row_ = 0;  // After the last that was counted.
  std::size_t next_run_ = 0;
  std::int64_t rows_left_ = 0;
  bool stored_in_order_ = true;
  std::string buffer_;
};

}  // namespace

std::unique_ptr<Container> open_db3(const std::filesystem::path& path) {
  return std::make_unique<Db3File>(path);
}

}  // namespace lissom
