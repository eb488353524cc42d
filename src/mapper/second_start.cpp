#include "mapper/second_start.hpp"

#include "mapper/mapper_state.hpp"
#include "mapper/slam_step.hpp"

namespace lissom {

bool SecondStart::is_due(Mapper& mapper) {
  if (!is_needed(mapper)) return false;
  mapper.implementation_->maps.dense.reset();
  return mapper.implementation_->lidars.has_settled();
}

bool SecondStart::is_needed(const Mapper& mapper) {
  return mapper.implementation_->lidars.began_wrong();
}

void SecondStart::finish_learning(Mapper& mapper) {
  Mapper::Implementation& self = *mapper.implementation_;
  // The other LiDARs of a short recording may still be waiting for the first poses.
  if (self.lidars.has_several() && is_needed(mapper) && !self.lidars.has_settled()) {
    self.lidars.flush();
    self.local_mapping.finish();
    slam_step(self.local_mapping, self.lidars, self.maps);
  }
  if (is_needed(mapper) || !self.lidars.has_several()) self.lidars.finish();
}

void SecondStart::hand_over(const Mapper& first, Mapper& second) {
  second.implementation_->lidars.take_over(first.implementation_->lidars);
  if (!first.implementation_->lidars.first.began_wrong()) return;
  second.implementation_->maps.note_calibration();
  second.implementation_->maps.given.notes.emplace_back(
      "The LiDAR's own errors were learnt, and corrected from the start. Give calibration.toml to "
      "its next run, with --config");
}

}  // namespace lissom
