#pragma once

#include <map>

#include "common/scratch_file.hpp"
#include "export/selection.hpp"

namespace lissom::exports {

/// Sorts plain values into buckets, and moves them to disk when they outgrow their memory.
template <typename Value>
class Spool {
 public:
  Spool(std::filesystem::path folder, std::size_t memory_bytes)
      : file_(std::move(folder)), most_held_(memory_bytes / sizeof(Value) / 2) {}

  void add(const Cell& key, const Value& value) {
    if (latest_ == nullptr || key != latest_key_) latest_ = &buckets_[latest_key_ = key];
    latest_->held.push_back(value);
    ++latest_->size;
    if (++held_ > most_held_) spill();
  }

  [[nodiscard]] std::vector<Cell> keys() const {
    std::vector<Cell> all;
    for (const auto& [key, bucket] : buckets_) all.push_back(key);
    return all;
  }
  [[nodiscard]] std::size_t size_of(const Cell& key) const {
    const auto found = buckets_.find(key);
    return found == buckets_.end() ? 0 : found->second.size;
  }

  /// Passes a bucket's values in the order in which they came, and forgets them. `visit` may add to
  /// other buckets.
  void take(const Cell& key, const std::function<void(std::span<const Value>)>& visit) {
    latest_ = nullptr;
    const auto node = buckets_.extract(key);
    if (!node) return;
    const Bucket& bucket = node.mapped();
    held_ -= bucket.held.size();
    std::vector<Value> values;
    for (const auto& [offset, count] : bucket.runs) {
      values.resize(count);
      file_.read(offset, std::as_writable_bytes(std::span(values)));
      file_.release(offset, count * sizeof(Value));
      visit(values);
    }
    in_runs(bucket.held, visit);
  }

 private:
  struct Bucket {
    std::vector<std::pair<std::uint64_t, std::size_t>> runs;
    std::vector<Value> held;
    std::size_t size = 0;
  };

  static void in_runs(std::span<const Value> values,
                      const std::function<void(std::span<const Value>)>& visit) {
    constexpr std::size_t kRun = (1U << 20U) / sizeof(Value);
    for (std::size_t i = 0; i < values.size(); i += kRun)
      visit(values.subspan(i, std::min(kRun, values.size() - i)));
  }

  void spill() {
    for (auto& entry : buckets_) {
      in_runs(entry.second.held, [&](std::span<const Value> run) {
        entry.second.runs.emplace_back(file_.write(std::as_bytes(run)), run.size());
      });
      entry.second.held = std::vector<Value>();
    }
    held_ = 0;
  }

  ScratchFile file_;
  std::size_t most_held_;
  std::size_t held_ = 0;
  std::map<Cell, Bucket> buckets_;
  Cell latest_key_{};
  Bucket* latest_ = nullptr;
};

}  // namespace lissom::exports
