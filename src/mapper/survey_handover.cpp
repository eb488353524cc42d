#include "mapper/survey_handover.hpp"

#include "archive/survey_tables.hpp"
#include "mapper/mapper_state.hpp"

namespace lissom {

void SurveyHandover::refuse_if_hopeless(const Mapper& mapper, const Rig& rig) {
  const Maps& maps = mapper.implementation_->maps;
  if (!maps.loaded.is_localising()) maps.survey.refuse_if_hopeless(rig.has_gnss);
}

void SurveyHandover::take_over(const std::filesystem::path& map, Mapper& mapper) {
  take_over(archive::read_survey(map), mapper.implementation_->maps);
}

void SurveyHandover::take_over(survey::Survey saved, Maps& maps) {
  // Without the foot that the rests were found with, they are better kept.
  const bool has_foot = maps.survey.foot(true).has_value();
  std::erase_if(saved.marks, [&](const survey::Mark& mark) {
    return mark.kind == survey::Mark::Kind::kTarget ||
           (mark.kind == survey::Mark::Kind::kRest && has_foot);
  });
  maps.survey.add_saved(std::move(saved), std::array<std::uint32_t, 1>{});
}

}  // namespace lissom
