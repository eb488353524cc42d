#include "python/bindings/columns.hpp"

namespace lissom::python {
namespace {

template <typename Value>
nb::object array_of(std::vector<Value>& values, std::initializer_list<std::size_t> shape) {
  values.reserve(1);  // NumPy takes no null pointer, even for nothing.
  auto* held = new std::vector<Value>(std::move(values));
  const nb::capsule owner(held,
                          [](void* one) noexcept { delete static_cast<std::vector<Value>*>(one); });
  return nb::ndarray<nb::numpy, Value>(held->data(), shape, owner).cast();
}

template <typename Value>
void extend(std::vector<Value>& values, const Value* first, std::size_t count) {
  values.insert(values.end(), first, first + count);
}

}  // namespace

SurfelColumns::SurfelColumns(std::size_t expected) {
  positions_.reserve(3 * expected);
  normals_.reserve(3 * expected);
}

void SurfelColumns::add(std::span<const DenseSurfel> surfels) {
  for (const DenseSurfel& surfel : surfels) {
    extend(positions_, surfel.position.data(), 3);
    extend(normals_, surfel.normal.data(), 3);
    extend(colours_, surfel.rgb.data(), 3);
    radii_m_.push_back(surfel.radius_m);
    sigmas_m_.push_back(surfel.sigma_m);
    doubts_.push_back(surfel.is_doubtful ? 1 : 0);
    counts_.push_back(surfel.count);
    intensities_.push_back(surfel.intensity);
    times_s_.push_back(surfel.time_s);
  }
}

nb::dict SurfelColumns::take() {
  const std::size_t count = counts_.size();
  nb::dict fields;
  fields["positions"] = array_of(positions_, {count, 3});
  fields["normals"] = array_of(normals_, {count, 3});
  fields["colours"] = array_of(colours_, {count, 3});
  fields["radii_m"] = array_of(radii_m_, {count});
  fields["sigmas_m"] = array_of(sigmas_m_, {count});
  fields["doubts"] = array_of(doubts_, {count});
  fields["counts"] = array_of(counts_, {count});
  fields["intensities"] = array_of(intensities_, {count});
  fields["times_s"] = array_of(times_s_, {count});
  return fields;
}

nb::dict columns_of(const std::vector<BodyState>& states) {
  std::vector<std::int64_t> stamps_ns;
  std::vector<double> poses;
  std::vector<double> velocities;
  std::vector<double> covariances;
  std::vector<std::uint32_t> recordings;
  for (const BodyState& state : states) {
    const auto& [turn, place] = state.world_from_body;
    const Matrix3 rotation = turn.toRotationMatrix();
    stamps_ns.push_back(state.stamp_ns);
    recordings.push_back(state.recording);
    for (int row = 0; row < 3; ++row) {
      poses.insert(poses.end(), {rotation(row, 0), rotation(row, 1), rotation(row, 2), place[row]});
    }
    poses.insert(poses.end(), {0, 0, 0, 1});
    extend(velocities, state.velocity_m_s.data(), 3);
    extend(covariances, state.covariance.data(), 36);
  }
  const std::size_t count = states.size();
  nb::dict fields;
  fields["stamps_ns"] = array_of(stamps_ns, {count});
  fields["poses"] = array_of(poses, {count, 4, 4});
  fields["velocities_m_s"] = array_of(velocities, {count, 3});
  fields["covariances"] = array_of(covariances, {count, 6, 6});
  fields["recordings"] = array_of(recordings, {count});
  return fields;
}

}  // namespace lissom::python
