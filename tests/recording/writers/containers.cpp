#include "recording/writers/containers.hpp"

#include <bzlib.h>
#include <fmt/core.h>
#include <lz4frame.h>
#include <sqlite3.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <map>
#include <span>

namespace lissom::writers {
namespace {

using U16 = std::uint16_t;
using U64 = std::uint64_t;

std::string counted(const std::string& bytes) {
  return bytes_of(static_cast<std::uint32_t>(bytes.size())) + bytes;
}

/// Numbers the topics from 1, and cuts the events into chunks.
struct Plan {
  explicit Plan(const std::vector<Event>& events) {
    for (const Event& event : events) {
      if (ids.try_emplace(event.topic, ids.size() + 1).second) firsts.push_back(&event);
    }
    for (std::size_t i = 0; i < events.size(); i += kChunkMessages) {
      chunks.push_back(std::span(events).subspan(i, std::min(kChunkMessages, events.size() - i)));
    }
  }
  [[nodiscard]] bool is_first(const Event& event) const {
    return firsts[ids.at(event.topic) - 1] == &event;
  }
  [[nodiscard]] std::map<U16, std::uint32_t> counts(std::span<const Event> events) const {
    std::map<U16, std::uint32_t> result;
    for (const Event& event : events) ++result[ids.at(event.topic)];
    return result;
  }

