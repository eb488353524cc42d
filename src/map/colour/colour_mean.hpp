#pragma once

#include <array>
#include <cstdint>

namespace lissom {

/// The confidence-weighted mean of the colours that one surfel has shown, in six bytes.
class ColourMean {
 public:
  /// Takes red, green and blue from 0 to 255. Confidences from 2⁻²⁴ to 256 are told apart.
  void add(const std::array<float, 3>& rgb, float confidence);
  void merge(const ColourMean& other);

  /// 0 0 0 only when nothing was added.
  [[nodiscard]] std::array<std::uint8_t, 3> rgb() const;
  /// The sum of all that were added.
  [[nodiscard]] float confidence() const;

 private:
  [[nodiscard]] std::array<float, 3> mean() const;

  /// Each holds a channel in its upper twelve bits, and a third of the confidence in the others.
  std::array<std::uint16_t, 3> words_{};
};

}  // namespace lissom
