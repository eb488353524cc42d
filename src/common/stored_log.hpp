#pragma once

#include "common/overflow.hpp"
#include "common/tape.hpp"

namespace lissom {

/// Plain values that are only appended to. All but the latest may be on disk, so a copy is cheap.
template <typename Value>
class StoredLog {
 public:
  /// Reads a log that does not change meanwhile. It is quick for values that lie together.
  class Reader {
   public:
    explicit Reader(const StoredLog& log) : log_(log) {}
    Value operator[](std::size_t index) {
      const std::size_t page = index / kPageSize;
      if (page == log_.pages_.size()) return log_.latest_[index % kPageSize];
      if (std::exchange(page_, page) != page) values_ = log_.pages_[page].peek(buffer_);
      return values_[index % kPageSize];
    }

   private:
    const StoredLog& log_;
    std::size_t page_ = SIZE_MAX;
    std::vector<Value> buffer_;
    std::span<const Value> values_;
  };

  explicit StoredLog(std::shared_ptr<Overflow> overflow = {}) : overflow_(std::move(overflow)) {}

  void push_back(const Value& value) {
    if (empty()) first_ = value;
    if (latest_.size() == kPageSize) pages_.emplace_back(std::exchange(latest_, {}), overflow_);
    latest_.push_back(value);
  }
  [[nodiscard]] std::size_t size() const { return pages_.size() * kPageSize + latest_.size(); }
  [[nodiscard]] bool empty() const { return latest_.empty(); }
  [[nodiscard]] const Value& front() const { return first_; }
  [[nodiscard]] const Value& back() const { return latest_.back(); }

  /// It goes on one tape a page, so that it need never be in memory whole.
  [[nodiscard]] std::size_t pages() const { return pages_.size() + 1; }
  void write_page(std::size_t page, Tape& tape) const {
    std::vector<Value> buffer;
    const std::span<const Value> stored =
        page < pages_.size() ? pages_[page].peek(buffer) : latest_;
    std::vector<Value> values(stored.begin(), stored.end());
    tape(values);
  }
  /// Appends its values.
  void read_page(Tape& tape) {
    std::vector<Value> values;
    tape(values);
    for (const Value& value : values) push_back(value);
  }

 private:
  static constexpr std::size_t kPageSize = 256;

  std::shared_ptr<Overflow> overflow_;
  Value first_{};
  std::vector<StoredArray<Value>> pages_;
  std::vector<Value> latest_;
};

}  // namespace lissom
