#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "sensors/body_state.hpp"

namespace lissom {

/// A list of states, each of which is made when it is read, so that a long one takes no memory. It
/// is quickest to read in order. A view and all that are made from it serve one thread.
class StateView {
 public:
  struct Iterator {
    const StateView* view = nullptr;
    std::size_t index = 0;

    BodyState operator*() const { return (*view)[index]; }
    void operator++() { ++index; }
    bool operator==(const Iterator& other) const = default;
  };

  StateView() = default;
  StateView(std::size_t size, std::function<BodyState(std::size_t)> state_at)
      : size_(size), state_at_(std::move(state_at)) {}
  /// As with a span, the states must outlive it.
  StateView(const std::vector<BodyState>& states)  // NOLINT(*-explicit-*)
      : StateView(states.size(), [all = std::span(states)](std::size_t i) { return all[i]; }) {}
  /// Keeps them.
  StateView(std::vector<BodyState>&& states)  // NOLINT(*-explicit-*)
      : size_(states.size()),
        state_at_([all = std::make_shared<std::vector<BodyState>>(std::move(states))](
                      std::size_t i) { return (*all)[i]; }) {}

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  BodyState operator[](std::size_t index) const { return state_at_(index); }
  [[nodiscard]] BodyState front() const { return state_at_(0); }
  [[nodiscard]] Iterator begin() const { return {this, 0}; }
  [[nodiscard]] Iterator end() const { return {this, size_}; }

  /// From `first` up to, but without, `end`.
  [[nodiscard]] StateView part(std::size_t first, std::size_t end) const {
    return {end - first, [first, all = state_at_](std::size_t i) { return all(first + i); }};
  }
  /// Each state as `change` returns it.
  [[nodiscard]] StateView changed(std::function<BodyState(BodyState)> change) const {
    return {size_, [change = std::move(change), all = state_at_](std::size_t i) {
              return change(all(i));
            }};
  }
  [[nodiscard]] std::vector<BodyState> to_vector() const {
    std::vector<BodyState> states;
    states.reserve(size_);
    for (const BodyState& state : *this) states.push_back(state);
    return states;
  }

 private:
  std::size_t size_ = 0;
  std::function<BodyState(std::size_t)> state_at_;
};

}  // namespace lissom