  std::map<std::string, U16> ids;
  std::vector<const Event*> firsts;
  std::vector<std::span<const Event>> chunks;
};

std::pair<std::int64_t, std::int64_t> arrivals_of(std::span<const Event> events) {
  const auto [first, last] = std::ranges::minmax_element(events, {}, &Event::arrival_ns);
  return {first->arrival_ns, last->arrival_ns};
}

std::string ros1_time(std::int64_t ns) {
  return bytes_of(static_cast<int>(ns / 1'000'000'000), static_cast<int>(ns % 1'000'000'000));
}

std::string ros1_record(char op, const std::vector<std::string>& fields, const std::string& data) {
  std::string header = counted(std::string("op=") + op);
  for (const std::string& field : fields) header += counted(field);
  return counted(header) + counted(data);
}

std::string mcap_record(char op, const std::string& body) {
  return op + bytes_of(U64{body.size()}) + body;
}

std::string ros2_type(std::string type) {
  return type.insert(type.find('/'), "/msg");
}

std::string ros2_payload(const Event& event, const Storage& storage) {
  return packed(event.payload(true), storage.packs_messages ? "zstd" : "");
}

}  // namespace

std::string packed(const std::string& bytes, const std::string& compression) {
  if (compression.empty()) return bytes;
  std::string out(2 * bytes.size() + 1000, '\0');
  if (compression == "zstd") {
    out.resize(ZSTD_compress(out.data(), out.size(), bytes.data(), bytes.size(), 1));
  } else if (compression == "lz4") {
    out.resize(LZ4F_compressFrame(out.data(), out.size(), bytes.data(), bytes.size(), nullptr));
  } else {
    auto size = static_cast<unsigned>(out.size());
    BZ2_bzBuffToBuffCompress(out.data(), &size, std::string(bytes).data(), bytes.size(), 1, 0, 0);
    out.resize(size);
  }
  return out;
}

std::string ros1_bag(const std::vector<Event>& events, const Storage& storage) {
  const Plan plan(events);
  const auto conn = [&](const Event& event) {
    return "conn=" + bytes_of(int{plan.ids.at(event.topic)});
  };
  const auto connection = [&](const Event& event) {
    return ros1_record(7, {conn(event), "topic=" + event.topic}, counted("type=" + event.type));
  };
  const auto start = [&](U64 index) {
    const std::string count = bytes_of(static_cast<int>(plan.chunks.size()));
    return "#ROSBAG V2.0\n" +
           ros1_record(3, {"index_pos=" + bytes_of(index), "chunk_count=" + count}, "    ");
  };
  std::string file = start(0);
  std::string index;
  for (const Event* event : plan.firsts) index += connection(*event);
  for (const auto chunk : plan.chunks) {
    std::string records;
    for (const Event& event : chunk) {
      if (plan.is_first(event)) records += connection(event);
      records += ros1_record(2, {conn(event), "time=" + ros1_time(event.arrival_ns)},
                             event.payload(false));
    }
    std::string counts;
    for (const auto& [id, count] : plan.counts(chunk)) counts += bytes_of(int{id}, count);
    const auto [first, last] = arrivals_of(chunk);
    index += ros1_record(6,
                         {"chunk_pos=" + bytes_of(U64{file.size()}),
                          "start_time=" + ros1_time(first), "end_time=" + ros1_time(last)},
                         counts);
    const std::string name = storage.compression.empty() ? "none" : storage.compression;
    const std::string data = packed(records, storage.compression);
    const bool left_open = !storage.indexed && chunk.data() == plan.chunks.back().data();
    const std::vector fields{"compression=" + name,
                             "size=" + bytes_of(left_open ? 0 : static_cast<int>(records.size()))};
    file += left_open ? ros1_record(5, fields, "") + data : ros1_record(5, fields, data);
  }
  if (!storage.indexed) return file;
  return start(file.size()) + file.substr(start(0).size()) + index;
}

std::string mcap(const std::vector<Event>& events, const Storage& storage) {
  const Plan plan(events);
  const auto declaration = [&](const Event& event, bool with_schema = true) {
    const U16 id = plan.ids.at(event.topic);
    const std::string schema = bytes_of(id) + counted(ros2_type(event.type)) + bytes_of(0, 0);
    return (with_schema ? mcap_record(3, schema) : "") +
           mcap_record(4, bytes_of(id, id) + counted(event.topic) + counted("cdr") + counted(""));
  };
  const auto counts = [&](std::span<const Event> part) {
    std::string entries;
    for (const auto& [id, count] : plan.counts(part)) entries += bytes_of(id, U64{count});
    return counted(entries);
  };
  const std::string magic = "\x89MCAP0\r\n";
  std::string file = magic + mcap_record(1, counted("ros2") + counted("test"));
  std::string summary;
  for (const Event* event : plan.firsts) summary += declaration(*event, storage.repeats_schemas);
  for (const auto chunk : plan.chunks) {
    std::string records;
    for (const Event& event : chunk) {
      if (plan.is_first(event)) records += declaration(event);
      records +=
          mcap_record(5, bytes_of(plan.ids.at(event.topic), 0, event.arrival_ns, event.arrival_ns) +
                             ros2_payload(event, storage));
    }
    if (storage.chunked && !(storage.ends_loose && &chunk.back() == &events.back())) {
      const auto [first, last] = arrivals_of(chunk);
      const std::string data = packed(records, storage.compression);
      const auto* bytes = reinterpret_cast<const Bytef*>(records.data());
      const std::uint32_t checksum = storage.has_checksums ? crc32_z(0, bytes, records.size()) : 0;
      records =
          mcap_record(6, bytes_of(first, last, U64{records.size()}, checksum) +
                             counted(storage.compression) + bytes_of(U64{data.size()}) + data);
      summary += mcap_record(
          8, bytes_of(first, last, U64{file.size()}, U64{records.size()}) + counts(chunk));
    }
    file += records;
  }
  file += mcap_record(0x0F, bytes_of(0));
  summary += mcap_record(0x0B, bytes_of(U64{events.size()}) + std::string(34, 0) + counts(events));
  const U64 summary_start = storage.indexed ? file.size() : 0;
  if (storage.indexed) file += summary;
  return file + mcap_record(2, bytes_of(summary_start, U64{0}, 0)) + magic;
}

std::string db3(const std::vector<Event>& events, const Storage& storage) {
  const Plan plan(events);
  std::string sql =
      "CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format);"
      "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data);"
      "CREATE INDEX timestamp_idx ON messages(timestamp);";
  for (const Event* event : plan.firsts) {
    sql += fmt::format("INSERT INTO topics VALUES({}, '{}', '{}', 'cdr');",
                       plan.ids.at(event->topic), event->topic, ros2_type(event->type));
  }
  for (const Event& event : events) {
    sql += fmt::format("INSERT INTO messages VALUES(NULL, {}, {}, x'", plan.ids.at(event.topic),
                       event.arrival_ns);
    for (const char byte : ros2_payload(event, storage)) sql += fmt::format("{:02x}", byte & 0xFF);
    sql += "');";
  }
  sql += storage.last_sql;
  sqlite3* database = nullptr;
  sqlite3_open(":memory:", &database);
  sqlite3_exec(database, sql.c_str(), nullptr, nullptr, nullptr);
  sqlite3_int64 size = 0;
  unsigned char* image = sqlite3_serialize(database, "main", &size, 0);
  std::string file(image, image + size);
  sqlite3_free(image);
  sqlite3_close(database);
  return file;
}

}  // namespace lissom::writers
