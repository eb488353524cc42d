#pragma once

#include <cstdint>
#include <cstring>
#include <string>
#include <type_traits>
#include <utility>

#include "common/error.hpp"

namespace lissom {

/// Carries the state of a run to the same build of the program, as bytes. A class lists its members
/// once, in `void transfer(Tape&)`, which serves for both ways. Plain values go as they lie in
/// memory, so they must hold no pointer.
class Tape {
 public:
  /// One to write on.
  Tape() = default;
  /// One to read. Reading throws Error if it was written for other types.
  explicit Tape(std::string bytes) : bytes_(std::move(bytes)), is_read_(true) {}

  template <typename... Values>
  void operator()(Values&... values) {
    (carry(values), ...);
  }

  [[nodiscard]] bool is_read() const { return is_read_; }
  [[nodiscard]] std::string take() { return std::move(bytes_); }

 private:
  template <typename Value>
  void carry(Value& value) {
    if constexpr (requires { value.transfer(*this); }) {
      value.transfer(*this);
    } else if constexpr (std::is_trivially_destructible_v<Value>) {
      expect(sizeof(Value));
      copy(&value, sizeof(Value));
    } else if constexpr (requires { typename Value::mapped_type; }) {
      carry_map(value);
    } else {
      value.resize(count(value.size()));
      for (auto& element : value) carry(element);
    }
  }

  template <typename Map>
  void carry_map(Map& map) {
    if (is_read_) map.clear();
    auto next = map.begin();
    for (std::size_t left = count(map.size()); left > 0; --left) {
      auto key = is_read_ ? typename Map::key_type() : (next++)->first;
      carry(key);
      carry(map[key]);
    }
  }

  std::size_t count(std::uint64_t size) {
    copy(&size, sizeof size);
    if (is_read_ && size > bytes_.size() - position_) refuse();
    return size;
  }

  void expect(std::size_t size) {
    auto low = static_cast<std::uint8_t>(size);
    copy(&low, 1);
    if (low != static_cast<std::uint8_t>(size)) refuse();
  }

  void copy(void* place, std::size_t size) {
    if (!is_read_) {
      bytes_.append(static_cast<const char*>(place), size);
      return;
    }
    if (size > bytes_.size() - position_) refuse();
    std::memcpy(place, &bytes_[std::exchange(position_, position_ + size)], size);
  }

  [[noreturn]] static void refuse() {
    throw Error("The checkpoint is from another build of Lissom. Run again without --resume.");
  }

  std::string bytes_;
  std::size_t position_ = 0;
  bool is_read_ = false;
};

}  // namespace lissom
