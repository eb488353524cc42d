// Gives libFuzzer's bytes to the readers, as the file that LISSOM_FUZZ_FILE names
// (docs/recordings.md). Anything but a clean stream or an Error is a finding.

#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "common/error.hpp"
#include "recording/recording.hpp"
#include "sensors/pixels.hpp"
#include "support/scratch_folder.hpp"

namespace lissom {
namespace {

std::string variable_or(const char* name, const char* otherwise) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : otherwise;
}

/// A file that only accompanies a recording is put beside a copy of LISSOM_FUZZ_BESIDE.
class Stage {
 public:
  Stage() : input_(folder_ / name_) {
    const std::filesystem::path beside = variable_or("LISSOM_FUZZ_BESIDE", "");
    if (beside.empty()) return;
    std::filesystem::copy(beside, folder_.path(), std::filesystem::copy_options::recursive);
    input_ = folder_.path();
  }

  void read(std::string_view bytes) const {
    folder_.write(name_, bytes);
    Recording recording({input_}, {});
    std::vector<Image> images;
    while (const auto measurement = recording.next(images)) {
      const auto* sweep = std::get_if<Sweep>(&*measurement);
      if (sweep != nullptr && !is_clean(*sweep)) std::abort();
    }
    for (const Image& image : images) static_cast<void>(decode(image, 1).at({1, 1}));
  }

 private:
  static bool is_clean(const Sweep& sweep) {
    return !sweep.returns.empty() &&
           std::ranges::all_of(sweep.returns, [](const LidarReturn& echo) {
             return echo.position.allFinite() && echo.offset_s >= 0;
           });
  }

  ScratchFolder folder_;
  std::string name_ = variable_or("LISSOM_FUZZ_FILE", "recording");
  std::filesystem::path input_;
};

}  // namespace
}  // namespace lissom

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const lissom::Stage stage;
  try {
    stage.read({reinterpret_cast<const char*>(data), size});
  } catch (const lissom::Error&) {  // Bad input is to end like this.
  }
  return 0;
}
