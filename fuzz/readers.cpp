// Gives libFuzzer's bytes to the readers, as a file of the format that LISSOM_FUZZ_FORMAT names.
// Anything but a clean stream or an Error is a finding. `fuzz/run` starts it.

#include <fmt/core.h>

#include <cstdint>
#include <cstdlib>
#include <limits>
#include <string_view>

#include "common/error.hpp"
#include "recording/recording.hpp"
#include "recording/survey/control_list.hpp"
#include "recording/writers/samples.hpp"
#include "sensors/fix_errors.hpp"
#include "sensors/pixels.hpp"
#include "settings/settings_sources.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

/// Without a known format, lists them all and ends the program.
writers::Samples chosen_samples() {
  const char* format = std::getenv("LISSOM_FUZZ_FORMAT");
  const std::vector<writers::Samples> all = writers::samples_of_every_format();
  for (const writers::Samples& samples : all) {
    if (format != nullptr && samples.format == format) return samples;
  }
  for (const writers::Samples& samples : all) fmt::print("{}\n", samples.format);
  std::exit(format == nullptr ? EXIT_SUCCESS : EXIT_FAILURE);
}

bool is_clean(const Sweep& sweep) {
  return !sweep.returns.empty() && std::ranges::all_of(sweep.returns, [](const LidarReturn& echo) {
    return echo.position.allFinite() && echo.offset_s >= 0 && std::isfinite(echo.offset_s);
  });
}

bool is_clean(const ImuSample& sample) {
  return sample.gyro_rad_s.allFinite() && sample.accel_m_s2.allFinite();
}

class Stage {
 public:
  Stage() {
    for (const auto& [name, content] : samples_.beside) folder_.write(name, content);
  }

  void plant_seeds(const std::filesystem::path& corpus) const {
    for (std::size_t i = 0; i < samples_.contents.size(); ++i) {
      std::ofstream(corpus / fmt::format("seed-{}", i), std::ios::binary) << samples_.contents[i];
    }
  }

  void read(std::string_view bytes) const {
    folder_.write(samples_.file, bytes);
    if (samples_.format == "control_list") read_control_list(folder_ / samples_.file);
    const std::vector inputs{folder_ / samples_.input};
    Recording recording(inputs, load_settings({inputs, {}, {}}));
    std::vector<Image> images;
    std::int64_t latest_ns = std::numeric_limits<std::int64_t>::min();
    const auto check = [&](const auto& one) {
      if (!is_clean(one) || one.stamp_ns < latest_ns) std::abort();
      latest_ns = one.stamp_ns;
    };
    while (const auto measurement = recording.next(images)) std::visit(check, *measurement);
    if (!std::ranges::all_of(recording.take_fixes(), is_on_earth)) std::abort();
    for (const Image& image : images) static_cast<void>(decode(image, 1).at({1, 1}));
  }

 private:
  writers::Samples samples_ = chosen_samples();
  ScratchFolder folder_;
};

const Stage& stage() {
  static const Stage kStage;
  return kStage;
}

}  // namespace
}  // namespace lissom

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  const lissom::Stage& stage = lissom::stage();
  if (*count > 1 && std::filesystem::is_directory((*arguments)[1]))
    stage.plant_seeds((*arguments)[1]);
  return 0;
}

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    lissom::stage().read({reinterpret_cast<const char*>(data), size});
  } catch (const lissom::Error&) {  // Bad input is to end like this.
  }
  return 0;
}
