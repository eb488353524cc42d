#include "mapper/second_start.hpp"

#include "mapper/mapper_state.hpp"

namespace lissom {

bool SecondStart::is_due(Mapper& mapper) {
  if (!is_needed(mapper)) return false;
  mapper.implementation_->maps.dense.reset();
  return mapper.implementation_->calibration.has_settled();
}

bool SecondStart::is_needed(const Mapper& mapper) {
  return mapper.implementation_->calibration.began_wrong();
}

void SecondStart::finish_learning(Mapper& mapper) {
  mapper.implementation_->calibration.finish();
}

void SecondStart::hand_over(const Mapper& first, Mapper& second) {
  second.implementation_->calibration.take_over(first.implementation_->calibration);
  if (!is_needed(first)) return;
  second.implementation_->maps.note_calibration();
  second.implementation_->maps.given.notes.emplace_back(
      "The LiDAR's own errors were learnt, and corrected from the start. Give calibration.toml to "
      "its next run, with --config");
}

}  // namespace lissom
