#include "sensors/image_queue.hpp"

#include <gmock/gmock.h>

namespace lissom {
namespace {

constexpr std::int64_t kMillisecondNs = 1'000'000;

Image image_at(std::int64_t time_ms, const std::string& camera, std::size_t bytes = 0) {
  return {time_ms * kMillisecondNs, std::make_shared<Camera>(Camera{camera}),
          std::string(bytes, 'x')};
}

std::vector<std::int64_t> times_ms_until(ImageQueue& queue, std::int64_t time_ms) {
  std::vector<std::int64_t> times_ms;
  while (const auto image = queue.take_until(time_ms * kMillisecondNs)) {
    times_ms.push_back(image->stamp_ns / kMillisecondNs);
  }
  return times_ms;
}

TEST(ImageQueue, SortsImagesAndThinsEachFastCameraOnItsOwn) {
  ImageQueue queue;
  for (const int time_ms : {10, 43, 76, 109, 142}) queue.add(image_at(time_ms, "fast"));
  for (const int time_ms : {100, 0, 200}) queue.add(image_at(time_ms, "slow"));
  EXPECT_THAT(times_ms_until(queue, 150), testing::ElementsAre(0, 10, 100, 109));
  EXPECT_THAT(times_ms_until(queue, 200), testing::ElementsAre(200));
}

TEST(ImageQueue, WhenFullKeepsImagesFromAllOfTheWait) {
  ImageQueue queue;
  for (int i = 0; i < 30; ++i) queue.add(image_at(100 * i, "large", 20'000'000));
  const std::vector<std::int64_t> kept_ms = times_ms_until(queue, 3000);
  ASSERT_EQ(kept_ms.size(), 10);
  EXPECT_EQ(kept_ms.front(), 0);
  EXPECT_GE(kept_ms.back(), 2500);
}

}  // namespace
}  // namespace lissom
