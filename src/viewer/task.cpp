#include "viewer/task.hpp"

namespace lissom::viewer {

Task::Task(std::string kind, std::function<std::string(Task&)> work)
    : state_({{"kind", std::move(kind)},
              {"stage", "Starting"},
              {"share", 0},
              {"warnings", Json::array()}}),
      thread_([this, work = std::move(work)] {
        try {
          note("outcome", work(*this));
        } catch (const std::exception& error) {
          note("failure", error.what());
        }
        is_running_ = false;
      }) {}

Task::~Task() {
  stop();
  thread_.join();
}

Json Task::state() const {
  const bool was_running = is_running_;
  const std::scoped_lock lock(mutex_);
  Json state = state_;
  state["is_running"] = was_running;
  return state;
}

void Task::note(const char* field, Json value) {
  const std::scoped_lock lock(mutex_);
  state_[field] = std::move(value);
}

void Task::on_step(const std::string& name, double share) {
  note("stage", name);
  note("share", share);
}

void Task::on_progress(double share, double /*recorded_s*/) {
  note("share", share);
}

void Task::on_warning(const std::string& text) {
  const std::scoped_lock lock(mutex_);
  state_["warnings"].push_back(text);
}

}  // namespace lissom::viewer
