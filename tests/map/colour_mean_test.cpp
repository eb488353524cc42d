#include "map/colour/colour_mean.hpp"

#include <gmock/gmock.h>

namespace lissom {
namespace {

using testing::ElementsAre;

static_assert(sizeof(ColourMean) == 6 && alignof(ColourMean) == 2);

TEST(ColourMean, TellsBlackFromNeverSeen) {
  ColourMean colour;
  colour.merge({});
  colour.add({90, 90, 90}, 0);
  EXPECT_THAT(colour.rgb(), ElementsAre(0, 0, 0));
  colour.add({0, 0, 0}, 1e-12F);
  EXPECT_THAT(colour.rgb(), ElementsAre(1, 1, 1));
}

TEST(ColourMean, WeighsByConfidenceAtAnyScale) {
  for (const float scale : {1e-6F, 1e-3F, 10.F}) {
    ColourMean colour;
    colour.add({200, 0, 255}, 3 * scale);
    colour.add({100, 40, 255}, scale);
    EXPECT_THAT(colour.rgb(), ElementsAre(175, 10, 255));
    EXPECT_NEAR(colour.confidence() / scale, 4, 0.03);
  }
}

TEST(ColourMean, MergesAsIfOneSurfelHadSeenEverything) {
  ColourMean often;
  for (int i = 0; i < 9; ++i) often.add({10, 20, 30}, 0.5F);
  ColourMean once;
  once.add({110, 220, 30}, 0.5F);
  once.merge(often);
  EXPECT_THAT(once.rgb(), ElementsAre(20, 40, 30));
}

}  // namespace
}  // namespace lissom
