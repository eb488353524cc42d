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
    // This makes SQLite accept a file that is shorter than its header says.
    sqlite3_exec(database, "PRAGMA writable_schema = ON", nullptr, nullptr, nullptr);

    const auto rows = query("SELECT id, name, type, serialization_format FROM topics");
    while (sqlite3_step(rows.get()) == SQLITE_ROW) {
      const Encoding encoding = text_in(rows.get(), 3) == "cdr" ? Encoding::kCdr : Encoding::kOther;
      topics_[sqlite3_column_int64(rows.get(), 0)] =
          make_topic(text_in(rows.get(), 1), text_in(rows.get(), 2), encoding);
    }
    count_messages();
    contents_.format = "ROS 2 db3";
    for (const auto& [id, topic] : topics_) contents_.topics.push_back(topic);
  }

  [[nodiscard]] const Contents& contents() const override { return contents_; }

  void start(const TopicNames& topics) override {
    std::string ids;
    for (const auto& [id, topic] : topics_) {
      if (topics.contains(topic.name)) ids += fmt::format("{}{}", ids.empty() ? "" : ",", id);
    }
    // The index on the times may lie beyond a cut. Payloads are fetched apart, so that a sort
    // never holds them. The limit ends the walk where damage has made the rows form a ring.
    rows_ = query(fmt::format(
        "SELECT rowid, topic_id, timestamp FROM messages WHERE topic_id IN ({}) ORDER BY {} "
        "LIMIT {}",
        ids, stored_in_order_ || contents_.cut_off ? "rowid" : "timestamp", row_count_));
  }

  std::optional<Message> next(Warnings& warnings) override {
    while (rows_ && sqlite3_step(rows_.get()) == SQLITE_ROW) {
      const auto topic = topics_.find(sqlite3_column_int64(rows_.get(), 1));
      const auto payload = read_payload(sqlite3_column_int64(rows_.get(), 0));
      if (payload && topic != topics_.end()) {
        return Message{&topic->second, bounded_stamp(sqlite3_column_int64(rows_.get(), 2)),
                       *payload};
      }
      if (!contents_.cut_off) warnings.count("Skipped damaged rows of the recording");
    }
    rows_.reset();
    return std::nullopt;
  }

 private:
  Handle<sqlite3_stmt> query(const std::string& sql) {
    sqlite3_stmt* statement = nullptr;
    if (sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &statement, nullptr) != SQLITE_OK) {
      throw Malformed(fmt::format("it is not the database of a ROS 2 recording ({})",
                                  sqlite3_errmsg(database_.get())));
    }
    return Handle<sqlite3_stmt>(statement);
  }

  void count_messages() {
    const auto rows = query("SELECT topic_id, timestamp FROM messages ORDER BY rowid");
    std::int64_t first_ns = kMaxStampNs;
    std::int64_t last_ns = 0;
    int status = sqlite3_step(rows.get());
    for (; status == SQLITE_ROW && row_count_ < file_bytes_; status = sqlite3_step(rows.get())) {
      ++row_count_;
      const auto topic = topics_.find(sqlite3_column_int64(rows.get(), 0));
      if (topic != topics_.end()) ++topic->second.messages;
      const std::int64_t arrival_ns = bounded_stamp(sqlite3_column_int64(rows.get(), 1));
      stored_in_order_ = stored_in_order_ && arrival_ns >= last_ns;
      first_ns = std::min(first_ns, arrival_ns);
      last_ns = std::max(last_ns, arrival_ns);
    }
    contents_.first_arrival_ns = std::min(first_ns, last_ns);
    contents_.last_arrival_ns = last_ns;
    contents_.cut_off = status != SQLITE_DONE;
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
  std::uint64_t row_count_ = 0;
  bool stored_in_order_ = true;
  std::string buffer_;
};

}  // namespace

std::unique_ptr<Container> open_db3(const std::filesystem::path& path) {
  return std::make_unique<Db3File>(path);
}

}  // namespace lissom
